// `clone` copies plain data directly. At the first thing that it does not know it stops descending, and leaves a draft,
// part copy and part original, for the writer and the reader to copy. So no getter is read twice.
import { BINARY_TYPES, Bound } from '../../../protocol/tags.ts';
import { copyOfArray, elementOf, fillGap, lengthOf } from '../../core/elements.ts';
import { hasIndex, KeyTree } from '../../core/key-tree.ts';
import type { Limits } from '../../core/limits.ts';
import { bytesOf, isShared, makeBinary } from '../../values/binary-data.ts';
import type { Builtin } from '../../values/builtins.ts';
import { Attachment, type Exporter, importerOf } from '../../values/exports.ts';
import { isBlob, specialLeafOf } from '../../values/leaves.ts';
import { type Fields, sparseKeys } from '../../values/properties.ts';
import { entriesOf, membersOf, tagOf } from '../../values/reflect.ts';
import type { BinaryCodec } from './binary-codec.ts';
import { type Identity, meet, UNSEEN } from './identity.ts';
import { asError, attach, link, newReader } from './message-reader.ts';
import { looksNumeric, readsAsNumbers } from './number-arrays.ts';
import { checkSize } from './output.ts';
import { readRoot } from './reader.ts';
import { ReaderShape } from './reader-shapes.ts';
import { RecordFactory } from './record-factory.ts';
import { MIN_BLOCK_BYTES } from './sink.ts';
import { saverOf, writeBody } from './writer.ts';
import type { WriterShape } from './writer-shapes.ts';

/** A longer list of keys is taken for a dictionary's. */
const MAX_SHAPE_KEYS = 128;
/** Roughly the bytes that the cache of shapes may hold. */
const CACHE_WEIGHT = 1 << 21;
/** More than a key and a value take in the body of a message, so that a copy which fits is within `maxBytes`. */
const VALUE_BYTES = 16;
/** A longer array is searched for holes first: it may have billions. */
const SHORT_ARRAY = 64;

/** A Blob never changes and shared memory is meant to be shared, so a copy may have the very same. */
const CLONING: Exporter = {
  cloning: true,
  sharesMemory: true,
  export(value) {
    if (isBlob(value) || isShared(value)) return new Attachment(value);
    return globalThis.ImageData && tagOf(value) === 'ImageData' ? new Attachment(structuredClone(value)) : undefined;
  },
};

/** What `clone` has learnt for one codec. */
class Factories {
  plain = new KeyTree<RecordFactory>();
  /** Weak, so that a class which `clone` has seen can be collected. */
  byPrototype = new WeakMap<object, KeyTree<RecordFactory>>();
  readonly twins = new WeakMap<WriterShape, ReaderShape>();
  weight = 0;
}

const factoriesOf = /* @__PURE__ */ new WeakMap<BinaryCodec, Factories>();

export function cloneValue(binary: BinaryCodec, value: unknown, limits: Limits): unknown {
  if (binary.options.arrayProperties) return cloneThroughBuffer(binary, value, limits);
  const copier = new Copier(binary, limits);
  let copy: unknown;
  try {
    copy = copier.value(value, 0);
  } catch (thrown) {
    const { classes, options } = binary;
    throw classes.saver({ root: value, options, maxObjects: limits.maxObjects, exporter: CLONING }).explain(thrown);
  }
  return copier.hasStopped
    ? cloneThroughBuffer(binary, value, limits, { root: copy, standIns: copier.standIns() })
    : copy;
}

function factoriesFor(binary: BinaryCodec): Factories {
  let factories = factoriesOf.get(binary);
  if (factories === undefined || factories.weight > CACHE_WEIGHT) {
    factories = new Factories();
    factoriesOf.set(binary, factories);
  }
  return factories;
}

