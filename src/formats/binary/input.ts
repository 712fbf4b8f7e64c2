// Reads primitives. It mirrors output.ts.

import { readNarrow } from '../../../protocol/characters.ts';
import { ByteCursor, NO_BYTES } from '../../../protocol/cursor.ts';
import { CablegramError } from '../../../protocol/errors.ts';
import { Bound, Tag } from '../../../protocol/tags.ts';
import { MAX_PREALLOCATED } from '../../core/elements.ts';
import { TextReader } from './text-section.ts';

const RING = Bound.RecentStrings - 1;
const NO_STRINGS: string[] = [];
/** In a smaller message, making a `DataView` costs more than assembling each float from its bytes. */
const VIEW_FROM_BYTES = 256;
const HEX = new TextEncoder().encode('0123456789abcdef');
/** V8's limit of 2^30 bits. */
const MAX_BIGINT_BYTES = 2 ** 27;
/** A number holds this many bytes exactly. */
export const EXACT_BYTES = 6;

export class Input extends ByteCursor {
  protected readonly narrow = new TextReader(this, 1);
  protected readonly wide = new TextReader(this, 2);
  /** How many more elements the body has bytes for. Nested lengths all draw on it, so memory follows the input. */
  private elementsLeft = 0;
  private recent = NO_STRINGS;
  private strings = 0;
  view: DataView | undefined = undefined;
  private readonly scratch = new DataView(new ArrayBuffer(8));

  protected open(bytes: Uint8Array, start: number, end: number): void {
    this.bytes = bytes;
    this.origin = this.at = start;
    this.end = end;
    if (end - start >= VIEW_FROM_BYTES) this.dataView();
  }

  protected openBody(start: number, length: number, narrow: number, wide: number): void {
    this.at = start;
    this.end = start + length;
    this.narrow.open(this.end, narrow);
    this.wide.open(this.end + narrow, wide);
    this.elementsLeft = length;
    this.strings = 0;
    // A new ring each time: storing young strings in an old array is slower than allocating one. It grows if need be.
    this.recent =
      narrow + wide === 0 ? NO_STRINGS : new Array(Math.min(Bound.RecentStrings, narrow + wide, (length >> 1) + 4));
  }

  protected release(): void {
    this.bytes = NO_BYTES;
    this.view = undefined;
    this.recent = NO_STRINGS;
    this.narrow.open(0, 0);
    this.wide.open(0, 0);
  }

  dataView(): DataView {
    this.view ??= new DataView(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length);
    return this.view;
  }

  /** Accounts for a declared number of elements before anything is allocated for them. */
  claim(count: number): number {
    if (count > this.elementsLeft) throw this.malformed(`it declares ${count} elements, more than it has bytes for`);
    if (count > MAX_PREALLOCATED) this.claimMany(count);
    this.elementsLeft -= count;
    // As a small integer, with which V8 allocates an array inline.
    return count | 0;
  }

  protected claimMany(count: number): void {
    if (count > Bound.Elements) throw tooManyElements();
  }

  private int32At(at: number): number {
    const { bytes } = this;
    return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
  }

  /** For the tags from `Negative8` to `Float64`. */
  number(tag: Tag): number {
    const { bytes, view, scratch } = this;
    switch (tag) {
      case Tag.Negative8:
        return ~bytes[this.take(1)];
      case Tag.Uint16: {
        const at = this.take(2);
        return bytes[at] | (bytes[at + 1] << 8);
      }
      case Tag.Uint24: {
        const at = this.take(3);
        return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16);
      }
      case Tag.Int32:
        return this.int32At(this.take(4));
      case Tag.Thousandths24:
        return (this.int32At(this.take(3) - 1) >> 8) / 1000;
      case Tag.Thousandths32:
        return this.int32At(this.take(4)) / 1000;
      case Tag.Uint48: {
        const at = this.take(6);
        return (this.int32At(at) >>> 0) + (bytes[at + 4] | (bytes[at + 5] << 8)) * 2 ** 32;
      }
      case Tag.Float32:
        scratch.setInt32(0, this.int32At(this.take(4)), true);
        return scratch.getFloat32(0, true);
      default: {
        const at = this.take(8);
        if (view !== undefined) return view.getFloat64(at, true);
        scratch.setInt32(0, this.int32At(at), true);
        scratch.setInt32(4, this.int32At(at + 4), true);
        return scratch.getFloat64(0, true);
      }
    }
  }

  protected bigint(): bigint {
    const size = this.varint();
    const start = this.take(size);
    if (size >= MAX_BIGINT_BYTES) throw new CablegramError('LIMIT', 'A bigint is larger than the engine allows');
    if (size <= EXACT_BYTES) {
      let value = 0;
      for (let i = size - 1; i >= 0; i--) value = 256 * value + this.bytes[start + i];
      return BigInt(value);
    }
    const digits = new Uint8Array(2 * size);
    for (let i = 0; i < size; i++) {
      const byte = this.bytes[start + size - 1 - i];
      digits[2 * i] = HEX[byte >> 4];
      digits[2 * i + 1] = HEX[byte & 15];
    }
    return BigInt(`0x0${readNarrow(digits, 0, digits.length)}`);
  }

  protected literal(section: TextReader, length: number): string {
    if (length === 0) return '';
    const text = section.take(length);
    if (length <= Bound.RecentLength) this.recent[this.strings++ & RING] = text;
    return text;
  }

  protected repeat(distance: number): string {
    if (distance >= this.strings) throw this.malformed('a repeat names a string before the first');
    return this.recent[(this.strings - 1 - distance) & RING];
  }
}

export function tooManyElements(): CablegramError {
  return new CablegramError('LIMIT', `An array has more than ${Bound.Elements} elements; use a typed array`);
}

/** An array to be filled in order. */
export function newArray<T>(length: number): T[] {
  return length <= MAX_PREALLOCATED ? new Array(length) : [];
}
