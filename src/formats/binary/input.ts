// Reads primitives. It mirrors output.ts.
import { readNarrow, readWide } from '../../../protocol/characters.ts';
import { type ByteCursor, malformed, readVarint, take } from '../../../protocol/cursor.ts';
import { CablegramError } from '../../../protocol/errors.ts';
import { Bound, Tag } from '../../../protocol/tags.ts';
import { Budget } from '../../core/budget.ts';
import { Memory, Time } from '../../core/costs.ts';
import { MAX_PREALLOCATED } from '../../core/elements.ts';
import type { Limits } from '../../core/limits.ts';

export const RING = Bound.RecentStrings - 1;
/** Characters that are converted at once. A string that is read is a slice that keeps this many alive. */
export const WINDOW = 8192;
const HEX = '0123456789abcdef';
/** V8's limit of 2^30 bits. */
const MAX_BIGINT_BYTES = 2 ** 27;
/** A number holds this many bytes exactly. */
const EXACT_BYTES = 6;
const { substring } = String.prototype;
/** Making a `DataView` on a small message costs more than assembling each float here. */
const scratch = new DataView(new ArrayBuffer(8));

/** The characters of the strings of one width, of which a window is converted in one native call. */
export interface TextSection {
  /** The characters from the byte `start` of the message on, and their number. */
  window: string;
  length: number;
  start: number;
  /** Where in the window the next string starts. */
  offset: number;
  /** Where the section ends in the message. */
  readonly end: number;
  readonly width: 1 | 2;
}

export interface Input extends ByteCursor {
  readonly limits: Limits;
  /** `clone` reads only what it has just written, so it has no budget. */
  cloning: boolean;
  narrow: TextSection;
  wide: TextSection;
  /** Where the text ends, and the blocks start. */
  blocksStart: number;
  /** How many more elements the body has bytes for. Nested lengths all draw on it, so memory follows the input. */
  elementsLeft: number;
  /** The strings that a `Repeat` can name. */
  ring: string[];
  ringCount: number;
  view: DataView | null;
  budget: Budget | null;
}

export const textSection = (window: string, start: number, offset: number, end: number, width: 1 | 2): TextSection => ({
  window,
  length: window.length,
  start,
  offset,
  end,
  width,
});

export const NO_TEXT = textSection('', 0, 0, 0, 1);

export function viewOf(input: Input): DataView {
  const { bytes } = input;
  input.view ??= new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  return input.view;
}

/** Most messages hold nothing that costs more than their bytes allow for, and so never need a budget. */
export function spend(input: Input, bytes: number, nanoseconds?: number): void {
  if (input.cloning) return;
  if (input.budget === null) {
    input.budget = new Budget(input.limits);
    const size = input.blocksStart - input.origin;
    input.budget.reserve(Memory.PerByte * size, Time.PerByte * Math.min(size, 3 * (input.end - input.origin)));
  }
  input.budget.spend(bytes, nanoseconds);
}

/** Accounts for a declared number of elements before anything is allocated for them. */
export function claim(input: Input, count: number): number {
  if (count > input.elementsLeft) throw malformed(input, `it declares ${count} elements, more than it has bytes for`);
  if (count > MAX_PREALLOCATED) {
    if (count > Bound.Elements) throw tooManyElements();
    spend(input, 0, Time.Element * count);
  }
  input.elementsLeft -= count;
  // As a small integer, with which V8 allocates an array inline.
  return count | 0;
}

export function tooManyElements(): CablegramError {
  return new CablegramError('LIMIT', `An array has more than ${Bound.Elements} elements; use a typed array`);
}

const int32At = (bytes: Uint8Array, at: number): number =>
  bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);

/** The bytes that follow each of the tags from `Negative8` to `Float64`. */
const NUMBER_BYTES = [1, 2, 3, 4, 6, 3, 4, 4, 8];

export function readNumber(input: Input, tag: Tag): number {
  const { bytes } = input;
  const at = take(input, NUMBER_BYTES[tag - Tag.Negative8]);
  if (tag === Tag.Negative8) return ~bytes[at];
  if (tag === Tag.Uint16) return bytes[at] | (bytes[at + 1] << 8);
  if (tag === Tag.Uint24) return int32At(bytes, at - 1) >>> 8;
  if (tag === Tag.Thousandths24) return (int32At(bytes, at - 1) >> 8) / 1000;
  const low = int32At(bytes, at);
  if (tag === Tag.Int32) return low;
  if (tag === Tag.Thousandths32) return low / 1000;
  if (tag === Tag.Uint48) return (low >>> 0) + (bytes[at + 4] | (bytes[at + 5] << 8)) * 2 ** 32;
  scratch.setInt32(0, low, true);
  if (tag === Tag.Float32) return scratch.getFloat32(0, true);
  scratch.setInt32(4, int32At(bytes, at + 4), true);
  return scratch.getFloat64(0, true);
}

export function readBigInt(input: Input): bigint {
  const size = readVarint(input);
  const start = take(input, size);
  if (size >= MAX_BIGINT_BYTES) throw new CablegramError('LIMIT', 'A bigint is larger than the engine allows');
  if (size <= EXACT_BYTES) {
    let value = 0;
    for (let i = size - 1; i >= 0; i--) value = 256 * value + input.bytes[start + i];
    return BigInt(value);
  }
  spend(input, 0, Time.Container);
  const digits = new Uint8Array(2 * size);
  for (let i = 0; i < size; i++) {
    const byte = input.bytes[start + size - 1 - i];
    digits[2 * i] = HEX.charCodeAt(byte >> 4);
    digits[2 * i + 1] = HEX.charCodeAt(byte & 15);
  }
  return BigInt(`0x0${readNarrow(digits, 0, digits.length)}`);
}

export function readString(input: Input, section: TextSection, length: number): string {
  if (length === 0) return '';
  if (section.offset + length > section.length) advance(input, section, length);
  const { offset } = section;
  section.offset = offset + length;
  const text = substring.call(section.window, offset, offset + length);
  if (length <= Bound.RecentLength) input.ring[input.ringCount++ & RING] = text;
  return text;
}

function advance(input: Input, section: TextSection, length: number): void {
  const { width } = section;
  const start = section.start + width * section.offset;
  const left = width === 1 ? section.end - start : Math.floor((section.end - start) / 2);
  if (length > left) throw malformed(input, 'a string runs past the end of its section');
  section.length = left < WINDOW ? left : Math.max(length, WINDOW);
  section.window = (width === 1 ? readNarrow : readWide)(input.bytes, start, start + width * section.length);
  section.start = start;
  section.offset = 0;
}

export function readRepeat(input: Input, distance: number): string {
  if (distance >= input.ringCount) throw malformed(input, 'a repeat names a string before the first');
  return input.ring[(input.ringCount - 1 - distance) & RING];
}
