// Reads MessagePack's own types and those that msgpackr adds by default, within the limits, and refuses what it cannot
// read exactly. The twin of packer.ts.
import { readNarrow } from '../../../protocol/characters.ts';
import { CablegramError } from '../../../protocol/errors.ts';
import { Bound } from '../../../protocol/tags.ts';
import { decodeValidUtf8 } from '../../../protocol/utf8.ts';
import { Budget } from '../../core/budget.ts';
import { chargeCollisions } from '../../core/collisions.ts';
import { Memory, Time } from '../../core/costs.ts';
import { MAX_PREALLOCATED } from '../../core/elements.ts';
import { type Limits, overLimit } from '../../core/limits.ts';
import { copyOf } from '../../values/binary-data.ts';
import { type Fields, setPlain } from '../../values/properties.ts';
import { isMarkKey, MARK, MAX_EXACT, Msgpackr, TIMESTAMP, Token } from './convention.ts';
import { FIRST_RECORD_ID, isOddKey, LAST_RECORD_ID, layoutOf, type RecordLayout } from './records.ts';

/** A writer needs at most a quarter of this many levels of maps and arrays. */
const MAX_NESTING = 1000;
/** A mark is made of at most this many maps, arrays and bins that are not objects of the value. */
const PARTS_OF_A_MARK = 4;
/** From this many properties on, V8 takes seconds to add each one. */
const MAX_PROPERTIES = 2 ** 23;
/** The range of a `Date`. */
const MAX_SECONDS = 8.64e12;

/** V8 copies a substring of up to this length, so it does not keep its parent alive. */
const COPIED_LENGTH = 12;
const WINDOW_BYTES = 2048;
const KEY_SLOT_BITS = 10;

/** Recent ordinary keys by a hash of their bytes. The engine finds a property much faster by a string that it knows. */
let recentKeys: string[] | undefined;

/** Thrown at a message's first record, since what came before it has to be read by other rules. */
const READ_AGAIN = {};

/**
 * Gives maps with string keys as objects and other maps as `Map`s. Of the marks it reads only `undefined`, the commonest.
 * A message with a record is read as its `Packr` would: each map is a `Map`, each 64-bit integer a bigint, and nothing a mark.
 */
export class Unpacker {
  /** The other marks, and the maps and arrays that have one inside. */
  marked: Set<object> | undefined;
  /** The maps, arrays, bins and timestamps. The value has no more objects than that. */
  objects = 0;
  /** By id. Set only for a message that has records. */
  records: RecordLayout[] | undefined;
  private marks = 0;

  readonly budget: Budget;
  private readonly view: DataView;
  private readonly keys: string[];

  /** How many more values there are bytes for. Nested lengths all draw on it, so memory follows the input. */
  private valuesLeft: number;
  /** Some of the input as Latin-1, up to `windowEnd`. Slicing it is faster than a call into the host for each string. */
  private window = '';
  private windowEnd = 0;

  constructor(
    private readonly bytes: Uint8Array,
    /** Where the next value starts. */
    public at: number,
    private readonly limits: Limits,
  ) {
    recentKeys ??= new Array(1 << KEY_SLOT_BITS).fill('');
    this.keys = recentKeys;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.budget = new Budget(limits);
    this.valuesLeft = bytes.length - at;
  }

  read(): unknown {
    const { at, valuesLeft } = this;
    try {
      const value = this.value(0);
      this.checkObjects(0);
      return value;
    } catch (thrown) {
      if (thrown !== READ_AGAIN) throw thrown;
      Object.assign(this, { at, valuesLeft, marked: undefined, marks: 0, objects: 0, windowEnd: 0 });
      return this.read();
    }
  }

