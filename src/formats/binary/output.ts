// Writes primitives. input.ts mirrors it. Each method takes the position to write at and returns the next one: a local
// is faster than a field.
import { forgetWideText } from '../../../protocol/characters.ts';
import { ByteCursor } from '../../../protocol/cursor.ts';
import { Bound, Short, Tag } from '../../../protocol/tags.ts';
import { writeVarint } from '../../../protocol/varint.ts';
import { overLimit } from '../../core/limits.ts';
import { copyBytes, grown, KEPT_BYTES, type List } from './buffers.ts';
import { hasWideUnit, TextWriter, unitAt } from './text-section.ts';

/** What `room` guarantees: enough for a tag and a number for each key of the widest shape. */
const HEADROOM = 10 * Bound.Keys + 64;
const FIRST_BYTES = 32 * 1024;
/** The longest string that is copied character by character. */
const SHORT_TEXT = 20;
/** The table is 16 KiB, since each string waits for its slot to come from memory. */
const SLOT_BITS = 12;
const RING = Bound.RecentStrings - 1;
const RING_BITS = 12;
const QUIET_NAN = 0x7fc00000;

export class Output {
  bytes: Uint8Array = new Uint8Array(FIRST_BYTES);
  view = new DataView(this.bytes.buffer);
  protected readonly narrow = new TextWriter(1);
  protected readonly wide = new TextWriter(2);
  protected maxBytes = 0;
  /** In `clone`, the strings and binary data, which need not pass through bytes. */
  protected outOfBand: List<unknown> | undefined = undefined;
  /** The last position that leaves `HEADROOM`. */
  private safe = FIRST_BYTES - HEADROOM;

  /**
   * Testing each string for wide characters is a sixth of the time for text that has none. So until one is found, strings
   * are taken to be narrow and tested together. These are the positions of their tags.
   */
  private readonly unchecked: number[] = [];
  private uncheckedCount = 0;
  private hasWide = false;

  /** A ring of the message's strings. */
  private readonly recent: string[] = new Array(Bound.RecentStrings).fill('');
  /** For each hash, the place in the ring of the last string that had it. Above that is more of the hash, mixed with `stamp`. */
  private readonly slots = new Int32Array(1 << SLOT_BITS);
  /** It differs from message to message, so that an old slot does not cost a look at the ring. */
  private stamp = 0;
  private nextString = 0;

  /** Makes sure of `HEADROOM` bytes at `at`, and returns the buffer. */
  room(at: number): Uint8Array {
    if (at > this.safe) this.grow(at, 0);
    return this.bytes;
  }

  roomFor(at: number, count: number): Uint8Array {
    if (at + count > this.safe) this.grow(at, count);
    return this.bytes;
  }

  private grow(at: number, count: number): void {
    this.checkSize(at + count);
    this.use(grown(this.bytes, at, at + count + HEADROOM));
  }

  private use(bytes: Uint8Array): void {
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
    this.safe = bytes.length - HEADROOM;
  }

  protected checkSize(size: number): void {
    if (size > this.maxBytes) throw overLimit('maxBytes', this.maxBytes);
  }

  protected reset(): void {
    this.narrow.reset();
    this.wide.reset();
    this.uncheckedCount = 0;
    if (this.hasWide) forgetWideText();
    this.hasWide = false;
    this.outOfBand?.clear();
    this.outOfBand = undefined;
    if (this.bytes.length > 2 * KEPT_BYTES) this.use(new Uint8Array(FIRST_BYTES));
    const { recent, nextString } = this;
    for (let i = Math.min(nextString - 1, RING); i >= 0; i--) recent[i] = '';
    this.nextString = 0;
    this.stamp = (this.stamp + 1) & 0xfffff;
  }

  /** A tag and a count. */
  counted(tag: Tag, count: number, at: number): number {
    this.bytes[at] = tag;
    return writeVarint(this.bytes, at + 1, count);
  }

  number(value: number, at: number): number {
    const { bytes } = this;
    if ((value | 0) !== value || Object.is(value, -0)) return this.float(value, at);
    if (value >>> 0 < Short.Integers) {
      bytes[at] = value;
      return at + 1;
    }
    if (value >>> 0 < 1 << 12) {
      bytes[at] = Tag.Uint12 + (value >> 8);
      bytes[at + 1] = value;
      return at + 2;
    }
    return this.integer(value, at);
  }

  private integer(value: number, at: number): number {
    const { bytes } = this;
    if (value < 0 && value >= -256) {
      bytes[at] = Tag.Negative8;
      bytes[at + 1] = ~value;
      return at + 2;
    }
    // All four bytes are stored; the next value overwrites those that are not needed.
    this.view.setInt32(at + 1, value, true);
    const size = value < 0 || value >= 1 << 24 ? 4 : value >= 1 << 16 ? 3 : 2;
    bytes[at] = Tag.Uint16 - 2 + size;
    return at + 1 + size;
  }

  private float(value: number, at: number): number {
    const { bytes, view } = this;
    // Prices and readings mostly have up to three decimals. Division rounds correctly everywhere, so this is exact.
    const thousandths = (value * 1000 + (value < 0 ? -0.5 : 0.5)) | 0;
    if (thousandths / 1000 === value && thousandths !== 0) {
      const isShort = (thousandths << 8) >> 8 === thousandths;
      bytes[at] = isShort ? Tag.Thousandths24 : Tag.Thousandths32;
      view.setInt32(at + 1, thousandths, true);
      return at + (isShort ? 4 : 5);
    }
    if (Math.fround(value) === value || Number.isNaN(value)) {
      bytes[at] = Tag.Float32;
      if (Number.isNaN(value)) view.setInt32(at + 1, QUIET_NAN, true);
      else view.setFloat32(at + 1, value, true);
      return at + 5;
    }
    if (value > 0 && value < 2 ** 48 && Math.floor(value) === value) {
      bytes[at] = Tag.Uint48;
      view.setUint32(at + 1, value >>> 0, true);
      view.setUint16(at + 5, value / 2 ** 32, true);
      return at + 7;
    }
    bytes[at] = Tag.Float64;
    view.setFloat64(at + 1, value, true);
    return at + 9;
  }

