import { readNarrow, readWide } from '../../../protocol/characters.ts';
import { CablegramError, quote } from '../../../protocol/errors.ts';
import { decodeUtf8, decodeValidUtf8 } from '../../../protocol/utf8.ts';
import { checkTextLength, placeOf } from './errors.ts';
import { TextOutput } from './output.ts';
import { replaceEach } from './regexp.ts';

const BYTE_ORDER_MARKS: [mark: number[], encoding: string][] = [
  [[0xef, 0xbb, 0xbf], 'utf-8'],
  [[0xff, 0xfe, 0, 0], 'utf-32le'],
  [[0, 0, 0xfe, 0xff], 'utf-32be'],
  [[0xff, 0xfe], 'utf-16le'],
  [[0xfe, 0xff], 'utf-16be'],
];

const DECLARATION = /^<\?xml\s[^>]*?\bencoding\s*=\s*["']([^"'>]+)["']/;
const SAMPLE_BYTES = 4096;

// `TextDecoder` takes all of these names to mean Windows-1252, and Node 20 then reads that as Latin-1.
const ASCII = /^(?:(?:us-)?ascii|ansi_x3\.4-1968)$/;
const LATIN_1 = /^(?:iso[-_]?8859-?1(?::1987)?|latin-?1|l1|iso-ir-100|ibm819|cp819|csisolatin1)$/;
const WINDOWS_1252 = /^(?:windows-?|(?:x-)?cp-?)1252$/;
const WINDOWS_1252_FROM_0X80 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/**
 * The text of a file, without its byte-order mark. The encoding is the one that the mark shows, else UTF-16 or UTF-32
 * if the bytes have that pattern, else the one in an XML declaration, else UTF-8. Bytes that do not fit it are
 * `MALFORMED`.
 */
export function decodeText(bytes: Uint8Array): string {
  const { encoding = declaredEncoding(bytes), start } = detectUnicode(bytes);
  return decodeAs(encoding, bytes.subarray(start));
}

/** Like `decodeText`, for a reader that needs only the ASCII: other characters may come out wrong, but never fail. */
export function decodeAscii(data: string | Uint8Array): string {
  if (typeof data === 'string') return data;
  const { encoding = 'utf-8', start } = detectUnicode(data);
  const body = data.subarray(start);
  checkTextLength(encoding === 'utf-8' ? body.length : body.length / 2);
  if (encoding === 'utf-8') return decodeUtf8(body);
  if (encoding.startsWith('utf-16')) return utf16Units(encoding, body);
  const lowest = encoding === 'utf-32le' ? 0 : 3;
  const view = new DataView(body.buffer, body.byteOffset, body.length);
  const isAscii = (at: number): boolean => view.getUint32(at, lowest === 0) < 0x80;
  return latin1(new Uint8Array(body.length >>> 2).map((_, i) => (isAscii(4 * i) ? body[4 * i + lowest] : 0xa0)));
}

/** Each byte as the character of that number. */
export function latin1(bytes: Uint8Array): string {
  return readNarrow(bytes, 0, bytes.length);
}

/** Whether a string is free of lone surrogates. Every supported host has the method; the ES2023 typings do not. */
export function isWellFormed(text: string): boolean {
  return (text as string & { isWellFormed(): boolean }).isWellFormed();
}

function detectUnicode(bytes: Uint8Array): { encoding?: string; start: number } {
  for (const [mark, encoding] of BYTE_ORDER_MARKS) {
    if (mark.every((byte, i) => bytes[i] === byte)) return { encoding, start: mark.length };
  }
  // Text never holds NUL, so zero bytes that keep to the same columns are the upper parts of wider units.
  const zeros = [0, 0, 0, 0];
  const length = Math.min(bytes.length, SAMPLE_BYTES);
  for (let i = 0; i < length; i++) if (bytes[i] === 0) zeros[i & 3]++;
  const [even, odd, units] = [zeros[0] + zeros[2], zeros[1] + zeros[3], length >> 2];
  const upperHalf = (top: number, next: number, lowest: number): boolean =>
    units > 0 && top >= units && next > units / 2 && lowest <= units / 8;
  // Emoji and CJK characters may have a zero for their lowest byte, which upsets the count. A start in ASCII still tells.
  const beginsInAscii = (width: number, lowest: number): boolean =>
    length >= 4 * width && bytes.subarray(0, 4 * width).every((byte, i) => (byte !== 0) === (i % width === lowest));
  if (upperHalf(zeros[3], zeros[2], zeros[0]) || beginsInAscii(4, 0)) return { encoding: 'utf-32le', start: 0 };
  if (upperHalf(zeros[0], zeros[1], zeros[3]) || beginsInAscii(4, 3)) return { encoding: 'utf-32be', start: 0 };
  if (odd > length / 32 && odd > 3 * even) return { encoding: 'utf-16le', start: 0 };
  if (even > length / 32 && even > 3 * odd) return { encoding: 'utf-16be', start: 0 };
  return { encoding: beginsInAscii(2, 0) ? 'utf-16le' : beginsInAscii(2, 1) ? 'utf-16be' : undefined, start: 0 };
}

