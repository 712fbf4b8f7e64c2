// An ordinary array of numbers is packed in the narrowest width that is exact.
import { PACKED_BYTES, Packing, Tag } from '../../../protocol/tags.ts';
import { writeVarint } from '../../../protocol/varint.ts';
import { elementOf, MAX_PREALLOCATED } from '../../core/elements.ts';
import { KEPT_BYTES } from './buffers.ts';
import type { Input } from './input.ts';
import type { Output } from './output.ts';

export const LONG_ARRAY = 32;
const PART = 4096;
const PAIR_HEAD = 8 * 2;
const { slice } = Array.prototype;

/** Reads each element once, into a list of its own, on which all else runs at full speed. */
export class NumberPacker {
  numbers = new Float64Array(LONG_ARRAY);

  /** How to pack an array, unless it holds more than numbers or is shorter with a tag for each. */
  choose(array: readonly unknown[], length: number, first: number): Packing | undefined {
    if (length >= LONG_ARRAY) return this.readLong(array, length) ? packingOf(this.numbers, length) : undefined;
    const { numbers } = this;
    numbers[0] = first;
    for (let i = 1; i < length; i++) {
      const value = elementOf(array, i);
      if (typeof value !== 'number') return undefined;
      numbers[i] = value;
    }
    return packingOf(numbers, length);
  }

  /** Indexes copies of the array's parts, which V8 may convert as it likes. That is three times as fast as `elementOf`. */
  private readLong(array: readonly unknown[], length: number): boolean {
    if (!looksNumeric(array, length)) return false;
    for (let start = 0; start < length; start += PART) {
      const end = Math.min(start + PART, length);
      const part: unknown[] = slice.call(array, start, end);
      const numbers = end > this.numbers.length ? this.grow(Math.min(length, 16 * end)) : this.numbers;
      for (let i = 0; i < end - start; i++) {
        const value = part[i];
        if (typeof value !== 'number') return false;
        numbers[start + i] = value;
      }
    }
    return true;
  }

  private grow(length: number): Float64Array {
    const larger = new Float64Array(length);
    larger.set(this.numbers);
    this.numbers = larger;
    return larger;
  }

  /** Writes the array last given to `choose`. */
  write(output: Output, length: number, packing: Packing, at: number): number {
    const { numbers } = this;
    const size = length * PACKED_BYTES[packing];
    const bytes = output.roomFor(at, size);
    const { view } = output;
    bytes[at] = Tag.Numbers;
    at = writeVarint(bytes, at + 1, 8 * length + packing);
    if (packing === Packing.Float64) for (let i = 0; i < length; i++) view.setFloat64(at + 8 * i, numbers[i], true);
    else if (packing === Packing.Float32)
      for (let i = 0; i < length; i++) view.setFloat32(at + 4 * i, numbers[i], true);
    else if (packing >= Packing.Uint32) for (let i = 0; i < length; i++) view.setInt32(at + 4 * i, numbers[i], true);
    else if (packing >= Packing.Uint16) for (let i = 0; i < length; i++) view.setInt16(at + 2 * i, numbers[i], true);
    else for (let i = 0; i < length; i++) bytes[at + i] = numbers[i];
    return at + size;
  }

  reset(): void {
    if (8 * this.numbers.length > KEPT_BYTES / 2) this.numbers = new Float64Array(LONG_ARRAY);
  }
}

/** Once a loop has seen an array that holds other things, it is slow for good. This keeps most of them away. */
const looksNumeric = (array: readonly unknown[], length: number): boolean =>
  typeof elementOf(array, length - 1) === 'number' && typeof elementOf(array, length >> 1) === 'number';

/** For a long array. Like `readLong`, it indexes copies of the parts. */
export function holdsOnlyNumbers(array: readonly unknown[], length: number): boolean {
  if (!looksNumeric(array, length)) return false;
  for (let start = 0; start < length; start += PART) {
    const part: unknown[] = slice.call(array, start, start + PART);
    for (let i = 0; i < part.length; i++) if (typeof part[i] !== 'number') return false;
  }
  return true;
}

/** `packingOf` for the commonest pairs, which are coordinates and small integers. For any other it has no answer. */
export function usualPackingOf(x: number, y: number): Packing | undefined {
  if ((x << 16) >> 16 === x && (y << 16) >> 16 === y) {
    if (Object.is(x, -0) || Object.is(y, -0)) return undefined;
    if ((x | y) >= 0) return (x | y) < 256 ? Packing.Uint8 : Packing.Uint16;
    return ((x + 128) | (y + 128)) >>> 8 === 0 ? Packing.Int8 : Packing.Int16;
  }
  return Math.fround(x) !== x && Math.floor(x) < x && !Number.isNaN(y) ? Packing.Float64 : undefined;
}

