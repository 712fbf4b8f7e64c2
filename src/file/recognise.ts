import { CablegramError } from '../../protocol/errors.ts';
import type { Codec } from '../codec/codec.ts';
import type { Expectation } from '../codec/expect.ts';
import { LOCAL_LIMITS } from '../core/limits.ts';
import { decodeAscii } from '../formats/common/charset.ts';
import { kindOfText, type TextKind } from '../formats/common/detect.ts';
import type { Format } from '../formats/format.ts';
import { msgpack } from '../formats/msgpack/index.ts';
import { splitValues } from '../formats/msgpack/unpacker.ts';
import { mailText } from '../formats/text/mail.ts';
import { holdsMailBlock } from '../formats/text/mail-reader.ts';
import { urlText } from '../formats/text/url.ts';
import { xml } from '../formats/xml/index.ts';
import { isBinaryFile, unwrapFile } from './container.ts';

/** `binary` is a bare message, `file` one with a checksum. */
export type Kind = 'binary' | 'file' | 'msgpack' | TextKind;

/** Alone in a file, each of these bytes is a whole MessagePack number, but more likely a blank or the rest of a text. */
const AMBIGUOUS_BYTES: readonly number[] = [...'<c-\t\n\r '].map((letter) => letter.charCodeAt(0));

const MSGPACK_UINT_8 = 0xcc;

export const RECOGNISED_FORMATS: readonly Format[] = [msgpack, xml, urlText, mailText];

/** The format that a file's bytes claim to be in. Whether they are sound is for `decodeAny` to find. */
export function recognise(bytes: Uint8Array): Kind | undefined {
  if (isBinaryFile(bytes)) return 'file';
  if (bytes[0] === 0xc1 && (bytes.length === 1 || bytes[1] === 0x43)) return 'binary';
  if (beginsAsMessagePack(bytes)) return 'msgpack';
  const text = decodeAscii(bytes);
  const kind = kindOfText(text);
  if (kind === 'url') return kind;
  // A wrapped or encoded marker shows only on a close look.
  const marked = kind === 'xml' && text.includes('<cablegram') ? 'xml' : holdsMailBlock(text) ? 'mail' : undefined;
  // A string in a JSON document may hold either.
  if (marked) return isJson(text) ? 'json' : marked;
  // Of the bytes that begin MessagePack's strings, bins and extensions, none is likely to begin a text.
  return kind ?? (bytes[0] >= 0xa0 && bytes[0] < 0xe0 ? 'msgpack' : undefined);
}

/** Decodes a file's bytes, in whichever of our formats they are. */
export function decodeAny<T = unknown>(bytes: Uint8Array, codec: Codec, as?: Expectation<T>): T {
  const kind = recognise(bytes);
  if (kind === 'file') return codec.decode(unwrapFile(bytes), { as }) as T;
  if (kind === undefined || kind === 'json') throw unrecognised(bytes, kind);
  const format = { binary: undefined, msgpack, xml, url: urlText, mail: mailText }[kind];
  return codec.decode(bytes, { format, as }) as T;
}

/** Whether bytes are both a JSON document and a MessagePack value. */
export function isOneDigit(bytes: Uint8Array): boolean {
  return bytes.length === 1 && bytes[0] >= 0x30 && bytes[0] <= 0x39;
}

/** MessagePack that cannot be taken for text: a number whose one byte could be is written in two. */
export function unmistakable(packed: Uint8Array): Uint8Array {
  const isAmbiguous = isOneDigit(packed) || (packed.length === 1 && AMBIGUOUS_BYTES.includes(packed[0]));
  return isAmbiguous ? Uint8Array.of(MSGPACK_UINT_8, packed[0]) : packed;
}

function beginsAsMessagePack(bytes: Uint8Array): boolean {
  const first = bytes[0];
  if (bytes.length === 1) return !AMBIGUOUS_BYTES.includes(first);
  // A small map or array, or a long one or long string of a likely length: no text begins so, and a message that is
  // cut off must not be searched for text, since one of its strings could be a mail block.
  if ((first >= 0x80 && first < 0xa0) || (first >= 0xda && first <= 0xdf && bytes[1] < 0x20)) return true;
  try {
    const [value] = splitValues(bytes, LOCAL_LIMITS);
    return value !== undefined && value.length === bytes.length;
  } catch {
    return false;
  }
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

function unrecognised(bytes: Uint8Array, kind: 'json' | undefined): CablegramError {
  if (kind === 'json') return new CablegramError('MALFORMED', 'This looks like JSON, which is not a Cablegram format');
  if (decodeAscii(bytes).trim() === '') return new CablegramError('INCOMPLETE', 'The input is empty');
  const formats = 'binary, MessagePack, XML, URL text or mail text';
  return new CablegramError('MALFORMED', `This is damaged, or in none of the formats ${formats}`);
}
