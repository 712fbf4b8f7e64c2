// Reads the body of a message. It mirrors writer.ts case by case.
import { malformed, overrun, readByte, readVarint } from '../../../protocol/cursor.ts';
import { BINARY_TYPES, Bound, ELEMENT_BYTES, Short, Tag } from '../../../protocol/tags.ts';
import { Memory, Time, tableOf } from '../../core/costs.ts';
import { MAX_PREALLOCATED } from '../../core/elements.ts';
import { overLimit } from '../../core/limits.ts';
import { isBytes, makeBinary } from '../../values/binary-data.ts';
import type { InstanceShape, Loader } from '../../values/classes.ts';
import type { Importer } from '../../values/exports.ts';
import type { Fields } from '../../values/properties.ts';
import { isObject } from '../../values/reflect.ts';
import { type PartReader, readBody, readEntries, readHead, readLeaf } from './builtin-reader.ts';
import { claim, readBigInt, readNumber, readRepeat, readString, spend } from './input.ts';
import { readNumbers } from './number-arrays.ts';
import { ReaderShape, WIDE_KEYS } from './reader-shapes.ts';
import type { RecordFactory } from './record-factory.ts';
import type { Setup } from './setup.ts';

/** From this many fields on, every object is a table. */
const MAX_COMPACT = 1020;

/** All that is known about the message that is being read. */
export interface Reader extends PartReader {
  readonly setup: Setup;
  shapes: readonly ReaderShape[];
  borrow: boolean;
  foreignOrder: boolean;
  blocksAt: number;
  blocksEnd: number;
  /** What travels out of band: large blocks on a channel, and strings too in `clone`. */
  outOfBand: readonly unknown[] | null;
  outOfBandAt: number;
  importer: Importer | null;
  objectCount: number;
  /** Every object so far by its number, if the message has references. A record is its shape until it has been made. */
  objects: object[] | null;
  /** The number of the container that is being read at each depth, if the message has references. */
  path: number[] | null;
  /** Counts the values read that may be incomplete. If it did not rise during a record, its hooks can run at once. */
  unsettled: number;
  later: (() => void)[] | null;
  loader: Loader | null;
}

export const PARTS: PartReader['parts'] = { value: readValue, primitive: readPrimitive, text: readText };

function loaderOf(reader: Reader): Loader {
  reader.loader ??= reader.setup.classes.loader({
    cloning: reader.cloning,
    importer: reader.importer ?? undefined,
    isLinked: reader.objects !== null,
    budget: { spend: (bytes, nanoseconds) => spend(reader, bytes, nanoseconds) },
  });
  return reader.loader;
}

/** Reads the root, then the bodies that were put off, and completes the instances that had to wait. */
export function readRoot(reader: Reader): unknown {
  const root = readValue(reader, 0);
  if (reader.later !== null) readLater(reader.later);
  const { narrow, wide, outOfBand } = reader;
  if (
    reader.at < reader.end ||
    narrow.start + narrow.offset !== narrow.end ||
    wide.start + 2 * wide.offset !== wide.end ||
    reader.blocksAt !== reader.blocksEnd ||
    (outOfBand !== null && reader.outOfBandAt < outOfBand.length)
  ) {
    throw malformed(reader, 'bytes are left over after the value');
  }
  if (reader.unsettled === 0 || !reader.loader?.finish) return root;
  const walkTime = Time.Heavy * reader.objectCount + Time.PerByte * (reader.end - reader.origin);
  return reader.loader.finish(root, walkTime, reader.hasSparse);
}

function readLater(bodies: readonly (() => void)[]): void {
  for (const read of bodies) read();
}

/** `depth` is the number of containers around the value. */
function readValue(reader: Reader, depth: number): unknown {
  const { at, bytes } = reader;
  if (at >= reader.end) throw overrun(reader);
  const tag: Tag = bytes[at];
  reader.at = at + 1;
  if (tag < Tag.ShortNarrow) return tag;
  if (tag < Tag.Repeat) return readString(reader, reader.narrow, tag - Tag.ShortNarrow);
  if (tag < Tag.ShortArray) return readRepeat(reader, ((tag - Tag.Repeat) << 8) | readByte(reader));
  if (tag < Tag.ShortRecord) return readArray(reader, tag - Tag.ShortArray, depth);
  if (tag < Tag.Uint12) return readRecord(reader, tag - Tag.ShortRecord, depth);
  if (tag < Tag.Undefined) return ((tag - Tag.Uint12) << 8) | readByte(reader);
  if (tag <= Tag.True) return tag === Tag.Null ? null : tag === Tag.Undefined ? undefined : tag === Tag.True;
  if (tag <= Tag.Float64) return readNumber(reader, tag);
  if (tag !== Tag.Narrow && tag !== Tag.Wide) return readRare(reader, tag, depth);
  return readString(reader, tag === Tag.Wide ? reader.wide : reader.narrow, readVarint(reader));
}