/** For a packing that `usualPackingOf` gave. */
export function writePair({ bytes, view }: Output, x: number, y: number, packing: Packing, at: number): number {
  bytes[at] = Tag.Numbers;
  bytes[at + 1] = PAIR_HEAD + packing;
  if (packing === Packing.Float64) {
    view.setFloat64(at + 2, x, true);
    view.setFloat64(at + 10, y, true);
    return at + 18;
  }
  const isBytes = packing < Packing.Uint16;
  view.setInt32(at + 2, isBytes ? (x & 0xff) | (y << 8) : (x & 0xffff) | (y << 16), true);
  return at + (isBytes ? 4 : 6);
}

function packingOf(numbers: Float64Array, length: number): Packing | undefined {
  let least = 0;
  let most = 0;
  let small = 0;
  let whole = true;
  let single = true;
  let i = 0;
  // Integers that a 32-bit float holds too, which are most, need none of the tests in floating point.
  for (; i < length; i++) {
    const value = numbers[i];
    const integer = (value << 7) >> 7;
    if (integer !== value || Object.is(value, -0)) break;
    least = Math.min(least, integer);
    most = Math.max(most, integer);
    if (integer >>> 12 === 0) small++;
  }
  for (; i < length; i++) {
    const value = numbers[i];
    if (Math.floor(value) === value && !Object.is(value, -0)) {
      if (value < least) least = value;
      if (value > most) most = value;
      if (value >>> 12 === 0) small++;
    } else {
      // Engines differ in the bits of a NaN, and one value is to give one message.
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
  const head = input.varint();
  if (head === PAIR_HEAD + Packing.Float64) {
    input.claim(2);
    const at = input.take(16);
    const view = input.dataView();
    return [view.getFloat64(at, true), view.getFloat64(at + 8, true)];
  }
  const packing: Packing = head & 7;
  const length = input.claim(Math.floor(head / 8));
  const at = input.take(length * PACKED_BYTES[packing]);
  if (packing === Packing.Float64) return readDoubles(input.dataView(), at, length);
  if (packing === Packing.Float32 || packing === Packing.Uint32)
    return readWidened(input.dataView(), at, length, packing);
  return readIntegers(input.bytes, at, length, packing);
}

// Each kind of element has an allocation site of its own, from which V8 learns how to store it. `newArray` would be one
// site for all.

function readDoubles(view: DataView, at: number, length: number): number[] {
  const array: number[] = new Array(length <= MAX_PREALLOCATED ? length : 0);
  for (let i = 0; i < length; i++) array[i] = view.getFloat64(at + 8 * i, true);
  return array;
}

function readWidened(view: DataView, at: number, length: number, packing: Packing): number[] {
  const array: number[] = new Array(length <= MAX_PREALLOCATED ? length : 0);
  if (packing === Packing.Float32) for (let i = 0; i < length; i++) array[i] = view.getFloat32(at + 4 * i, true);
  else for (let i = 0; i < length; i++) array[i] = view.getUint32(at + 4 * i, true);
  return array;
}

function readSmallPair(bytes: Uint8Array, at: number, packing: Packing): number[] {
  if (packing < Packing.Uint16) {
    const shift = packing === Packing.Int8 ? 24 : 0;
    return [(bytes[at] << shift) >> shift, (bytes[at + 1] << shift) >> shift];
  }
  const shift = packing === Packing.Int16 ? 16 : 0;
  return [
    ((bytes[at] | (bytes[at + 1] << 8)) << shift) >> shift,
    ((bytes[at + 2] | (bytes[at + 3] << 8)) << shift) >> shift,
  ];
}

function readIntegers(bytes: Uint8Array, at: number, length: number, packing: Packing): number[] {
  if (length === 2 && packing < Packing.Uint32) return readSmallPair(bytes, at, packing);
  const array: number[] = new Array(length <= MAX_PREALLOCATED ? length : 0);
  if (packing === Packing.Int32) {
    for (let i = 0; i < length; i++, at += 4) {
      array[i] = bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
    }
  } else if (packing >= Packing.Uint16) {
    const shift = packing === Packing.Int16 ? 16 : 0;
    for (let i = 0; i < length; i++, at += 2) array[i] = ((bytes[at] | (bytes[at + 1] << 8)) << shift) >> shift;
  } else {
    const shift = packing === Packing.Int8 ? 24 : 0;
    for (let i = 0; i < length; i++) array[i] = (bytes[at + i] << shift) >> shift;
  }
  return array;
}
