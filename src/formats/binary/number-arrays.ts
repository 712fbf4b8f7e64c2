// An ordinary array of numbers is packed in the narrowest width that is exact.

import { readVarint, take } from '../../../protocol/cursor.ts';
import { PACKED_BYTES, Packing, Tag } from '../../../protocol/tags.ts';
import { canSlice, elementOf, MAX_PREALLOCATED } from '../../core/elements.ts';
import { claim, type Input, viewOf } from './input.ts';
import { counted, type Output, room } from './output.ts';
import type { Workspace } from './workspace.ts';

const LONG_ARRAY = 32;
const POINT_HEAD = 8 * 2 + Packing.Float64;
const PART = 4096;
const { slice } = Array.prototype;

/** Once the loop below has seen an array that holds other things, it is slow for good. This keeps most of them away. */
export const looksNumeric = (array: readonly unknown[], length: number): boolean =>
  typeof elementOf(array, length - 1) === 'number' && typeof elementOf(array, length >> 1) === 'number';

/** Whether a long array holds nothing else. It indexes copies of the parts, which V8 may convert as it likes. */
export function readsAsNumbers(array: readonly unknown[], length: number, numbers?: Float64Array): boolean {
  if (!canSlice(array)) return false;
  for (let start = 0; start < length; start += PART) {
    const count = Math.min(PART, length - start);
    const part: unknown[] = slice.call(array, start, start + count);
    for (let i = 0; i < count; i++) {
      const value = part[i];
      if (typeof value !== 'number') return false;
      if (numbers !== undefined) numbers[start + i] = value;
    }
  }
  return true;
}

/** Returns `start` if the array holds more than numbers, or is shorter with a tag for each. */
export function writeNumbers(
  output: Output,
  array: readonly unknown[],
  length: number,
  first: number,
  start: number,
): number {
  const second = elementOf(array, 1);
  if (typeof second !== 'number') return start;
  if (length === 2 && isPoint(first, second)) return writePoint(output, first, second, start);
  if (length >= LONG_ARRAY && !looksNumeric(array, length)) return start;
  // Each element is read once, into a list on which all else runs at full speed.
  const numbers = numbersFor(output.space, length);
  if (length < LONG_ARRAY) {
    numbers[0] = first;
    numbers[1] = second;
    for (let i = 2; i < length; i++) {
      const value = elementOf(array, i);
      if (typeof value !== 'number') return start;
      numbers[i] = value;
    }
  } else if (!readsAsNumbers(array, length, numbers)) {
    return start;
  }
  const packing = packingOf(numbers, length);
  if (packing === undefined) return start;
  const size = length * PACKED_BYTES[packing];
  const bytes = room(output, start, size);
  const { view } = output.space;
  const at = counted(output, Tag.Numbers, 8 * length + packing, start);
  if (packing === Packing.Float64) for (let i = 0; i < length; i++) view.setFloat64(at + 8 * i, numbers[i], true);
  else if (packing === Packing.Float32) for (let i = 0; i < length; i++) view.setFloat32(at + 4 * i, numbers[i], true);
  else if (packing >= Packing.Uint32) for (let i = 0; i < length; i++) view.setInt32(at + 4 * i, numbers[i], true);
  else if (packing >= Packing.Uint16) for (let i = 0; i < length; i++) view.setInt16(at + 2 * i, numbers[i], true);
  else for (let i = 0; i < length; i++) bytes[at + i] = numbers[i];
  return at + size;
}

/** Whether two numbers are sure to need all their bits, as coordinates do. Those come by the ten thousand. */
const isPoint = (x: number, y: number): boolean => Math.fround(x) !== x && Math.floor(x) < x && !Number.isNaN(y);

function writePoint({ bytes, space: { view } }: Output, x: number, y: number, at: number): number {
  bytes[at] = Tag.Numbers;
  bytes[at + 1] = POINT_HEAD;
  view.setFloat64(at + 2, x, true);
  view.setFloat64(at + 10, y, true);
  return at + 18;
}

function numbersFor(space: Workspace<unknown>, length: number): Float64Array {
  if (length > space.numbers.length) {
    space.numbers = new Float64Array(Math.max(length, 2 * space.numbers.length));
    space.hasGrown = true;
  }
  return space.numbers;
}

function packingOf(numbers: Float64Array, length: number): Packing | undefined {
  let least = 0;
  let most = 0;
  let small = 0;
  let whole = true;
  let single = true;
  for (let i = 0; i < length; i++) {
    const value = numbers[i];
    if (Math.floor(value) === value && (value !== 0 || 1 / value > 0)) {
      if (value < least) least = value;
      if (value > most) most = value;
      if (value >>> 12 === 0) small++;
    } else {
      // Engines differ in the bits of a NaN, and equal values should give equal bytes.
      if (Number.isNaN(value)) return undefined;
      whole = false;
    }
    if (Math.fround(value) !== value) single = false;
  }
  if (whole && least >= 0 && most < 2 ** 16) return most < 2 ** 8 ? Packing.Uint8 : Packing.Uint16;
  if (whole && least >= -(2 ** 15) && most < 2 ** 15) return least >= -128 && most < 128 ? Packing.Int8 : Packing.Int16;
  // With a few large or fractional values among small integers, a tag for each is shorter.
  if (2 * small > length) return undefined;
  if (whole && least >= -(2 ** 31) && most < 2 ** 31) return Packing.Int32;
  if (whole && least >= 0 && most < 2 ** 32) return Packing.Uint32;
  return single ? Packing.Float32 : Packing.Float64;
}

export function readNumbers(input: Input): number[] {
  const head = readVarint(input);
  if (head === POINT_HEAD) {
    claim(input, 2);
    const at = take(input, 16);
    const view = viewOf(input);
    return [view.getFloat64(at, true), view.getFloat64(at + 8, true)];
  }
  const packing: Packing = head & 7;
  const length = claim(input, Math.floor(head / 8));
  const at = take(input, length * PACKED_BYTES[packing]);
  const isWhole = packing < Packing.Uint32 || packing === Packing.Int32;
  return isWhole ? readIntegers(input.bytes, at, length, packing) : readDoubles(viewOf(input), at, length, packing);
}

// Each kind of element has an allocation site of its own, from which V8 learns how to store it.

function readDoubles(view: DataView, at: number, length: number, packing: Packing): number[] {
  const array: number[] = new Array(length <= MAX_PREALLOCATED ? length : 0);
  if (packing === Packing.Float64) for (let i = 0; i < length; i++) array[i] = view.getFloat64(at + 8 * i, true);
  else if (packing === Packing.Float32) for (let i = 0; i < length; i++) array[i] = view.getFloat32(at + 4 * i, true);
  else for (let i = 0; i < length; i++) array[i] = view.getUint32(at + 4 * i, true);
  return array;
}

function readIntegers(bytes: Uint8Array, start: number, length: number, packing: Packing): number[] {
  const array: number[] = new Array(length <= MAX_PREALLOCATED ? length : 0);
  if (packing === Packing.Int32) {
    for (let i = 0, at = start; i < length; i++, at += 4) {
      array[i] = bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
    }
  } else if (packing >= Packing.Uint16) {
    const shift = packing === Packing.Int16 ? 16 : 0;
    for (let i = 0, at = start; i < length; i++, at += 2)
      array[i] = ((bytes[at] | (bytes[at + 1] << 8)) << shift) >> shift;
  } else {
    const shift = packing === Packing.Int8 ? 24 : 0;
    for (let i = 0; i < length; i++) array[i] = (bytes[start + i] << shift) >> shift;
  }
  return array;
}
