// Writes primitives. input.ts mirrors it. Each function takes the position to write at and returns the next one, because
// a local is faster than a field.
import { forgetWideText, isWide, unitAt } from '../../../protocol/characters.ts';
import { Bound, Short, Tag } from '../../../protocol/tags.ts';
import { writeVarint } from '../../../protocol/varint.ts';
import { type Limits, overLimit } from '../../core/limits.ts';
import { allocate } from '../../values/binary-data.ts';
import { BATCH, STRING_SLOT_BITS, type Workspace } from './workspace.ts';

/** What is free at any position up to `safe`: enough for a tag and what follows it, and after that for the message's header. */
export const HEADROOM = 128;
/** After a wide string, each string is tested by itself for so many messages. */
const CAREFUL_MESSAGES = 32;
/** Repeats are looked for from this string of a message on. Before it, they save too few bytes to pay for the search. */
const FIRST_REPEAT = 32;
const RING = Bound.RecentStrings - 1;
const QUIET_NAN = 0x7fc00000;
const { charCodeAt } = String.prototype;

export interface Output {
  readonly space: Workspace<unknown>;
  readonly limits: Limits;
  /** The workspace's buffer, and the last position in it that leaves `HEADROOM`. */
  bytes: Uint8Array;
  safe: number;
  /** In `clone`, the strings and binary data, which need not pass through bytes. */
  passed: unknown[] | null;
  /** The bytes of the workspace's `lead` that are used, and those that may still be. All other text comes after them. */
  leadLength: number;
  leadRoom: number;
  /** The narrow and the wide strings of the batch, each kind joined. */
  narrow: string;
  wide: string;
  batchLength: number;
  /** The strings of the batch that have been taken to be narrow without a test. */
  tagCount: number;
  /** Testing each string is a sixth of the time for text that has no wide one. So until one is found, a batch is tested whole. */
  isCareful: boolean;
  /** The text of the earlier batches, narrow and wide in turn, and its bytes. */
  batches: string[] | null;
  narrowBytes: number;
  wideBytes: number;
  /** The strings that a `Repeat` can name. */
  ring: string[] | null;
  ringCount: number;
}

export function checkSize({ limits }: Output, size: number): void {
  if (size > limits.maxBytes) throw overLimit('maxBytes', limits.maxBytes);
}

/** Makes sure of `count` bytes at `at`, and of `HEADROOM` after them. Returns the buffer. */
export function room(out: Output, at: number, count = 0): Uint8Array {
  if (at + count <= out.safe) return out.bytes;
  checkSize(out, at + count);
  const bytes = allocate(Math.max(at + count + HEADROOM, 2 * out.bytes.length));
  bytes.set(out.bytes.subarray(0, at));
  out.space.use(bytes);
  out.bytes = bytes;
  out.safe = bytes.length - HEADROOM;
  return bytes;
}

/** A tag and a count. */
export function counted({ bytes }: Output, tag: Tag, count: number, at: number): number {
  bytes[at] = tag;
  return writeVarint(bytes, at + 1, count);
}

export function writeNumber(out: Output, value: number, at: number): number {
  const { bytes } = out;
  if ((value | 0) !== value || (value === 0 && 1 / value < 0)) return writeFloat(out, value, at);
  if (value >>> 0 < Short.Integers) {
    bytes[at] = value;
    return at + 1;
  }
  if (value >>> 0 < 1 << 12) {
    bytes[at] = Tag.Uint12 + (value >> 8);
    bytes[at + 1] = value;
    return at + 2;
  }
  if (value < 0 && value >= -256) {
    bytes[at] = Tag.Negative8;
    bytes[at + 1] = ~value;
    return at + 2;
  }
  // All four bytes are stored. The next value overwrites those that are not needed.
  out.space.view.setInt32(at + 1, value, true);
  const size = value < 0 || value >= 1 << 24 ? 4 : value >= 1 << 16 ? 3 : 2;
  bytes[at] = Tag.Uint16 - 2 + size;
  return at + 1 + size;
}