  private value(depth: number): unknown {
    const token = this.bytes[this.take(1)];
    if (token < Token.FixMap) {
      return this.records === undefined || token < FIRST_RECORD_ID ? token : this.record(token, depth + 1);
    }
    if (token < Token.FixArray) return this.map(token - Token.FixMap, depth + 1);
    if (token < Token.FixStr) return this.array(token - Token.FixArray, depth + 1);
    if (token < Token.Nil) return this.string(token - Token.FixStr);
    if (token >= Token.FixNegative) return token - 0x100;
    const { view } = this;
    switch (token) {
      case Token.Nil:
        return null;
      case Token.False:
        return false;
      case Token.True:
        return true;
      case Token.Float32:
        return view.getFloat32(this.take(4));
      case Token.Float64:
        return view.getFloat64(this.take(8));
      case Token.Uint8:
      case Token.Uint16:
      case Token.Uint32:
        return this.unsigned(token - Token.Uint8);
      case Token.Int8:
        return view.getInt8(this.take(1));
      case Token.Int16:
        return view.getInt16(this.take(2));
      case Token.Int32:
        return view.getInt32(this.take(4));
      case Token.Uint64:
      case Token.Int64:
        return this.int64(this.take(8), token === Token.Int64);
      case Token.Str8:
      case Token.Str16:
      case Token.Str32:
        return this.string(this.unsigned(token - Token.Str8));
      case Token.Array16:
      case Token.Array32:
        return this.array(this.unsigned(token - Token.Array16 + 1), depth + 1);
      case Token.Map16:
      case Token.Map32:
        return this.map(this.unsigned(token - Token.Map16 + 1), depth + 1);
      case Token.FixExt1:
        return this.shortExtension(depth);
      default:
        return this.binary(token);
    }
  }

  /** Passes over `length` bytes and returns where they start. */
  private take(length: number): number {
    const { at } = this;
    if (length > this.bytes.length - at) throw cutOff();
    this.at = at + length;
    return at;
  }

  /** A number of 2 ** `scale` bytes. */
  private unsigned(scale: number): number {
    if (scale === 0) return this.bytes[this.take(1)];
    return scale === 1 ? this.view.getUint16(this.take(2)) : this.view.getUint32(this.take(4));
  }

  private int64(at: number, isSigned: boolean): number | bigint {
    const { view } = this;
    const near = (isSigned ? view.getInt32(at) : view.getUint32(at)) * 2 ** 32 + view.getUint32(at + 4);
    if (Math.abs(near) < MAX_EXACT && !this.records) return near;
    const exact = isSigned ? view.getBigInt64(at) : view.getBigUint64(at);
    return exact >= -MAX_EXACT && exact <= MAX_EXACT && !this.records ? near : exact;
  }

  private string(length: number): string {
    const { bytes, view } = this;
    const start = this.take(length);
    const end = this.at;
    this.budget.spend(Memory.Small);
    let at = start;
    while (at + 4 <= end && (view.getInt32(at) & 0x80808080) === 0) at += 4;
    while (at < end && bytes[at] < 0x80) at++;
    if (at < end) return this.utf8(start, end);
    if (length > COPIED_LENGTH) return readNarrow(bytes, start, end);
    if (end > this.windowEnd) {
      this.windowEnd = Math.min(start + WINDOW_BYTES, bytes.length);
      this.window = readNarrow(bytes, start, this.windowEnd);
    }
    const offset = start - this.windowEnd + this.window.length;
    return this.window.slice(offset, offset + length);
  }

  private utf8(start: number, end: number): string {
    const text = decodeValidUtf8(this.bytes.subarray(start, end));
    if (text === undefined) throw malformed('a string that is not UTF-8', start);
    return text;
  }

  private binary(token: number): Uint8Array | Date {
    if (token < Token.Bin8) throw malformed('0xc1, which MessagePack never uses,', this.at - 1);
    this.addObject(Memory.Object);
    if (token < Token.Ext8) this.budget.spend(0, Time.Container);
    if (token >= Token.FixExt1) return this.timestamp(1 << (token - Token.FixExt1));
    if (token >= Token.Ext8) return this.timestamp(this.unsigned(token - Token.Ext8));
    const start = this.take(this.unsigned(token - Token.Bin8));
    return copyOf(this.bytes.subarray(start, this.at));
  }

  /** An extension with one byte of data. */
  private shortExtension(depth: number): unknown {
    const at = this.take(2);
    const type = this.view.getInt8(at);
    const data = this.bytes[at + 1];
    if (type === Msgpackr.Undefined && data === 0) return undefined;
    if (type === Msgpackr.Record && data >= FIRST_RECORD_ID && data <= LAST_RECORD_ID)
      return this.define(data, depth + 1);
    this.addObject(Memory.Object);
    if (type === TIMESTAMP && data === Msgpackr.InvalidDate) return new Date(NaN);
    this.at = at;
    return this.timestamp(1);
  }