function declaredEncoding(bytes: Uint8Array): string {
  const declared = DECLARATION.exec(latin1(bytes.subarray(0, 200)))?.[1].toLowerCase();
  // A declaration that could be read a byte at a time is not in a wide encoding, whatever it says.
  return declared === undefined || /^(?:utf-?(?:8|16|32)|ucs-|unicode)/.test(declared) ? 'utf-8' : declared;
}

function decodeAs(encoding: string, bytes: Uint8Array): string {
  if (LATIN_1.test(encoding)) return latin1(bytes);
  if (WINDOWS_1252.test(encoding)) {
    return replaceEach(latin1(bytes), /[\x80-\x9f]/g, ([unit]) => WINDOWS_1252_FROM_0X80[unit.charCodeAt(0) - 0x80]);
  }
  if (ASCII.test(encoding)) {
    const bad = bytes.findIndex((byte) => byte >= 0x80);
    if (bad >= 0) throw misencoded(encoding, latin1(bytes.subarray(0, bad)));
    return latin1(bytes);
  }
  if (encoding.startsWith('utf-16')) return decodeUtf16(encoding, bytes);
  return encoding.startsWith('utf-32') ? decodeUtf32(encoding, bytes) : decodeStrictly(encoding, bytes);
}

/** An odd last byte is left out. */
function utf16Units(encoding: string, bytes: Uint8Array): string {
  const length = bytes.length - (bytes.length % 2);
  return readWide(encoding === 'utf-16le' ? bytes : bytes.map((_, i) => bytes[i ^ 1]), 0, length);
}

function decodeUtf16(encoding: string, bytes: Uint8Array): string {
  checkTextLength(bytes.length / 2);
  const text = utf16Units(encoding, bytes);
  const bad = isWellFormed(text) ? -1 : text.search(/\p{Cs}/u);
  if (bad < 0 && bytes.length % 2 === 0) return text;
  const isCut = bad < 0 || (bad === text.length - 1 && text[bad] < '\udc00');
  throw isCut ? cutInCharacter() : misencoded(encoding, text.slice(0, bad));
}

function decodeUtf32(encoding: string, bytes: Uint8Array): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const output = new TextOutput();
  for (let at = 0; at < bytes.length; at += 4) {
    if (at + 4 > bytes.length) throw cutInCharacter();
    const point = view.getUint32(at, encoding === 'utf-32le');
    if (point > 0x10ffff || (point >= 0xd800 && point <= 0xdfff)) throw misencoded(encoding, output.text());
    output.add(String.fromCodePoint(point));
  }
  return output.text();
}

function decodeStrictly(encoding: string, bytes: Uint8Array): string {
  const decoder = encoding === 'utf-8' ? undefined : openDecoder(encoding);
  try {
    const text = decoder ? decoder.decode(bytes) : decodeValidUtf8(bytes);
    if (text !== undefined) return text;
  } catch (cause) {
    if ((cause as Error).name !== 'TypeError') {
      throw new CablegramError('LIMIT', 'The text is longer than a string can be', { cause });
    }
  }
  if (typeof TextDecoder === 'function') throw findMisencoded(encoding, bytes);
  throw misencoded(encoding, decodeUtf8(bytes).split('\ufffd', 1)[0]);
}

function openDecoder(encoding: string): TextDecoder {
  try {
    return new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
  } catch (cause) {
    const message = `The text declares the encoding ${quote(encoding)}, which this host cannot read; save it as UTF-8`;
    throw new CablegramError('MALFORMED', message, { cause });
  }
}

/** A decoder does not say where it failed, so this feeds it blocks, then the failing block a byte at a time. */
function findMisencoded(encoding: string, bytes: Uint8Array): CablegramError {
  let good = 0;
  let text = '';
  for (const step of [SAMPLE_BYTES, 1]) {
    const decoder = openDecoder(encoding);
    text = decoder.decode(bytes.subarray(0, good), { stream: true });
    try {
      for (; good < bytes.length; good += step)
        text += decoder.decode(bytes.subarray(good, good + step), { stream: true });
      return cutInCharacter();
    } catch {}
  }
  return misencoded(encoding, text);
}

function misencoded(encoding: string, before: string): CablegramError {
  const message = `The text is not valid ${encoding.toUpperCase()} at ${placeOf(before, before.length)}`;
  return new CablegramError('MALFORMED', `${message}; save it as UTF-8`);
}

function cutInCharacter(): CablegramError {
  return new CablegramError(
    'INCOMPLETE',
    'The text ends in the middle of a character: it was cut off, or is not UTF-8',
  );
}
