// Every call into msgpackr, set up to read and write nothing but standard MessagePack.
import { type Options, Packr, Unpackr } from 'msgpackr';
import type { ScanResult } from './scan.ts';

/** msgpackr holds on to its last buffer in each direction. Above this size, it is made to let go. */
const KEPT_BYTES = 4 << 20;

const packr = new Packr({
  useRecords: false,
  variableMapSize: true,
  structuredClone: false,
  useToJSON: false,
  writeFunction() {
    throw new TypeError('A getter gave a function');
  },
} as Options);

// The typings lack 'auto', which gives a number where that is exact and a bigint elsewhere.
const READING = { useRecords: false, structuredClone: false, int64AsType: 'auto' as 'number' };
const asObjects = new Unpackr({ ...READING, mapsAsObjects: true, copyBuffers: true });
const asMaps = new Unpackr({ ...READING, mapsAsObjects: false });

/** The bytes are the caller's own. */
export function pack(data: unknown): Uint8Array {
  const shared = packr.pack(data);
  const bytes = new Uint8Array(shared);
  // Inside another call to msgpackr, as from a getter, each call has a new buffer, and the outer one must be left alone.
  if (isLarge(shared) && isLarge(packr.pack(null))) packr.useBuffer(freshBuffer());
  return bytes;
}

function isLarge({ buffer }: Uint8Array): boolean {
  return buffer.byteLength > KEPT_BYTES;
}

function freshBuffer(): Buffer {
  return globalThis.Buffer?.alloc(KEPT_BYTES / 4) ?? new Uint8Array(KEPT_BYTES / 4);
}

/** Slots for elements that a message may waste: so many, and so many for each of its values. */
const FREE_SLOTS = 1 << 16;
const FREE_SLOTS_PER_VALUE = 8;
/** From 2²³ properties on, V8 takes seconds to add each one. */
const MAX_PROPERTIES = 2 ** 22;

/** Whether msgpackr would get the message's objects wrong, or make them at a cost out of all proportion. */
export function needsMaps({ hasOddKeys, bomStrings, indexSlots, values, widestMap }: ScanResult): boolean {
  const isCostly = indexSlots > FREE_SLOTS + FREE_SLOTS_PER_VALUE * values || widestMap > MAX_PROPERTIES;
  return hasOddKeys || bomStrings.length > 0 || isCostly;
}

/** The most memory that `unpack` takes, in bytes. At worst, each key of an object gives it a new hidden class. */
export function costOfUnpacking(found: ScanResult): number {
  const { values, strings, pairs, objects, indexSlots, bomStrings } = found;
  const common = 8 * (values - 2 * pairs) + 32 * Math.max(strings - pairs, 0);
  if (!needsMaps(found)) return common + 120 * pairs + 64 * objects + 12 * indexSlots;
  return (common + 90 * pairs + 200 * objects) * (bomStrings.length > 0 ? 2 : 1) + 200 * bomStrings.length;
}

/** Reads a message that passed `scan`. Its maps become objects, or all become `Map`s if it `needsMaps`. */
export function unpack(bytes: Uint8Array, found: ScanResult): unknown {
  // msgpackr adds a property to its input, and gives bins the input's class: so it gets a plain view of its own.
  const view = new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
  const data = needsMaps(found) ? unpackExactly(view, found.bomStrings) : asObjects.unpack(view);
  if (isLarge(bytes)) asObjects.unpack(Uint8Array.of(0));
  return data;
}

const STR_8 = 0xd9;
const BIN_8 = 0xc4;

/**
 * Without its native add-on, msgpackr drops the byte-order mark from a long string. Such strings are given to it as
 * bins, whose header has the same layout, and are known afterwards by where they lie.
 */
function unpackExactly(bytes: Uint8Array, bomStrings: number[]): unknown {
  if (bomStrings.length === 0) return asMaps.unpack(bytes);
  const copy = bytes.slice();
  const starts = new Set(bomStrings.map((at) => at + 1 + 2 ** (bytes[at] - STR_8)));
  for (const at of bomStrings) copy[at] += BIN_8 - STR_8;
  const decoder = new TextDecoder('utf-8', { ignoreBOM: true });
  const restore = (data: unknown): unknown => {
    if (data instanceof Uint8Array) return starts.has(data.byteOffset) ? decoder.decode(data) : data;
    if (data instanceof Map) return new Map([...data].map(([key, value]) => [restore(key), restore(value)]));
    return Array.isArray(data) ? data.map(restore) : data;
  };
  return restore(asMaps.unpack(copy));
}
