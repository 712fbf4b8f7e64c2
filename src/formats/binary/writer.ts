// Writes the body of a message. reader.ts mirrors it case by case.
import type { Layout } from '../../../protocol/layout.ts';
import { BINARY_TYPES, Bound, ELEMENT_BYTES, ERROR_TYPES, Short, Tag } from '../../../protocol/tags.ts';
import { writeVarint } from '../../../protocol/varint.ts';
import { copyOfArray, elementOf, fillGaps, lengthOf, valuesOf } from '../../core/elements.ts';
import { overLimit } from '../../core/limits.ts';
import { symbolKey } from '../../core/value-error.ts';
import { bytesOf, copyOf } from '../../values/binary-data.ts';
import type { Builtin } from '../../values/builtins.ts';
import { EXPORTED, type FieldChecks, type Plan, type Strategy } from '../../values/classes.ts';
import { type Exported, type Exporter, isAttachment, LateBytes, NO_EXPORTS } from '../../values/exports.ts';
import { REFERENCE } from '../../values/leaves.ts';
import { type Fields, sparseKeys } from '../../values/properties.ts';
import { entriesOf, isBare, membersOf } from '../../values/reflect.ts';
import type { Saver } from '../../values/saver.ts';
import { BlockWriter } from './block-section.ts';
import { type Identity, meet, UNSEEN } from './identity.ts';
import { tooManyElements } from './input.ts';
import { writeNumbers } from './number-arrays.ts';
import { checkBatch, checkSize, counted, type Output, room, writeBigInt, writeNumber, writeString } from './output.ts';
import type { Setup } from './setup.ts';
import type { Workspace } from './workspace.ts';
import { chooseShape, type MessageShapes, type WriterShape } from './writer-shapes.ts';

/** Writes what follows a container's head. */
type Body = (at: number, depth: number) => number;

const { getPrototypeOf, keys: keysOf, prototype: OBJECT } = Object;
const FEW_ENTRIES = 128;
const { isArray, prototype: ARRAY } = Array;

/** All that is known about the message that is being written. */
export interface Writer extends Output, MessageShapes, Identity {
  readonly space: Workspace<WriterShape>;
  readonly setup: Setup;
  readonly root: unknown;
  readonly exporter: Exporter;
  /** Whether large blocks travel out of band, as on a channel. */
  detaches: boolean;
  looksForSymbols: boolean;
  objectCount: number;
  hasReferences: boolean;
  blocks: BlockWriter | null;
  /** What travels beside the message and arrives as it is. */
  attachments: unknown[] | null;
  /** In `clone`, what to write in the place of objects that have been copied already. */
  standIns: ReadonlyMap<object, object> | null;
  later: Body[] | null;
  deepObjects: Set<object> | null;
  saver: Saver | null;
}

export function saverOf(writer: Writer): Saver {
  const { setup, root, limits, exporter } = writer;
  writer.saver ??= setup.classes.saver({ root, options: setup.options, maxObjects: limits.maxObjects, exporter });
  return writer.saver;
}

/** Writes a value, then the bodies that were put off, and returns the length. */
export function writeBody(writer: Writer, value: unknown): number {
  let at = writeValues(writer, [value], 0, 0);
  if (writer.later !== null) at = writeLater(writer, writer.later, at);
  if (writer.hasReferences) writer.saver?.checkCreatable();
  return checkBatch(writer, at);
}

function writeLater(writer: Writer, bodies: readonly Body[], start: number): number {
  let at = start;
  for (const body of bodies) {
    room(writer, at);
    at = body(at, 1);
  }
  return at;
}

/** `values` is never the user's own array. `depth` counts the containers around them. */
function writeValues(writer: Writer, values: readonly unknown[], start: number, depth: number): number {
  let at = start;
  for (let i = 0; i < values.length; i++) {
    if (at > writer.safe) room(writer, at);
    const value = values[i];
    if (typeof value === 'string') at = writeString(writer, value, at);
    else if (typeof value === 'number') at = writeNumber(writer, value, at);
    else if (typeof value === 'boolean') writer.bytes[at++] = value ? Tag.True : Tag.False;
    else if (value === null) writer.bytes[at++] = Tag.Null;
    else if (typeof value === 'object') at = writeObject(writer, value, at, depth);
    else at = writeRare(writer, value, at, depth);
  }
  return at;
}

/**
 * The twin of `writeValues` for a plain record. It makes no array, and writes each field before it reads the next, whose
 * getter may reuse the memory.
 */
