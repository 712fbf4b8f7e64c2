// msgpackr trusts its input: it has no limits, obeys extension types of its own, and mends bad text in silence. So
// every message is checked here before msgpackr sees it.
import { CablegramError } from '../../../protocol/errors.ts';
import { MAX_NESTING } from './convention.ts';

/** What a well-formed message holds. */
export interface ScanResult {
  /** Maps, arrays, bins and timestamps. */
  objects: number;
  /** Values of every kind, keys included. */
  values: number;
  strings: number;
  /** Keys with their values. */
  pairs: number;
  /** Keys that begin like a mark's. */
  marks: number;
  /** Whether some key cannot be a property as it is: `__proto__`, or one that is not a string. */
  hasOddKeys: boolean;
  /** How many elements V8 would make room for, given the keys that are small numbers: 1,000 for a lone `"1000"`. */
  indexSlots: number;
  /** The most pairs in one map. */
  widestMap: number;
  /** The offsets of the long strings that begin with a byte-order mark. */
  bomStrings: number[];
}

const TIMESTAMP = -1;
/** The range of a `Date`. */
const MAX_SECONDS = 8.64e12;
/** V8 keeps an object's elements in a table if the first index is this large, or if a longer one leaves many gaps. */
const SPARSE_FROM = 1024;
const MAX_DENSE_DIGITS = 4;
const PROTO = Array.from('__proto__', (letter) => letter.charCodeAt(0));

/** By token, from 0xc0: the bytes of a fixed-size value, or of the length that a value begins with. */
// biome-ignore format: one row for each family of tokens
const WIDTHS = Uint8Array.of(
  0, 0, 0, 0, // nil, never used, false, true
  1, 2, 4, // bin
  1, 2, 4, // ext
  4, 8, // float
  1, 2, 4, 8, 1, 2, 4, 8, // uint, int
  0, 0, 0, 0, 0, // fixext
  1, 2, 4, // str
  2, 4, 2, 4, // array, map
);

/** Checks that the bytes are exactly one MessagePack value that can be read without loss. */
export function scan(bytes: Uint8Array): ScanResult {
  const scanner = new Scanner(bytes);
  const end = scanner.pass(0, 1, false, 0);
  if (end < bytes.length) {
    throw new CablegramError(
      'MALFORMED',
      `The MessagePack value ends at byte ${end} of ${bytes.length}; pass it alone`,
    );
  }
  return scanner;
}

class Scanner implements ScanResult {
  objects = 0;
  values = 0;
  strings = 0;
  pairs = 0;
  marks = 0;
  indexSlots = 0;
  widestMap = 0;
  hasOddKeys = false;
  readonly bomStrings: number[] = [];
  readonly #bytes: Uint8Array;
  readonly #view: DataView;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  /** Passes over `count` values, which in a map are keys and values in turn. Returns the offset after them. */
  pass(start: number, count: number, inMap: boolean, depth: number): number {
    if (depth > MAX_NESTING) {
      throw new CablegramError('LIMIT', `The MessagePack is nested more than ${MAX_NESTING} deep; flatten it`);
    }
    const bytes = this.#bytes;
    const end = bytes.length;
    let at = start;
    let slots = 0;
    this.values += count;
    if (inMap) {
      this.pairs += count / 2;
      if (count / 2 > this.widestMap) this.widestMap = count / 2;
    }
    for (let i = 0; i < count; i++) {
      if (at >= end) throw cutOff();
      const token = bytes[at++];
      const isKey = inMap && (i & 1) === 0;
      if ((token >= 0xa0 && token < 0xc0) || (token >= 0xd9 && token <= 0xdb)) {
        const from = token < 0xc0 ? at : at + WIDTHS[token - 0xc0];
        at = token < 0xc0 ? this.#string(at, token - 0xa0, isKey) : this.#longString(at, from - at, isKey);
        if (isKey && at - from <= MAX_DENSE_DIGITS && slots >= 0) slots = this.#slotsAfter(from, at, slots);
      } else {
        if (isKey) this.hasOddKeys = true;
        if (token < 0x80 || token >= 0xe0) continue;
        if (token >= 0xca && token <= 0xd3) at += WIDTHS[token - 0xc0];
        else if (token !== 0xc0 && token !== 0xc2 && token !== 0xc3) at = this.#object(at, token, depth);
      }
    }
    if (at > end) throw cutOff();
    if (slots > 0) this.indexSlots += slots;
    return at;
  }

