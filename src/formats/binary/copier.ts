// The short cut of `clone`: it copies plain data directly. At the first thing that it does not know it stops descending,
// and leaves a draft, part copy and part original, for the writer and the reader to copy. So no getter is read twice.
import { BINARY_TYPES, Bound } from '../../../protocol/tags.ts';
import { EncodeContext, type GraphOptions } from '../../classes/encode-context.ts';
import type { ClassRegistry } from '../../classes/registry.ts';
import { elementOf, lengthOf, valuesOf } from '../../core/elements.ts';
import { hasIndex, KeyTree } from '../../core/key-tree.ts';
import type { Limits } from '../../core/limits.ts';
import { bytesOf, makeBinary } from '../../values/binary-data.ts';
import type { Builtin } from '../../values/builtins.ts';
import { specialLeafOf } from '../../values/leaves.ts';
import { type Fields, sparseKeys } from '../../values/properties.ts';
import { entriesOf, membersOf } from '../../values/reflect.ts';
import { List } from './buffers.ts';
import type { CopyRecord, Generator } from './generate.ts';
import { Guesses, Step } from './guesses.ts';
import { Group, Identity, UNSEEN } from './identity.ts';
import { holdsOnlyNumbers, LONG_ARRAY } from './number-arrays.ts';
import { RecordFactory } from './record-factory.ts';
import { MIN_BLOCK_BYTES } from './sink.ts';

/** A longer list of keys is taken for a dictionary's. */
const MAX_SHAPE_KEYS = 128;
/** Roughly the bytes that the cache of shapes may hold. */
const CACHE_WEIGHT = 1 << 21;
/** More than a key and a value take in the body of a message, so that a copy which fits is within `maxBytes`. */
const VALUE_BYTES = 16;
/** A longer array is searched for holes first: it may have billions. */
const SHORT_ARRAY = 64;

const { slice } = Array.prototype;

interface CopierShape {
  readonly keys: readonly string[];
  readonly step: Step<CopyRecord>;
  uses: number;
  copy: CopyRecord | undefined;
  readonly factory: RecordFactory;
}

/** Where the copier stopped. */
export class Draft {
  constructor(
    readonly root: unknown,
    /** The copies that stand for the objects which have been read. */
    readonly standIns: ReadonlyMap<object, object> | undefined,
  ) {}
}

const isSimple = (value: unknown): boolean =>
  typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean' || value === null;

export class Copier {
  private readonly identity: Identity | undefined;
  /** By the numbers of their originals. */
  private readonly copies = new List<object>();
  private shapes = new KeyTree<CopierShape>();
  private guesses = new Guesses<CopyRecord>();
  private weight = 0;
  private objectsLeft = 0;
  private valuesLeft = 0;
  private hasStopped = false;

  constructor(
    private readonly registry: ClassRegistry,
    private readonly options: GraphOptions,
    private readonly generator: Generator,
  ) {
    this.identity = options.references ? new Identity(Bound.Depth) : undefined;
  }

  /** Returns the copy, or a `Draft`. */
  copy(root: unknown, { maxBytes, maxObjects }: Limits): unknown {
    this.objectsLeft = maxObjects < 2 ** 29 ? maxObjects | 0 : 2 ** 29;
    this.valuesLeft = maxBytes < 2 ** 32 ? (maxBytes / VALUE_BYTES) | 0 : 2 ** 28;
    this.hasStopped = false;
    this.generator.startMessage();
    try {
      const copy = this.value(root, 0);
      return this.hasStopped ? new Draft(copy, this.identity?.pairedWith(this.copies.items)) : copy;
    } catch (thrown) {
      throw new EncodeContext(root, this.registry, this.options, maxObjects, 'clone').explain(thrown);
    } finally {
      this.identity?.reset();
      this.copies.clear();
    }
  }

  /** `depth` is the number of containers around the value. */
  value(value: unknown, depth: number): unknown {
    if (typeof value !== 'object') return value === undefined || isSimple(value) ? value : this.rare(value);
    if (value === null || this.hasStopped) return value;
    if (depth === Bound.Depth) return this.stop(value);
    if (Array.isArray(value)) return this.array(value, depth);
    const { guess } = this.guesses.last[depth];
    return guess === undefined ? this.object(value, depth) : guess(this, value, depth);
  }