function writePlainFields(
  writer: Writer,
  record: Fields,
  keys: readonly string[],
  start: number,
  depth: number,
): number {
  let at = start;
  let done = 0;
  for (const key in record) {
    // A getter has deleted a key, or this one is inherited.
    if (done === keys.length || key !== keys[done]) break;
    done++;
    if (at > writer.safe) room(writer, at);
    const value = record[key];
    if (typeof value === 'string') at = writeString(writer, value, at);
    else if (typeof value === 'number') at = writeNumber(writer, value, at);
    else if (typeof value === 'boolean') writer.bytes[at++] = value ? Tag.True : Tag.False;
    else if (value === null) writer.bytes[at++] = Tag.Null;
    else if (typeof value === 'object') at = writeObject(writer, value, at, depth);
    else at = writeRare(writer, value, at, depth);
  }
  return done === keys.length ? at : writeValues(writer, valuesOf(record, keys.slice(done), false), at, depth);
}

function writeRare(writer: Writer, value: unknown, at: number, depth: number): number {
  if (typeof value === 'bigint') return writeBigInt(writer, value, at);
  if (typeof value === 'function' && saverOf(writer).exported(value)) return writeObject(writer, value, at, depth);
  writer.bytes[at] = value === undefined ? Tag.Undefined : Tag.Symbol;
  return value === undefined ? at + 1 : writeString(writer, symbolKey(value), at + 1);
}

function writeObject(writer: Writer, given: object, at: number, depth: number): number {
  const object = writer.standIns === null ? given : (writer.standIns.get(given) ?? given);
  const number = writer.setup.options.references ? meet(writer, object) : UNSEEN;
  if (number !== UNSEEN) {
    writer.hasReferences = true;
    return counted(writer, Tag.Reference, number, at);
  }
  if (++writer.objectCount > writer.limits.maxObjects) throw overLimit('maxObjects', writer.limits.maxObjects);
  const prototype: object | null = getPrototypeOf(object);
  if (prototype === ARRAY && isArray(object)) return writeArray(writer, object, at, depth);
  if (prototype !== OBJECT) return writeInstance(writer, object, prototype, at, depth);
  const keys = keysOf(object);
  // By default, symbol keys are looked for only where an object has no others.
  if ((keys.length === 0 || writer.looksForSymbols) && hasSymbols(object))
    return writeOther(writer, object, saverOf(writer).strategyOf(object), at, depth);
  return writeRecord(writer, object, 'object', keys, true, undefined, at, depth);
}

const hasSymbols = (object: object): boolean => Object.getOwnPropertySymbols(object).length > 0;

function writeInstance(writer: Writer, object: object, prototype: object | null, at: number, depth: number): number {
  if (typeof object === 'function') return writeOther(writer, object, EXPORTED, at, depth);
  const strategy = writer.setup.classes.strategyOf(prototype, writer.exporter.cloning === true, object);
  if (strategy?.kind === 'leaf') return writeBuiltin(writer, object, strategy, at, depth);
  if (strategy?.kind === 'instance' && strategy.own !== undefined) {
    const listed = strategy.own.keysOf(object);
    const keys = listed ?? keysOf(object);
    if (!((keys.length === 0 || writer.looksForSymbols) && hasSymbols(object))) {
      if (strategy.create) saverOf(writer).created.push(object);
      return writeRecord(writer, object, strategy.label, keys, listed === undefined, strategy, at, depth);
    }
  }
  return writeOther(writer, object, saverOf(writer).strategyOf(object), at, depth);
}

/** `areOwn` says that `keys` are all the record's own, as of now. `contents` is what it holds as a built-in. */
function writeRecord(
  writer: Writer,
  record: object,
  of: Layout['of'],
  keys: readonly string[],
  areOwn: boolean,
  plan: Plan | undefined,
  at: number,
  depth: number,
  contents?: unknown,
): number {
  const shape = chooseShape(writer, of, keys, plan);
  if (shape.isUsual && shape.number < Short.Records && depth < Bound.Depth) {
    writer.bytes[at] = Tag.ShortRecord + shape.number;
    if (of === 'object') return writePlainFields(writer, record as Fields, keys, at + 1, depth + 1);
    return writeValues(writer, valuesOf(record, keys, areOwn), at + 1, depth + 1);
  }
  return writeUnusualRecord(writer, record, shape, keys, areOwn, contents, at, depth);
}

function writeUnusualRecord(
  writer: Writer,
  record: object,
  shape: WriterShape,
  keys: readonly string[],
  areOwn: boolean,
  contents: unknown,
  start: number,
  depth: number,
): number {
  const isDeep = depth >= Bound.Depth;
  let at = isDeep
    ? putOff(writer, record, (at, depth) => writeFields(writer, record, shape, keys, false, contents, at, depth), start)
    : start;
  if (shape.number < Short.Records) writer.bytes[at++] = Tag.ShortRecord + shape.number;
  else at = counted(writer, Tag.Record, shape.number, at);
  return isDeep ? at : writeFields(writer, record, shape, keys, areOwn, contents, at, depth + 1);
}