/** Copies anything. With `draft`, it goes on from where the copier stopped. */
export function cloneThroughBuffer(
  binary: BinaryCodec,
  value: unknown,
  limits: Limits,
  draft?: { root: unknown; standIns: ReadonlyMap<object, object> | undefined },
): unknown {
  const writer = binary.beginWriting(value, limits, CLONING);
  const passed: unknown[] = [];
  let length: number | undefined;
  writer.passed = passed;
  writer.looksForSymbols = true;
  writer.standIns = draft?.standIns ?? null;
  try {
    const end = writeBody(writer, draft ? draft.root : value);
    checkSize(writer, end + (writer.blocks?.detachedBytes ?? 0));
    length = end;
    // Strings, binary data and classes pass out of band, and the body is read where it lies.
    const reader = newReader(binary, writer.bytes, 0, length, limits);
    const { twins } = factoriesFor(binary);
    reader.cloning = true;
    reader.elementsLeft = length;
    reader.shapes = (writer.defined ?? []).map((shape) => {
      if (!twins.has(shape)) twins.set(shape, new ReaderShape(shape.layout, shape.definition, binary, shape));
      return twins.get(shape) as ReaderShape;
    });
    attach(reader, passed, importerOf(writer.attachments ?? []));
    if (writer.hasReferences) link(reader);
    return readRoot(reader);
  } catch (thrown) {
    throw length === undefined ? saverOf(writer).explain(thrown) : asError(thrown);
  } finally {
    binary.endWriting(writer);
  }
}

const copyField = (copier: Copier, depth: number, value: unknown): unknown =>
  typeof value === 'string' || typeof value === 'number' ? value : copier.value(value, depth);

class Copier {
  hasStopped = false;
  private readonly identity: Identity | undefined;
  /** By the numbers of their originals. A record is its factory until it has been made. */
  private readonly copies: object[] = [];
  private readonly factories: Factories;
  private objectsLeft: number;
  private valuesLeft: number;

  constructor(
    private readonly binary: BinaryCodec,
    { maxBytes, maxObjects }: Limits,
  ) {
    this.identity = binary.options.references ? { met: [], index: null } : undefined;
    this.factories = factoriesFor(binary);
    this.objectsLeft = maxObjects < 2 ** 29 ? maxObjects | 0 : 2 ** 29;
    this.valuesLeft = maxBytes < 2 ** 32 ? (maxBytes / VALUE_BYTES) | 0 : 2 ** 28;
  }

  /** The copies that stand for the objects which have been read. */
  standIns(): ReadonlyMap<object, object> | undefined {
    return this.identity && new Map(this.identity.met.map((object, number) => [object, this.copies[number]]));
  }

  /** `depth` is the number of containers around the value. */
  value(value: unknown, depth: number): unknown {
    if (typeof value === 'object') return value === null || this.hasStopped ? value : this.object(value, depth);
    const isSmall =
      typeof value === 'bigint'
        ? BigInt.asIntN(96, value) === value
        : typeof value !== 'function' && typeof value !== 'symbol';
    return isSmall ? value : this.stop(value);
  }

  /** Replaces each of the values, which are in an array of our own, by its copy. `original` is the array that they are from. */
  private values(values: unknown[], depth: number, original?: readonly unknown[]): unknown[] {
    for (let i = 0; i < values.length; i++) {
      let value = values[i];
      if (value === undefined && original !== undefined) value = fillGap(values, original, i);
      if (typeof value !== 'string' && typeof value !== 'number' && typeof value !== 'boolean' && value !== undefined) {
        values[i] = this.value(value, depth);
      }
    }
    return values;
  }

  private object(object: object, depth: number): object {
    const number = this.identity === undefined ? UNSEEN : meet(this.identity, object);
    if (number !== UNSEEN) {
      const copy = this.copies[number];
      if (copy instanceof RecordFactory) this.copies[number] = copy.blank();
      return this.copies[number];
    }
    if (depth === Bound.Depth) return this.leave(object);
    const prototype: object | null = Object.getPrototypeOf(object);
    if (prototype === Array.prototype && Array.isArray(object)) return this.array(object, depth + 1);
    if (prototype === Object.prototype) return this.record(object, prototype, depth + 1);
    const strategy = this.binary.classes.strategyOf(prototype, true, object);
    if (strategy?.kind === 'instance' && strategy.own?.isCopiedAsItIs) return this.record(object, prototype, depth + 1);
    const kind = strategy?.kind;
    const isKnown = kind === 'leaf' || kind === 'map' || kind === 'set' || kind === 'bytes' || prototype === null;
    return isKnown ? this.builtin(object, strategy as Builtin, depth + 1) : this.leave(object);
  }

  private stop<T>(value: T): T {
    this.hasStopped = true;
    return value;
  }

  /** For an object that has been met, but is left to the writer. */
  private leave(object: object): object {
    return this.stop(this.keep(object));
  }

  /** Each object that is met for the first time must be followed by this, before any other is met. */
  private keep<T extends object>(copy: T): T {
    if (this.identity !== undefined) this.copies.push(copy);
    return copy;
  }

