import { CablegramError } from '../../protocol/errors.ts';
import type { Codec } from '../codec/codec.ts';
import type { Expectation } from '../codec/expect.ts';
import { LOCAL_LIMITS } from '../core/limits.ts';
import { decodeAscii } from '../formats/common/charset.ts';
import { kindOfText, type TextKind } from '../formats/common/detect.ts';
import type { Format } from '../formats/format.ts';
import { Token } from '../formats/msgpack/convention.ts';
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

/** The mark of a message or the signature of a file, with another character for its first byte. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the bytes of the marks
const REDIRECTED_START = /^(?:\?|[^\0-\x7f]{1,2})(?:C\x01|FCG\r?\n\x1a)/;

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
  refuseRedirected(bytes);
  const kind = recognise(bytes);
  if (kind === 'file') return codec.decode(unwrapFile(bytes), { as }) as T;
  if (kind === undefined || kind === 'json') throw unrecognised(bytes, kind);
  const format = { binary: undefined, msgpack, xml, url: urlText, mail: mailText }[kind];
  return codec.decode(bytes, { format, as }) as T;
}

/**
 * Throws for a binary message or file that a shell took for text. Its first byte is then some other character, and more
 * may have been lost. This comes before any other guess, since its strings could be taken for a message.
 */
export function refuseRedirected(bytes: Uint8Array): void {
  if (!REDIRECTED_START.test(decodeAscii(bytes.subarray(0, 32)))) return;
  if (bytes[0] !== 0xc1 && !isBinaryFile(bytes) && !beginsAsMessagePack(bytes)) throw redirected('It was');
}

/** Whether bytes are what Windows PowerShell's `>` writes: UTF-16 with a mark, and a line end. */
export function isPowerShellText(bytes: Uint8Array): boolean {
  return (
    [0xff, 0xfe].every((byte, i) => bytes[i] === byte) && [13, 0, 10, 0].every((byte, i) => bytes.at(i - 4) === byte)
  );
}

export function redirected(lead: string): CablegramError {
  const cause = "turned into text, as PowerShell's > and | do to binary data, and cannot be restored";
  const advice = 'Write it again with -o FILE or saveFile, and pass it by its name';
  return new CablegramError('MALFORMED', `This is damaged. ${lead} ${cause}. ${advice}`);
}

/** Whether bytes are both a JSON document and a MessagePack value. */
export function isOneDigit(bytes: Uint8Array): boolean {
  return bytes.length === 1 && bytes[0] >= 0x30 && bytes[0] <= 0x39;
}

/** MessagePack that cannot be taken for text: a number whose one byte could be is written in two. */
export function unmistakable(packed: Uint8Array): Uint8Array {
  const isAmbiguous = isOneDigit(packed) || (packed.length === 1 && AMBIGUOUS_BYTES.includes(packed[0]));
  return isAmbiguous ? widened(packed) : packed;
}

/** A MessagePack number of one byte as one of two. Other values stay as they are. */
export function widened(packed: Uint8Array): Uint8Array {
  if (packed[0] < Token.FixMap) return Uint8Array.of(Token.Uint8, packed[0]);
  return packed[0] >= Token.FixNegative ? Uint8Array.of(Token.Int8, packed[0]) : packed;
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

/** One document, or JSON Lines. */
function isJson(text: string): boolean {
  const parses = (json: string): boolean => {
    try {
      JSON.parse(json);
      return true;
    } catch {
      return false;
    }
  };
  return parses(text) || text.split('\n').every((line) => line.trim() === '' || parses(line));
}

function unrecognised(bytes: Uint8Array, kind: 'json' | undefined): CablegramError {
  if (kind === 'json') return new CablegramError('MALFORMED', 'This looks like JSON, which is not a Cablegram format');
  if (decodeAscii(bytes).trim() === '') return new CablegramError('INCOMPLETE', 'The input is empty');
  if (isPowerShellText(bytes)) return redirected('If it is not some other text, it was');
  const formats = 'binary, MessagePack, XML, URL text or mail text';
  return new CablegramError('MALFORMED', `This is damaged, or in none of the formats ${formats}`);
}