function writeFloat({ bytes, space: { view } }: Output, value: number, at: number): number {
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

export function writeBigInt(out: Output, value: bigint, start: number): number {
  const digits = (value < 0n ? -value : value).toString(16);
  const size = value === 0n ? 0 : Math.ceil(digits.length / 2);
  const bytes = room(out, start, size);
  const at = counted(out, value < 0n ? Tag.NegativeBigInt : Tag.BigInt, size, start);
  for (let end = digits.length, i = 0; i < size; i++, end -= 2) {
    bytes[at + i] = Number.parseInt(digits.slice(Math.max(0, end - 2), end), 16);
  }
  return at + size;
}

export function writeString(out: Output, value: string, start: number): number {
  // Tells V8 that it is a string, whose length it then reads without a look-up.
  // biome-ignore lint/style/useTemplate: a template is a call
  const text = '' + value;
  const { length } = text;
  let at = start;
  if (length === 0 || out.passed !== null) return passString(out, text, at);
  if (length <= Bound.RecentLength && out.ringCount++ >= FIRST_REPEAT && isRepeat(out, text, length, at)) return at + 2;
  if (length <= out.leadRoom && addToLead(out, text, length)) {
    out.bytes[at] = Tag.ShortNarrow + length;
    return at + 1;
  }
  out.leadRoom = 0;
  out.batchLength += length;
  if (out.batchLength > BATCH) at = nextBatch(out, at, length);
  if (!out.isCareful) {
    out.space.tags[out.tagCount++] = at;
  } else if (charCodeAt.call(text, 0) > 0xff || isWide(text)) {
    out.wide += text;
    return counted(out, Tag.Wide, length, at);
  }
  out.narrow += text;
  if (length >= Short.Narrow) return counted(out, Tag.Narrow, length, at);
  out.bytes[at] = Tag.ShortNarrow + length;
  return at + 1;
}

/** Returns false if the string is wide. */
function addToLead(out: Output, text: string, length: number): boolean {
  const { lead } = out.space;
  const start = out.leadLength;
  let bits = 0;
  for (let i = 0; i < length; i++) {
    const unit = charCodeAt.call(text, i);
    lead[start + i] = unit;
    bits |= unit;
  }
  if (bits > 0xff) return false;
  out.leadLength = start + length;
  out.leadRoom -= length;
  return true;
}

function passString({ bytes, passed }: Output, text: string, at: number): number {
  bytes[at] = text === '' ? Tag.ShortNarrow : Tag.StringOutOfBand;
  if (text !== '') passed?.push(text);
  return at + 1;
}

/** Writes a `Repeat` if it can, and otherwise remembers the string, which has been counted. */
function isRepeat(out: Output, text: string, length: number, at: number): boolean {
  // A hash of a few characters finds most repeats. Looking the string up in a Map would cost more than it saves.
  const last = length - 1;
  const sample =
    charCodeAt.call(text, 0) +
    (charCodeAt.call(text, last) << 8) +
    (charCodeAt.call(text, last >> 1) << 16) +
    (length << 23);
  const slot =
    Math.imul(sample ^ (charCodeAt.call(text, (3 * last) >> 2) * 0x10101), 0x9e3779b1) >>> (32 - STRING_SLOT_BITS);
  const { slots } = out.space;
  const place = (out.ringCount - 1 - FIRST_REPEAT) & RING;
  const earlier = slots[slot];
  out.ring ??= [];
  const { ring } = out;
  if (earlier >= ring.length || ring[earlier] !== text) {
    slots[slot] = place;
    ring[place] = text;
    return false;
  }
  const distance = (place - 1 - earlier) & RING;
  out.ringCount--;
  out.bytes[at] = Tag.Repeat + (distance >> 8);
  out.bytes[at + 1] = distance;
  return true;
}

/** `coming` is the length of the string that starts the next one. */
function nextBatch(out: Output, end: number, coming: number): number {
  const at = checkBatch(out, end);
  const { narrow, wide } = out;
  out.narrowBytes += narrow.length;
  out.wideBytes += 2 * wide.length;
  checkSize(out, out.narrowBytes + out.wideBytes + coming);
  // Asking for a character makes the engine join the pieces, which would otherwise all live until the end.
  unitAt(narrow, 0);
  unitAt(wide, 0);
  out.batches ??= [];
  out.batches.push(narrow, wide);
  out.narrow = out.wide = '';
  out.batchLength = coming;
  return at;
}

/** Makes sure of the strings that were taken to be narrow. The body, which ends at `end`, may grow by that. */
export function checkBatch(out: Output, end: number): number {
  const at = out.tagCount > 0 && isWide(out.narrow) ? takeOutWide(out, end) : end;
  out.tagCount = 0;
  if (out.isCareful && out.wide !== '') {
    out.space.carefulUntil = out.space.stamp + CAREFUL_MESSAGES;
    forgetWideText();
  }
  return at;
}

/** Writes the body again from the batch's first string on, this time testing each. A message needs it once at most. */
function takeOutWide(out: Output, end: number): number {
  const { narrow: text, tagCount } = out;
  const { tags } = out.space;
  const start = tags[0];
  const old = new Uint8Array(room(out, end, tagCount).subarray(start, end));
  let at = start;
  out.narrow = '';
  out.isCareful = true;
  for (let i = 0, offset = 0; i < tagCount; i++) {
    let from = tags[i] - start;
    const tag = old[from++];
    let length = tag - Tag.ShortNarrow;
    // A string that is longer than a batch gets a batch to itself.
    if (tag === Tag.Narrow)
      length = tagCount === 1 ? text.length : old[from] < 0x80 ? old[from] : old[from] - 0x80 + (old[from + 1] << 7);
    const piece = text.slice(offset, offset + length);
    offset += length;
    if (isWide(piece)) {
      out.wide += piece;
      out.bytes[at++] = Tag.Wide;
      if (tag !== Tag.Narrow) out.bytes[at++] = length;
    } else {
      out.narrow += piece;
      out.bytes[at++] = tag;
    }
    for (const to = (i + 1 < tagCount ? tags[i + 1] : end) - start; from < to; from++) out.bytes[at++] = old[from];
  }
  return at;
}