function writeFields(
  writer: Writer,
  record: object,
  shape: WriterShape,
  keys: readonly string[],
  areOwn: boolean,
  contents: unknown,
  start: number,
  depth: number,
): number {
  let at: number;
  if (shape.layout.keys === undefined) {
    at = writeEntries(writer, record, keys, start, depth, areOwn, shape.plan?.own?.checksFor(keys));
  } else if (shape.layout.of === 'object') {
    at = writePlainFields(writer, record as Fields, keys, start, depth);
  } else {
    const values = valuesOf(record, keys, areOwn);
    const { checks } = shape;
    if (checks !== undefined) for (let i = 0; i < values.length; i++) checks[i]?.enforce(record, values[i]);
    at = writeValues(writer, values, start, depth);
  }
  return contents === undefined ? at : writeValues(writer, [contents], at, depth);
}

function writeEntries(
  writer: Writer,
  holder: object,
  keys: readonly string[],
  start: number,
  depth: number,
  areOwn = false,
  checks?: FieldChecks,
): number {
  // The engine would sort the keys of a large dictionary again.
  const values = valuesOf(holder, keys, areOwn && keys.length < FEW_ENTRIES);
  const pairs: unknown[] = new Array(2 * keys.length);
  for (let i = 0; i < keys.length; i++) {
    pairs[2 * i] = keys[i];
    pairs[2 * i + 1] = values[i];
    checks?.[i]?.enforce(holder, values[i]);
  }
  return writeValues(writer, pairs, writeVarint(room(writer, start), start, keys.length), depth);
}

function writeArray(writer: Writer, array: unknown[], at: number, depth: number): number {
  const length = lengthOf(array);
  const named = writer.setup.options.arrayProperties ? sparseKeys(array, true) : undefined;
  const first = named === undefined && length > 1 && length <= Bound.Elements ? elementOf(array, 0) : undefined;
  if (typeof first === 'number') {
    const end = writeNumbers(writer, array, length, first, at);
    if (end !== at) return end;
  }
  if (named !== undefined || length >= Short.Arrays || depth >= Bound.Depth)
    return writeLongArray(writer, array, named, at, depth);
  writer.bytes[at] = Tag.ShortArray + length;
  if (length === 0) return at + 1;
  const elements = copyOfArray(array, length);
  if (elements.includes(undefined)) return writeGappedArray(writer, array, elements, at, depth);
  return writeValues(writer, elements, at + 1, depth + 1);
}

/** For a short array that has holes, or `undefined`, among its elements. */
function writeGappedArray(writer: Writer, array: unknown[], elements: unknown[], at: number, depth: number): number {
  fillGaps(elements, array);
  const keys = sparseKeys(elements, false);
  return keys
    ? writeSparse(writer, array, elements, keys, at, depth)
    : writeValues(writer, elements, at + 1, depth + 1);
}

function writeSparse(
  writer: Writer,
  array: object,
  elements: unknown[],
  keys: string[],
  start: number,
  outer: number,
): number {
  const { length } = elements;
  return writeContainer(writer, array, Tag.Sparse, start, outer, (at, depth) =>
    writeEntries(writer, elements, keys, writeVarint(writer.bytes, at, length), depth),
  );
}

function writeLongArray(
  writer: Writer,
  array: unknown[],
  named: string[] | undefined,
  start: number,
  outer: number,
): number {
  const { length } = array;
  // Before it is copied, since it may have billions of holes.
  const keys = named ?? sparseKeys(array, false);
  if (keys) return writeSparse(writer, array, array, keys, start, outer);
  if (length > Bound.Elements) throw tooManyElements();
  const elements = copyOfArray(array, length);
  if (elements.includes(undefined)) fillGaps(elements, array);
  return writeContainer(writer, array, Tag.Array, start, outer, (at, depth) =>
    writeValues(writer, elements, writeVarint(writer.bytes, at, length), depth),
  );
}

/** Writes a tag, and the body now or later. An error has its class's code after the tag. */
function writeContainer(
  writer: Writer,
  object: object,
  tag: Tag,
  start: number,
  depth: number,
  body: Body,
  code?: number,
): number {
  let at = depth >= Bound.Depth ? putOff(writer, object, body, start) : start;
  writer.bytes[at++] = tag;
  if (code !== undefined) writer.bytes[at++] = code;
  return depth >= Bound.Depth ? at : body(at, depth + 1);
}