  /** The keys of a record, and the first object that has them. */
  private define(id: number, depth: number): Fields {
    const { at } = this;
    if (this.records === undefined) {
      this.records = [];
      if (depth > 1) throw READ_AGAIN;
    }
    const token = this.bytes[at];
    if (token === undefined) throw cutOff();
    const isArray = (token & 0xf0) === Token.FixArray || token === Token.Array16 || token === Token.Array32;
    const keys = isArray ? (this.value(depth - 1) as unknown[]) : undefined;
    if (!keys?.every((key) => typeof key === 'string')) throw malformed('a record without a list of keys', at);
    if (keys.length >= MAX_PROPERTIES) throw tooManyKeys();
    this.objects--;
    // New keys cost most: the engine stores each, and makes a hidden class for it.
    this.budget.spend(Memory.Object, 6 * Time.Key * keys.length);
    this.records[id] = layoutOf(keys);
    return this.record(id, depth);
  }

  private record(id: number, depth: number): Fields {
    const layout = this.records?.[id];
    if (!layout) throw malformed('a msgpackr record that this value does not define', this.at - 1);
    const { keys, isPlain } = layout;
    this.open(keys.length, 0, depth);
    this.budget.spend(layout.bytes, layout.nanoseconds);
    const record: Fields = {};
    for (const key of keys) {
      if (isPlain) record[key] = this.value(depth);
      else setPlain(record, key, this.value(depth));
    }
    return record;
  }

  private timestamp(length: number): Date {
    const { view } = this;
    const at = this.take(1 + length);
    const type = view.getInt8(at);
    if (type !== TIMESTAMP) throw malformed(`extension type ${type}, which is not the standard timestamp,`, at);
    if (length !== 4 && length !== 8 && length !== 12) throw malformed(`a timestamp of ${length} bytes`, at);
    const first = view.getUint32(at + 1);
    if (length === 4) return new Date(1000 * first);
    const nanoseconds = length === 8 ? first >>> 2 : first;
    const seconds = length === 8 ? (first & 3) * 2 ** 32 + view.getUint32(at + 5) : Number(this.int64(at + 5, true));
    if (nanoseconds >= 1e9 || Math.abs(seconds + nanoseconds / 1e9) > MAX_SECONDS) {
      throw malformed('a timestamp that no Date can hold', at);
    }
    return new Date(1000 * seconds + nanoseconds / 1e6);
  }

  private addObject(cost: number): void {
    this.budget.spend(cost);
    // The key of a mark may come after its other members, so each open map may still turn out to be one.
    if (++this.objects > this.limits.maxObjects) this.checkObjects(MAX_NESTING);
  }

  private checkObjects(marksToCome: number): void {
    const { maxObjects } = this.limits;
    if (this.objects - PARTS_OF_A_MARK * (this.marks + marksToCome) > maxObjects)
      throw overLimit('maxObjects', maxObjects);
  }

  /** Accounts for a container before anything is allocated for it. */
  private open(values: number, cost: number, depth: number): void {
    this.valuesLeft -= values;
    if (this.valuesLeft < 0) throw cutOff();
    if (depth > MAX_NESTING) throw tooLarge(`is nested more than ${MAX_NESTING} deep; flatten it`);
    if (values > Bound.Elements) throw tooLarge(`has more than ${Bound.Elements} values in one array or map; split it`);
    this.addObject(Memory.Object + cost);
  }

  private array(length: number, depth: number): unknown[] {
    this.open(length, Memory.Element * length, depth);
    if (length > MAX_PREALLOCATED) this.budget.reserve(0, Time.Element * length);
    const array = length <= MAX_PREALLOCATED ? new Array(length) : [];
    const { marks } = this;
    for (let i = 0; i < length; i++) array[i] = this.value(depth);
    return this.marks === marks ? array : this.mark(array);
  }

  private map(size: number, depth: number): object | undefined {
    if (this.records) return this.literalMap(size, depth);
    const { marks } = this;
    const map = this.pairs(size, depth);
    if (this.marks === marks) return map;
    if (size !== 1 || (map as Fields)[MARK] !== 'undefined') return this.mark(map);
    this.marks--;
    this.objects--;
    return undefined;
  }