  /** Counts an object of so many values against the limits. Near them, the writer knows better. */
  private fits(values: number): boolean {
    if (values >= this.valuesLeft) return false;
    this.valuesLeft -= values + 1;
    return --this.objectsLeft >= 0;
  }

  private record(record: object, prototype: object | null, depth: number): object {
    const keys = Object.keys(record);
    if (!this.fits(keys.length) || Object.getOwnPropertySymbols(record).length > 0) return this.leave(record);
    if (prototype === null || keys.length > MAX_SHAPE_KEYS || hasIndex(keys))
      return this.dictionary(record, keys, prototype, depth);
    const tree = prototype === Object.prototype ? this.factories.plain : this.treeOf(prototype);
    const factory = tree.get(keys) ?? this.addFactory(tree, keys, prototype);
    if (this.identity === undefined) return factory.make(copyField, this, depth, record);
    const { copies } = this;
    const number = copies.push(factory) - 1;
    const copy = factory.make(copyField, this, depth, record);
    copies[number] = copies[number] === factory ? copy : factory.refill(copies[number] as Fields, copy);
    return copies[number];
  }

  private treeOf(prototype: object): KeyTree<RecordFactory> {
    const { byPrototype } = this.factories;
    return (
      byPrototype.get(prototype) ?? (byPrototype.set(prototype, new KeyTree()).get(prototype) as KeyTree<RecordFactory>)
    );
  }

  private addFactory(tree: KeyTree<RecordFactory>, keys: readonly string[], prototype: object): RecordFactory {
    const factory = new RecordFactory(keys, prototype, this.binary.generator, true);
    this.factories.weight += keys.reduce((sum, key) => sum + 64 + 2 * key.length, 512);
    if (this.factories.weight < 2 * CACHE_WEIGHT) tree.add(keys, factory);
    return factory;
  }

  /** It is filled while it has no prototype, so that no key is special. */
  private dictionary(record: object, keys: readonly string[], prototype: object | null, depth: number): object {
    const copy: Fields = this.keep(Object.create(null));
    for (let i = 0; i < keys.length; i++) copy[keys[i]] = this.value((record as Fields)[keys[i]], depth);
    return Object.setPrototypeOf(copy, prototype);
  }

  private array(array: unknown[], depth: number): object {
    const length = lengthOf(array);
    if (!this.fits(length) || (length > SHORT_ARRAY && sparseKeys(array, false))) return this.leave(array);
    // The engine's copy keeps holes, and numbers unboxed.
    if (length === 0) return this.keep([]);
    const copy = this.keep(copyOfArray(array, length));
    const first = elementOf(copy, 0);
    if (first !== undefined && typeof first !== 'number') return this.values(copy, depth, array);
    if (length > SHORT_ARRAY && looksNumeric(copy, length) && readsAsNumbers(copy, length)) return copy;
    // The loop in `values` would box the numbers of this copy.
    for (let i = 0; i < length; i++) {
      let value = elementOf(copy, i);
      if (value === undefined) value = fillGap(copy, array, i);
      if (value !== undefined && typeof value !== 'number') copy[i] = this.value(value, depth);
    }
    return copy;
  }

  private builtin(object: object, { kind, type, leaf }: Builtin, depth: number): object {
    if (leaf) {
      if (!this.fits(2) || leaf.node === 'boxed') return this.leave(object);
      return this.keep(leaf.create(...leaf.parts.map(([, read]) => read(object as never, CLONING))));
    }
    if (kind !== 'map' && kind !== 'set' && specialLeafOf(object, type, CLONING)) return this.leave(object);
    if (kind === 'object') return this.record(object, null, depth);
    if (kind === 'bytes') {
      const bytes = bytesOf(object);
      // The draft would have a large one copied twice.
      if (bytes.length >= MIN_BLOCK_BYTES || !this.fits(bytes.length >> 3)) return this.leave(object);
      return this.keep(makeBinary(BINARY_TYPES.indexOf(type), bytes, false, false));
    }
    const values = kind === 'map' ? entriesOf(object) : membersOf(object);
    if (Object.getOwnPropertySymbols(object).length > 0 || !this.fits(values.length)) return this.leave(object);
    const copy = this.keep(kind === 'map' ? new Map() : new Set());
    this.values(values, depth);
    for (let i = 0; i < values.length; i++) {
      if (copy instanceof Map) copy.set(values[i], values[++i]);
      else copy.add(values[i]);
    }
    return copy;
  }
}