  /** Any object but an array. */
  object(object: object, depth: number): object {
    const prototype: object | null = Object.getPrototypeOf(object);
    if (prototype === Object.prototype) return this.knownRecord(object, depth) ?? this.record(object, depth);
    this.guesses.learn(depth);
    return this.other(object, prototype, depth);
  }

  knownRecord(record: object, depth: number): object | undefined {
    const known = this.known(record, Group.Records, depth);
    if (known !== undefined) this.guesses.learn(depth);
    return known;
  }

  /** For a new record that was guessed right. Unless it is left to the writer, the result is `undefined`. */
  guessed({ keys, step }: CopierShape, record: object, depth: number): object | undefined {
    this.guesses.last[depth] = step;
    return this.admits(record, keys.length) ? undefined : this.leave(record);
  }

  private admits(record: object, keyCount: number): boolean {
    return this.fits(keyCount) && Object.getOwnPropertySymbols(record).length === 0;
  }

  private rare(value: unknown): unknown {
    const isSmall = typeof value === 'bigint' && BigInt.asIntN(96, value) === value;
    return isSmall ? value : this.stop(value);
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
  keep<T extends object>(copy: T): T {
    if (this.identity !== undefined) this.copies.push(copy);
    return copy;
  }

  private known(object: object, group: Group, depth: number): object | undefined {
    const number = this.identity === undefined ? UNSEEN : this.identity.meet(object, group, depth);
    return number === UNSEEN ? undefined : this.copies.items[number];
  }

  /** Counts an object of so many values against the limits. Near them, the writer knows better. */
  private fits(values: number): boolean {
    if (values >= this.valuesLeft) return false;
    this.valuesLeft -= values + 1;
    return --this.objectsLeft >= 0;
  }

  /** A plain object that is met for the first time. */
  record(record: object, depth: number): object {
    const keys = Object.keys(record);
    if (!this.admits(record, keys.length)) return this.leave(record);
    if (keys.length === 0 || keys.length > MAX_SHAPE_KEYS || hasIndex(keys)) {
      this.guesses.learn(depth);
      return keys.length === 0 ? this.keep({}) : this.dictionary(record, keys, Object.prototype, depth + 1);
    }
    const shape = this.shapes.get(keys) ?? this.addShape(keys);
    this.guesses.learn(depth, shape.step);
    if (shape.copy !== undefined) return shape.copy(this, record, depth + 1);
    if (this.generator.isHot(++shape.uses, keys.length)) {
      [shape.copy, shape.step.code] = this.generator.copiers(shape) ?? [];
      shape.uses = 0;
    }
    const values = valuesOf(record, keys, true);
    const copy = this.keep(shape.factory.make(values, this.generator));
    for (let i = 0; i < values.length; i++) if (!isSimple(values[i])) copy[keys[i]] = this.value(values[i], depth + 1);
    return copy;
  }

  private addShape(keys: readonly string[]): CopierShape {
    if (this.weight > CACHE_WEIGHT) {
      this.shapes = new KeyTree();
      this.guesses = new Guesses();
      this.weight = 0;
    }
    this.weight += keys.reduce((sum, key) => sum + 64 + 2 * key.length, 512);
    const shape = { keys, step: new Step<CopyRecord>(), uses: 0, copy: undefined, factory: new RecordFactory(keys) };
    if (this.weight < 2 * CACHE_WEIGHT) this.shapes.add(keys, shape);
    return shape;
  }

  /** It is filled while it has no prototype, so that no key is special. */
  private dictionary(record: object, keys: readonly string[], prototype: object | null, depth: number): object {
    const copy: Fields = this.keep(Object.create(null));
    for (let i = 0; i < keys.length; i++) copy[keys[i]] = this.value((record as Fields)[keys[i]], depth);
    return Object.setPrototypeOf(copy, prototype);
  }

  private array(array: unknown[], depth: number): object {
    const length = lengthOf(array);
    if (Object.getPrototypeOf(array) !== Array.prototype) return this.stop(array);
    if (length === 2) {
      const first = elementOf(array, 0);
      const second = typeof first === 'number' ? elementOf(array, 1) : undefined;
      if (typeof second === 'number') return this.point(array, first as number, second, depth);
    }
    const known = this.known(array, Group.Arrays, depth);
    if (known !== undefined) return known;
    if (!this.fits(length) || (length > SHORT_ARRAY && sparseKeys(array, false))) return this.leave(array);
    if (length === 0) return this.keep([]);
    // The engine's copy keeps holes, and numbers unboxed.
    const copy: unknown[] = this.keep(slice.call(array));
    const first = elementOf(copy, 0);
    if (first !== undefined && typeof first !== 'number') return this.elements(copy, depth + 1);
    if (length >= LONG_ARRAY && holdsOnlyNumbers(array, length)) return copy;
    for (let i = 0; i < length; i++) {
      const value = elementOf(copy, i);
      if (value !== undefined && !isSimple(value)) copy[i] = this.value(value, depth + 1);
    }
    return copy;
  }

  /** For a copy that V8 does not store as numbers, which can therefore be indexed directly. */
  private elements(copy: unknown[], depth: number): unknown[] {
    for (let i = 0; i < copy.length; i++) {
      const value = copy[i];
      if (value !== undefined && !isSimple(value)) copy[i] = this.value(value, depth);
    }
    return copy;
  }

  /** Pairs of numbers come by the ten thousand. */
  private point(array: unknown[], x: number, y: number, depth: number): object {
    const { identity } = this;
    const number = identity === undefined ? UNSEEN : identity.meetPair(array, x, y, depth);
    if (number !== UNSEEN) return this.copies.items[number];
    if (!this.fits(2)) return this.leave(array);
    // Two sites, from each of which V8 learns how to store the elements.
    return this.keep(Object.is(x | 0, x) && Object.is(y | 0, y) ? [x | 0, y | 0] : [x, y]);
  }

  private other(object: object, prototype: object | null, depth: number): object {
    const strategy = this.registry.strategyOf(prototype, true, object);
    const kind = strategy?.kind;
    const isKnown = kind === 'leaf' || kind === 'map' || kind === 'set' || kind === 'bytes' || prototype === null;
    if (!isKnown) return this.stop(object);
    return this.known(object, Group.Others, depth) ?? this.builtin(object, strategy as Builtin, depth + 1);
  }

  private builtin(object: object, { kind, type, leaf }: Builtin, depth: number): object {
    if (leaf) {
      if (!this.fits(2) || leaf.node === 'boxed') return this.leave(object);
      return this.keep(leaf.create(...leaf.parts.map(([, read]) => read(object as never, 'clone'))));
    }
    if (kind === 'bytes') {
      const bytes = specialLeafOf(object, type, 'clone') ? undefined : bytesOf(object);
      // The draft would have a large one copied twice.
      if (!bytes || bytes.length >= MIN_BLOCK_BYTES || !this.fits(bytes.length >> 3)) return this.leave(object);
      return this.keep(makeBinary(BINARY_TYPES.indexOf(type), bytes, false, false));
    }
    if (Object.getOwnPropertySymbols(object).length > 0) return this.leave(object);
    if (kind !== 'object') return this.collection(object, kind === 'map', depth);
    const keys = Object.keys(object);
    const isPlain = this.fits(keys.length) && !specialLeafOf(object, type, 'clone');
    return isPlain ? this.dictionary(object, keys, null, depth) : this.leave(object);
  }

  private collection(object: object, isMap: boolean, depth: number): object {
    const values = isMap ? entriesOf(object) : membersOf(object);
    if (!this.fits(values.length)) return this.leave(object);
    const copy = this.keep(isMap ? new Map() : new Set());
    for (let i = 0; i < values.length; i++) {
      const value = this.value(elementOf(values, i), depth);
      if (copy instanceof Map) copy.set(value, this.value(elementOf(values, ++i), depth));
      else copy.add(value);
    }
    return copy;
  }
}