  /** The slots of a map's elements once it has this key too, or -1 if they are in a table. */
  #slotsAfter(start: number, end: number, slots: number): number {
    let index = 0;
    for (let at = start; at < end; at++) {
      const digit = this.#bytes[at] - 0x30;
      if (digit < 0 || digit > 9) return slots;
      index = 10 * index + digit;
    }
    return slots === 0 && index >= SPARSE_FROM ? -1 : Math.max(slots, index + 1);
  }

  #object(at: number, token: number, depth: number): number {
    this.objects++;
    if (token < 0x90) return this.pass(at, 2 * (token - 0x80), true, depth + 1);
    if (token < 0xa0) return this.pass(at, token - 0x90, false, depth + 1);
    if (token === 0xc1) throw malformed('0xc1, which MessagePack never uses,', at - 1);
    if (token >= 0xd4 && token <= 0xd8) return this.#extension(at, 1 << (token - 0xd4));
    const width = WIDTHS[token - 0xc0];
    const length = this.#length(at, width);
    if (token <= 0xc6) return at + width + length;
    if (token <= 0xc9) return this.#extension(at + width, length);
    return this.pass(at + width, token >= 0xde ? 2 * length : length, token >= 0xde, depth + 1);
  }

  #length(at: number, width: number): number {
    if (at + width > this.#bytes.length) throw cutOff();
    if (width === 1) return this.#bytes[at];
    return width === 2 ? this.#view.getUint16(at) : this.#view.getUint32(at);
  }

  #longString(at: number, width: number, isKey: boolean): number {
    const bytes = this.#bytes;
    const start = at + width;
    const end = this.#string(start, this.#length(at, width), isKey);
    if (end - start >= 3 && bytes[start] === 0xef && bytes[start + 1] === 0xbb && bytes[start + 2] === 0xbf) {
      this.bomStrings.push(at - 1);
    }
    return end;
  }

  #string(start: number, length: number, isKey: boolean): number {
    const bytes = this.#bytes;
    const view = this.#view;
    const end = start + length;
    if (end > bytes.length) throw cutOff();
    this.strings++;
    if (isKey && length >= 4) {
      const first = bytes[start];
      if (first === 0x24 && bytes[start + 1] === 0x63 && bytes[start + 2] === 0x67) this.marks++;
      else if (first === PROTO[0] && length === PROTO.length && this.#isProto(start)) this.hasOddKeys = true;
    }
    let at = start;
    while (at + 4 <= end && (view.getInt32(at) & 0x80808080) === 0) at += 4;
    while (at < end && bytes[at] < 0x80) at++;
    if (at < end) checkUtf8(bytes, at, end);
    return end;
  }

  #isProto(start: number): boolean {
    return PROTO.every((byte, i) => this.#bytes[start + i] === byte);
  }

  #extension(at: number, length: number): number {
    const view = this.#view;
    const end = at + 1 + length;
    if (end > view.byteLength) throw cutOff();
    const type = view.getInt8(at);
    if (type !== TIMESTAMP) throw malformed(`extension type ${type}, which is not the standard timestamp,`, at);
    if (length === 4) return end;
    if (length !== 8 && length !== 12) throw malformed(`a timestamp of ${length} bytes`, at);
    const nanoseconds = length === 8 ? view.getUint32(at + 1) >>> 2 : view.getUint32(at + 1);
    const seconds = length === 8 ? 0 : Number(view.getBigInt64(at + 5));
    if (nanoseconds >= 1e9 || Math.abs(seconds + nanoseconds / 1e9) > MAX_SECONDS) {
      throw malformed('a timestamp that no Date can hold', at);
    }
    return end;
  }
}

function checkUtf8(bytes: Uint8Array, start: number, end: number): void {
  for (let at = start; at < end; ) {
    const first = bytes[at++];
    if (first < 0x80) continue;
    const stop = at + (first < 0xe0 ? 1 : first < 0xf0 ? 2 : 3);
    // The second byte's range rules out overlong forms, surrogates and what lies past U+10FFFF.
    const low = first === 0xe0 ? 0xa0 : first === 0xf0 ? 0x90 : 0x80;
    const high = first === 0xed ? 0x9f : first === 0xf4 ? 0x8f : 0xbf;
    let isValid = first >= 0xc2 && first <= 0xf4 && stop <= end && bytes[at] >= low && bytes[at] <= high;
    for (at++; isValid && at < stop; at++) isValid = (bytes[at] & 0xc0) === 0x80;
    if (!isValid) throw malformed('a string that is not UTF-8', start);
  }
}

function malformed(what: string, offset: number): CablegramError {
  return new CablegramError('MALFORMED', `The MessagePack has ${what} at byte ${offset}`);
}

function cutOff(): CablegramError {
  return new CablegramError('INCOMPLETE', 'The MessagePack is cut off in the middle of a value');
}