function readArray(reader: Reader, declared: number, depth: number): unknown[] {
  const inner = deeper(reader, depth);
  if (declared === 0) return add(reader, []);
  const length = claim(reader, declared);
  const array = add(reader, new Array(length <= MAX_PREALLOCATED ? length : 0));
  if (length > MAX_PREALLOCATED) spend(reader, Memory.Member * length, 0);
  for (let i = 0; i < length; i++) array[i] = readValue(reader, inner);
  return array;
}

function noShape(reader: Reader): never {
  throw malformed(reader, 'a record has a shape that is not defined');
}

function readRecord(reader: Reader, number: number, depth: number): object {
  const shape = number < reader.shapes.length ? reader.shapes[number] : noShape(reader);
  count(reader);
  if (!shape.isUsual || reader.objects !== null || depth >= Bound.Depth)
    return readUnusualRecord(reader, shape, deeper(reader, depth));
  return (shape.factory as RecordFactory).make(readValue, reader, depth + 1);
}

function readRare(reader: Reader, tag: Tag, depth: number): unknown {
  switch (tag) {
    case Tag.Record:
      return readRecord(reader, readVarint(reader), depth);
    case Tag.Array:
      return readArray(reader, readVarint(reader), depth);
    case Tag.Numbers:
      return add(reader, readNumbers(reader));
    case Tag.Reference:
      return readReference(reader, depth);
    case Tag.Binary:
    case Tag.BinaryOutOfBand:
      return add(reader, readBinary(reader, tag === Tag.BinaryOutOfBand));
    case Tag.BigInt:
    case Tag.NegativeBigInt:
      return tag === Tag.BigInt ? readBigInt(reader) : -readBigInt(reader);
    case Tag.Symbol:
      spend(reader, 0, Time.Member);
      return reader.cloning ? Symbol.for(readText(reader)) : reader.setup.classes.symbols.for(readText(reader));
    case Tag.Attachment:
      return readAttachment(reader);
    case Tag.Later:
      return putOff(reader);
  }
  if (tag === Tag.StringOutOfBand && reader.cloning) return reader.outOfBand?.[reader.outOfBandAt++];
  const leaf = readLeaf(reader, tag);
  if (leaf !== undefined) return add(reader, leaf);
  const inner = deeper(reader, depth);
  const container = add(reader, readHead(reader, tag));
  readBody(reader, tag, container, inner);
  return container;
}

function readAttachment(reader: Reader): unknown {
  const imported = reader.importer?.import();
  if (imported === undefined) throw malformed(reader, 'an attachment is missing');
  if (isObject(imported.value)) loaderOf(reader).keep?.(imported.value);
  return add(reader, imported.value as object);
}

function count(reader: Reader): void {
  if (++reader.objectCount > reader.limits.maxObjects) throw overLimit('maxObjects', reader.limits.maxObjects);
}

function add<T extends object>(reader: Reader, object: T): T {
  count(reader);
  reader.objects?.push(object);
  return object;
}

/** Enters the container that will take the next number. */
function deeper(reader: Reader, depth: number): number {
  if (depth >= Bound.Depth) throw malformed(reader, `containers are nested more than ${Bound.Depth} deep`);
  if (reader.path !== null) reader.path[depth] = (reader.objects as object[]).length;
  return depth + 1;
}

function readReference(reader: Reader, depth: number): object {
  const number = readVarint(reader);
  const objects = reader.objects ?? [];
  const path = reader.path as number[];
  if (number >= objects.length) throw malformed(reader, `a reference names object ${number}, which has not come yet`);
  // Until the first cycle, every object is complete but those that are still being read.
  let up = reader.unsettled > 0 ? -1 : depth - 1;
  while (up > 0 && path[up] > number) up--;
  if (up < 0 || path[up] === number) reader.unsettled++;
  const object = objects[number];
  if (object instanceof ReaderShape) objects[number] = (object.factory as RecordFactory).blank();
  return objects[number];
}

function readPrimitive(reader: Reader): unknown {
  const tag = reader.bytes[reader.at];
  const isObjectTag = tag >= Tag.Record ? tag !== Tag.StringOutOfBand : tag >= Tag.ShortArray && tag < Tag.Uint12;
  if (isObjectTag) throw malformed(reader, 'an object stands where a primitive must');
  return readValue(reader, 0);
}

function readText(reader: Reader): string {
  const tag = reader.bytes[reader.at];
  const isShort = tag >= Tag.ShortNarrow && tag < Tag.ShortArray;
  if (isShort || tag === Tag.Narrow || tag === Tag.Wide || tag === Tag.StringOutOfBand)
    return readValue(reader, 0) as string;
  throw malformed(reader, 'a string is missing');
}