  bigint(value: bigint, at: number): number {
    const digits = (value < 0n ? -value : value).toString(16);
    const size = value === 0n ? 0 : Math.ceil(digits.length / 2);
    const bytes = this.roomFor(at, size);
    at = this.counted(value < 0n ? Tag.NegativeBigInt : Tag.BigInt, size, at);
    for (let end = digits.length, i = 0; i < size; i++, end -= 2) {
      bytes[at + i] = Number.parseInt(digits.slice(Math.max(0, end - 2), end), 16);
    }
    this.room(at + size);
    return at + size;
  }

  string(value: string, at: number): number {
    const { bytes, outOfBand } = this;
    // Tells V8 that it is a string, whose length it then reads without a look-up.
    // biome-ignore lint/style/useTemplate: a template is a call
    const text = '' + value;
    const { length } = text;
    if (outOfBand !== undefined) {
      outOfBand.push(text);
      bytes[at] = Tag.StringOutOfBand;
      return at + 1;
    }
    if (length === 0) {
      bytes[at] = Tag.ShortNarrow;
      return at + 1;
    }
    if (length > Bound.RecentLength) {
      this.checkSize(this.narrow.size + this.wide.size + length);
      return this.literal(text, length, at);
    }

    // A hash of a few characters finds most repeats; looking the string up in a Map would cost more than it saves.
    const last = length - 1;
    const first = unitAt(text, 0);
    const sample = first + (unitAt(text, last) << 8) + (unitAt(text, last >> 1) << 16) + (length << 23);
    const hash = Math.imul(sample ^ (unitAt(text, (3 * last) >> 2) * 0x10101), 0x9e3779b1);
    const slot = hash >>> (32 - SLOT_BITS);
    const check = (hash ^ this.stamp) << RING_BITS;
    const { nextString } = this;
    const earlier = this.slots[slot] ^ check;
    if (earlier >>> RING_BITS === 0 && this.recent[earlier] === text) {
      const distance = (nextString - 1 - earlier) & RING;
      bytes[at] = Tag.Repeat + (distance >> 8);
      bytes[at + 1] = distance;
      return at + 2;
    }
    this.slots[slot] = check | (nextString & RING);
    this.recent[nextString & RING] = text;
    this.nextString = nextString + 1;
    if ((nextString & RING) === RING) this.checkSize(this.narrow.size + this.wide.size);
    const { narrow } = this;
    // The commonest case of `literal`, kept short.
    if (this.hasWide || first > 0xff || !narrow.tryJoin(text, length)) return this.literal(text, length, at);
    this.unchecked[this.uncheckedCount++] = at;
    if (length >= Short.Narrow) return this.counted(Tag.Narrow, length, at);
    bytes[at] = Tag.ShortNarrow + length;
    return at + 1;
  }

  private literal(text: string, length: number, at: number): number {
    const { narrow } = this;
    if (length > SHORT_TEXT || !narrow.tryCopy(text, length)) {
      if (this.hasWide || unitAt(text, 0) > 0xff || !narrow.fits(length)) {
        at = this.checkText(at);
        if (hasWideUnit(text, length)) return this.wideLiteral(text, length, at);
      } else {
        this.unchecked[this.uncheckedCount++] = at;
      }
      narrow.add(text, length);
      if (length >= Short.Narrow) return this.counted(Tag.Narrow, length, at);
    }
    this.bytes[at] = Tag.ShortNarrow + length;
    return at + 1;
  }

  private wideLiteral(text: string, length: number, at: number): number {
    this.hasWide = true;
    this.wide.add(text, length);
    return this.counted(Tag.Wide, length, at);
  }

  /** Makes sure of the strings that were taken to be narrow. The body, which ends at `end`, may grow by that. */
  protected checkText(end: number): number {
    const count = this.uncheckedCount;
    if (count === 0) return end;
    this.uncheckedCount = 0;
    return this.narrow.isPendingWide() ? this.rewrite(count, end) : end;
  }

  /** Writes the body again from the first unchecked string on, this time testing each. A message needs it once at most. */
  private rewrite(count: number, end: number): number {
    const { unchecked, narrow } = this;
    const start = unchecked[0];
    const old = new ByteCursor();
    old.bytes = this.bytes.slice(start, end);
    old.end = end - start;
    const lengths = Array.from(unchecked.slice(0, count), (tagAt) => {
      old.at = tagAt - start;
      const tag = old.byte();
      return { length: tag === Tag.Narrow ? old.varint() : tag - Tag.ShortNarrow, next: old.at };
    });
    const text = narrow.takeBack(lengths.reduce((sum, { length }) => sum + length, 0));
    this.hasWide = true;
    this.roomFor(end, count);
    let at = start;
    for (let i = 0, offset = 0; i < count; offset += lengths[i++].length) {
      const { length, next } = lengths[i];
      at = this.literal(text.slice(offset, offset + length), length, at);
      at = copyBytes(old.bytes, next, i + 1 < count ? unchecked[i + 1] - start : old.end, this.bytes, at);
    }
    return at;
  }
}
