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

export function isWide(text: string): boolean {
  return BEYOND_LATIN1.test(text);
}

/** The engine keeps the last text that matched alive, and readable as `RegExp.input`. */
export function forgetWideText(): void {
  BEYOND_LATIN1.test('\u0100');
}

export function writeNarrow(bytes: Uint8Array, at: number, text: string): void {
  if (native) native.latin1Write.call(bytes, text, at, text.length);
  else for (let i = 0; i < text.length; i++) bytes[at + i] = text.charCodeAt(i);
}

export function writeWide(bytes: Uint8Array, at: number, text: string): void {
  if (native) {
    native.ucs2Write.call(bytes, text, at, 2 * text.length);
    return;
  }
  for (let i = 0; i < text.length; i++) {
    const unit = text.charCodeAt(i);
    bytes[at++] = unit;
    bytes[at++] = unit >> 8;
  }
}

export function readNarrow(bytes: Uint8Array, start: number, end: number): string {
  return native ? native.latin1Slice.call(bytes, start, end) : fromUnits(bytes.subarray(start, end));
}

export function readWide(bytes: Uint8Array, start: number, end: number): string {
  if (native) return native.ucs2Slice.call(bytes, start, end);
  const units = new Uint16Array((end - start) / 2);
  for (let i = 0, at = start; at < end; i++, at += 2) units[i] = bytes[at] | (bytes[at + 1] << 8);
  return fromUnits(units);
}

function fromUnits(units: Uint8Array | Uint16Array): string {
  let text = '';
  for (let i = 0; i < units.length; i += UNITS_PER_CALL) {
    text += Reflect.apply(String.fromCharCode, undefined, units.subarray(i, i + UNITS_PER_CALL));
  }
  return text;
}