function readUnusualRecord(reader: Reader, shape: ReaderShape, depth: number): object {
  const { objects, unsettled } = reader;
  const { factory, width, instance } = shape;
  if (width >= WIDE_KEYS && (factory?.code === undefined || width >= MAX_COMPACT))
    spend(reader, tableOf(width), Time.Member * width);
  if (
    factory === undefined &&
    objects === null &&
    shape.layout.of === 'object' &&
    reader.bytes[reader.at] < WIDE_KEYS
  ) {
    return readSmallDictionary(reader, depth);
  }
  if (factory === undefined || shape.hasHooks) {
    const record = blank(reader, shape);
    const number = objects === null ? 0 : objects.push(record) - 1;
    const made = fill(reader, record, shape, depth, unsettled);
    if (objects !== null) objects[number] = made;
    return made;
  }
  const number = objects === null ? 0 : objects.push(shape) - 1;
  let record = factory.make(readValue, reader, depth);
  if (objects !== null) {
    if (objects[number] !== shape) record = factory.refill(objects[number] as Fields, record);
    objects[number] = record;
  }
  if (instance?.hasChecks) check(reader, record, instance, unsettled);
  return record;
}

function readSmallDictionary(reader: Reader, depth: number): object {
  const count = claim(reader, readVarint(reader));
  spend(reader, Memory.Key * count, Time.Key * count);
  const keys: string[] = new Array(count);
  const values: unknown[] = new Array(count);
  for (let i = 0; i < count; i++) {
    keys[i] = readText(reader);
    values[i] = readValue(reader, depth);
  }
  return reader.setup.dictionaries.make(keys, values);
}

function check(reader: Reader, record: object, instance: InstanceShape, unsettled: number): void {
  if (loaderOf(reader).check?.(record, instance, reader.unsettled === unsettled) === false) reader.unsettled++;
}

/** What stands for a record before its body has been read. */
function blank(reader: Reader, { instance, hasHooks, factory }: ReaderShape): object {
  if (hasHooks) return loaderOf(reader).open(instance as InstanceShape);
  return factory?.blank() ?? Object.create(null);
}

/** Reads the body of what `blank` gave. `unsettled` is the count from before the record's head. */
function fill(reader: Reader, record: object, shape: ReaderShape, depth: number, unsettled: number): object {
  const { factory, instance } = shape;
  if (!shape.hasHooks) {
    if (factory === undefined)
      return readEntries(reader, record, shape.layout.of === 'null' ? null : Object.prototype, depth);
    factory.refill(record as Fields, factory.make(readValue, reader, depth));
    if (instance?.hasChecks) check(reader, record, instance, unsettled);
    return record;
  }
  const state =
    factory === undefined
      ? readEntries(reader, Object.create(null), Object.prototype, depth)
      : factory.make(readValue, reader, depth);
  // Each instance copies its contents, so sharing them would let a small message fill the memory.
  if (shape.hasContents && reader.bytes[reader.at] === Tag.Reference)
    throw malformed(reader, "an instance's contents are shared");
  const contents = shape.hasContents ? readValue(reader, depth) : undefined;
  const made = loaderOf(reader).close(
    record,
    instance as InstanceShape,
    state as Fields,
    contents,
    reader.unsettled === unsettled,
  );
  if (made === undefined) reader.unsettled++;
  return made ?? record;
}

function putOff(reader: Reader): object {
  const tag: Tag = readByte(reader);
  const unsettled = reader.unsettled++;
  spend(reader, Memory.Heavy, Time.Container);
  reader.later ??= [];
  const isShort = tag >= Tag.ShortRecord && tag < Tag.ShortRecord + Short.Records;
  if (!isShort && tag !== Tag.Record) {
    const container = add(reader, readHead(reader, tag));
    reader.later.push(() => readBody(reader, tag, container, 1));
    return container;
  }
  const shape = reader.shapes[isShort ? tag - Tag.ShortRecord : readVarint(reader)] ?? noShape(reader);
  spend(reader, Memory.Key * shape.width, Time.Member * shape.width);
  const record = add(reader, blank(reader, shape));
  reader.later.push(() => fill(reader, record, shape, 1, unsettled));
  return record;
}

function readBinary(reader: Reader, isOutOfBand: boolean): object {
  const code = readByte(reader);
  const length = readVarint(reader);
  const elementBytes = ELEMENT_BYTES[code];
  if (code >= BINARY_TYPES.length || length % elementBytes !== 0)
    throw malformed(reader, 'binary data has a bad type or length');
  spend(reader, Memory.Heavy, Time.Heavy);
  if (isOutOfBand) {
    const block = reader.outOfBand?.[reader.outOfBandAt++];
    if (!isBytes(block) || block.length !== length) throw malformed(reader, 'an out-of-band block is missing');
    const isOwn = reader.cloning || block.buffer.byteLength === length;
    return makeBinary(code, block, isOwn, reader.foreignOrder);
  }
  const start = reader.blocksAt + ((reader.blocksStart - reader.blocksAt) & (elementBytes - 1));
  if (length > reader.blocksEnd - start) throw malformed(reader, 'binary data runs past the end of its section');
  reader.blocksAt = start + length;
  return makeBinary(code, reader.bytes.subarray(start, start + length), reader.borrow, reader.foreignOrder);
}