function putOff(writer: Writer, object: object, body: Body, at: number): number {
  if (!writer.setup.options.references) {
    // A cycle has no end, so sooner or later it puts one object off twice. Only then is the whole graph searched.
    writer.deepObjects ??= new Set();
    if (writer.deepObjects.has(object)) saverOf(writer).refuseCycles();
    else writer.deepObjects.add(object);
  }
  writer.later ??= [];
  writer.later.push(body);
  writer.bytes[at] = Tag.Later;
  return at + 1;
}

function writeOther(writer: Writer, object: object, strategy: Strategy, at: number, depth: number): number {
  if (strategy.kind === 'exported') return writeExported(writer, object, at, depth);
  if (strategy.kind !== 'instance' && strategy.kind !== 'unknown')
    return writeBuiltin(writer, object, strategy, at, depth);
  const plan = strategy.kind === 'instance' ? strategy : undefined;
  if (plan?.create && !plan.leaf) saverOf(writer).created.push(object);
  // The hook may fill a buffer again that an earlier call returned a view on.
  if (plan?.hasSaveHook) writer.blocks?.copyBorrowed();
  const { label, state, keys, contents } = saverOf(writer).save(object, strategy);
  return writeRecord(writer, state, label, keys, false, plan, at, depth, contents);
}

function writeExported(writer: Writer, object: object, at: number, depth: number): number {
  const standIn = saverOf(writer).exported(object) as Exported;
  if (standIn instanceof LateBytes) return writeBinary(writer, standIn.bytes, 'Uint8Array', at, true);
  if (!isAttachment(standIn)) {
    const plan = saverOf(writer).leafPlan(REFERENCE);
    const { label, state, keys } = saverOf(writer).save(standIn, plan);
    return writeRecord(writer, state, label, keys, false, plan, at, depth);
  }
  writer.attachments ??= [];
  writer.attachments.push(standIn.value);
  writer.bytes[at] = Tag.Attachment;
  return at + 1;
}

function writeBuiltin(
  writer: Writer,
  object: object,
  { kind, type, leaf }: Builtin,
  start: number,
  outer: number,
): number {
  if (leaf !== undefined) {
    writer.bytes[start] = leaf.tag as Tag;
    return writeValues(
      writer,
      leaf.parts.map(([, read]) => read(object as never, NO_EXPORTS)),
      start + 1,
      outer,
    );
  }
  if (kind === 'bytes') return writeBinary(writer, bytesOf(object), type, start, false);
  if (kind === 'array') return writeArray(writer, object as unknown[], start, outer);
  if (kind === 'object')
    return writeRecord(
      writer,
      object,
      isBare(object) ? 'null' : 'object',
      keysOf(object),
      true,
      undefined,
      start,
      outer,
    );
  return kind === 'error'
    ? writeError(writer, object, type, start, outer)
    : writeCollection(writer, object, kind === 'map', start, outer);
}

function writeCollection(writer: Writer, object: object, isMap: boolean, start: number, outer: number): number {
  const values = isMap ? entriesOf(object) : membersOf(object);
  const count = isMap ? values.length / 2 : values.length;
  const body: Body = (at, depth) => writeValues(writer, values, writeVarint(writer.bytes, at, count), depth);
  return writeContainer(writer, object, isMap ? Tag.Map : Tag.Set, start, outer, body);
}

function writeError(writer: Writer, error: object, type: string, start: number, outer: number): number {
  const body: Body = (at, depth) => {
    const { hidden, fields } = saverOf(writer).errorParts(error, type);
    return writeEntries(writer, fields, keysOf(fields), writeEntries(writer, hidden, keysOf(hidden), at, depth), depth);
  };
  return writeContainer(writer, error, Tag.Error, start, outer, body, ERROR_TYPES.indexOf(type));
}

function writeBinary(writer: Writer, data: Uint8Array, type: string, at: number, isLate: boolean): number {
  const code = BINARY_TYPES.indexOf(type);
  writer.blocks ??= new BlockWriter(writer.detaches);
  const { blocks, passed } = writer;
  checkSize(writer, blocks.size + blocks.detachedBytes + data.length);
  if (passed !== null) {
    passed.push(copyOf(data));
    blocks.detachedBytes += data.length;
  }
  const isInBand = passed === null && blocks.add(data, ELEMENT_BYTES[code], isLate, writer.saver?.hasSaved === true);
  writer.bytes[at] = isInBand ? Tag.Binary : Tag.BinaryOutOfBand;
  writer.bytes[at + 1] = code;
  return writeVarint(writer.bytes, at + 2, data.length);
}
