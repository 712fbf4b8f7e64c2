// Strings to and from Latin-1 ("narrow") and UTF-16LE ("wide") bytes. Both are plain copies for the engine, several
// times faster than UTF-8, and UTF-16 keeps lone surrogates.

interface NativeText {
  latin1Write(this: Uint8Array, text: string, at: number, length: number): number;
  ucs2Write(this: Uint8Array, text: string, at: number, length: number): number;
  latin1Slice(this: Uint8Array, start: number, end: number): string;
  ucs2Slice(this: Uint8Array, start: number, end: number): string;
}

/** The methods behind `Buffer`'s `write` and `toString`, where the host has them and they take any `Uint8Array`. */
function findNative(): NativeText | undefined {
  try {
    const { latin1Write, ucs2Write, latin1Slice, ucs2Slice } = globalThis.Buffer.prototype as NativeText;
    const probe = new Uint8Array(4);
    latin1Write.call(probe, '\x80', 1, 1);
    ucs2Write.call(probe, '\ud800', 2, 2);
    const works = latin1Slice.call(probe, 1, 2) === '\x80' && ucs2Slice.call(probe, 2, 4) === '\ud800';
    return works ? { latin1Write, ucs2Write, latin1Slice, ucs2Slice } : undefined;
  } catch {
    return undefined;
  }
}

const native = findNative();
const BEYOND_LATIN1 = /[\u0100-\uffff]/;
/** Well below the number of arguments that overflows the stack. */
const UNITS_PER_CALL = 4096;

const { charCodeAt } = String.prototype;

/** V8 has many kinds of string, and a site that has seen five looks every method up afresh. So this one is not fetched from the string. */
export const unitAt = (text: string, index: number): number => charCodeAt.call(text, index);

export function isWide(text: string): boolean {
  return BEYOND_LATIN1.test(text);
}

/** The engine keeps the last text that matched alive, and readable as `RegExp.input`. */
export function forgetWideText(): void {
  BEYOND_LATIN1.test('\u0100');
}

/** Returns the position after the text. */
export function writeNarrow(bytes: Uint8Array, at: number, text: string, length = text.length): number {
  if (native) native.latin1Write.call(bytes, text, at, length);
  else for (let i = 0; i < length; i++) bytes[at + i] = unitAt(text, i);
  return at + length;
}

export function writeWide(bytes: Uint8Array, start: number, text: string, length = text.length): number {
  if (native) native.ucs2Write.call(bytes, text, start, 2 * length);
  else {
    for (let i = 0, at = start; i < length; i++) {
      const unit = unitAt(text, i);
      bytes[at++] = unit;
      bytes[at++] = unit >> 8;
    }
  }
  return start + 2 * length;
}

export function readNarrow(bytes: Uint8Array, start: number, end: number): string {
  return native ? native.latin1Slice.call(bytes, start, end) : stringOf(bytes.subarray(start, end));
}

export function readWide(bytes: Uint8Array, start: number, end: number): string {
  if (native) return native.ucs2Slice.call(bytes, start, end);
  const units = new Uint16Array((end - start) / 2);
  for (let i = 0, at = start; at < end; i++, at += 2) units[i] = bytes[at] | (bytes[at + 1] << 8);
  return stringOf(units);
}

export function stringOf(units: Uint8Array | Uint16Array | readonly number[]): string {
  if (units.length <= UNITS_PER_CALL) return Reflect.apply(String.fromCharCode, undefined, units);
  let text = '';
  for (let i = 0; i < units.length; i += UNITS_PER_CALL) text += stringOf(units.slice(i, i + UNITS_PER_CALL));
  return text;
}