  /** A `Map`, whatever its keys are. */
  private literalMap(size: number, depth: number): Map<unknown, unknown> {
    this.open(2 * size, Memory.Heavy + Memory.Key * size, depth);
    const map = new Map<unknown, unknown>();
    for (let left = size; left > 0; left--) this.addEntry(map, this.value(depth), depth);
    return map;
  }

  private addEntry(map: Map<unknown, unknown>, key: unknown, depth: number): void {
    this.budget.spend(0, Time.Key);
    chargeCollisions(this.budget, map, key);
    map.set(key, this.value(depth));
  }

  private mark<Container extends object>(container: Container): Container {
    this.marked ??= new Set();
    this.marked.add(container);
    return container;
  }

  private pairs(size: number, depth: number): object {
    this.open(2 * size, 0, depth);
    this.budget.spend(Memory.Key * size, Time.Element * size);
    if (size >= MAX_PROPERTIES) return this.anyMap({}, size, this.value(depth), depth);
    const record: Fields = {};
    for (let left = size; left > 0; left--) {
      const key = this.key(depth);
      if (typeof key !== 'string') return this.anyMap(record, left, key.odd, depth);
      record[key] = this.value(depth);
    }
    return record;
  }

  /** The next key, as it is if it can simply be assigned to. */
  private key(depth: number): string | { odd: unknown } {
    const { bytes, at } = this;
    const length = bytes[at] - Token.FixStr;
    let slot = -1;
    if (length > 0 && length < 32 && at + length < bytes.length) {
      const sample = bytes[at + 1] | (bytes[at + 1 + (length >> 1)] << 8) | (bytes[at + length] << 16) | (length << 24);
      slot = Math.imul(sample, 0x9e3779b1) >>> (32 - KEY_SLOT_BITS);
      const known = this.keys[slot];
      let same = 0;
      if (known.length === length) while (same < length && known.charCodeAt(same) === bytes[at + 1 + same]) same++;
      if (same === length) {
        this.at = at + 1 + length;
        return known;
      }
    }
    this.budget.spend(0, 2 * Time.Key);
    const key = this.value(depth);
    if (typeof key !== 'string' || isOddKey(key)) return { odd: key };
    if (isMarkKey(key)) this.marks++;
    // Only in ASCII is each character its byte.
    else if (slot >= 0 && key.length === length) this.keys[slot] = key;
    return key;
  }

  /** The rest of a map, from `firstKey` on. An object would put keys that are numbers first, and a `Map` must not. */
  private anyMap(before: Fields, size: number, firstKey: unknown, depth: number): object {
    this.budget.spend(Memory.Heavy);
    const map = new Map<unknown, unknown>(Object.entries(before));
    let isRecord = true;
    for (let i = 0; i < size; i++) {
      const key = i === 0 ? firstKey : this.value(depth);
      if (typeof key !== 'string') isRecord = false;
      else if (isMarkKey(key)) this.marks++;
      // The entry may yet have to be moved to an object.
      this.budget.reserve(0, isRecord ? Time.Key : 0);
      this.addEntry(map, key, depth);
    }
    if (!isRecord) return map;
    if (map.size >= MAX_PROPERTIES) throw tooManyKeys();
    const record: Fields = {};
    for (const [key, value] of map) setPlain(record, key as string, value);
    return record;
  }
}

/** The bytes of each value, where values follow one another as they do in a log. */
export function* splitValues(bytes: Uint8Array, limits: Limits): Generator<Uint8Array, void> {
  let hasRecords = false;
  for (let start = 0; start < bytes.length; ) {
    const unpacker = new Unpacker(bytes, start, limits);
    // In a stream of msgpackr's, a value may use the records of an earlier one. Their ids must not pass for integers.
    if (hasRecords) unpacker.records = [];
    unpacker.read();
    hasRecords = unpacker.records !== undefined;
    yield bytes.subarray(start, unpacker.at);
    start = unpacker.at;
  }
}

function malformed(what: string, offset: number): CablegramError {
  return new CablegramError('MALFORMED', `The MessagePack has ${what} at byte ${offset}`);
}

function tooLarge(how: string): CablegramError {
  return new CablegramError('LIMIT', `The MessagePack ${how}`);
}

function tooManyKeys(): CablegramError {
  return tooLarge(`has ${MAX_PROPERTIES} string keys or more in one map; split it`);
}

function cutOff(): CablegramError {
  return new CablegramError('INCOMPLETE', 'The MessagePack is cut off in the middle of a value');
}
