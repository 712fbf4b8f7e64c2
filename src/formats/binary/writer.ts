// Writes the body of a message. reader.ts mirrors it case by case.
import type { Layout } from '../../../protocol/layout.ts';
import { Bound, ELEMENT_BYTES, Short, Tag } from '../../../protocol/tags.ts';
import { writeVarint } from '../../../protocol/varint.ts';
import { EncodeContext, type GraphOptions } from '../../classes/encode-context.ts';
import type { FieldRules } from '../../classes/field-rule.ts';
import type { ClassPlan } from '../../classes/plan.ts';
import type { ClassRegistry, Strategy } from '../../classes/registry.ts';
import { elementOf, lengthOf, valuesOf } from '../../core/elements.ts';
import { overLimit } from '../../core/limits.ts';
import { symbolKey } from '../../core/value-error.ts';
import { copyOf } from '../../values/binary-data.ts';
import type { Attachment, Destination } from '../../values/leaves.ts';
import { type Fields, sparseKeys } from '../../values/properties.ts';
import { isBare } from '../../values/reflect.ts';
import { BlockWriter } from './block-section.ts';
import { List } from './buffers.ts';
import { type Body, writeBuiltin } from './builtin-writer.ts';
import { type Generator, HOT_USES, NARROW_KEYS } from './generate.ts';
import { Group, Identity, MAX_HASHED, UNSEEN } from './identity.ts';
import { tooManyElements } from './input.ts';
import { NumberPacker, usualPackingOf, writePair } from './number-arrays.ts';
import { Output } from './output.ts';
import { MIN_BLOCK_BYTES } from './sink.ts';
import { type WriterShape, WriterShapes } from './writer-shapes.ts';

const LONG_BODY = 16 * 1024;

export class Writer extends Output {
  objectCount = 0;
  protected maxObjects = 0;
  protected root: unknown = undefined;
  protected hasReferences = false;
  protected readonly shapes = new WriterShapes();
  protected readonly blocks = new BlockWriter();
  /** On a channel, the large blocks that travel out of band. */
  protected detached: Uint8Array[] | undefined = undefined;
  protected outOfBandBytes = 0;
  protected destination: Destination = 'bytes';
  /** What travels beside the message and arrives as it is. */
  protected attachments: unknown[] | undefined = undefined;
  /** What to write in the place of objects that a short cut has read already. */
  protected standIns: ReadonlyMap<object, object> | undefined = undefined;
  private readonly identity: Identity | undefined;
  private readonly arrayProperties: boolean;
  private readonly packer = new NumberPacker();
  /** So many of the last large blocks are not copied yet, and may have come from a `save` hook. */
  private borrowed = 0;
  private later: Body[] | undefined = undefined;
  private deepObjects: Set<object> | undefined = undefined;
  private currentContext: EncodeContext | undefined = undefined;
  /** The instances that `create` will have to make. */
  readonly created = new List<object>();
  private lastPrototype: object | null | undefined = undefined;
  private lastStrategy: Strategy | undefined = undefined;

  constructor(
    private readonly registry: ClassRegistry,
    private readonly options: GraphOptions,
    protected readonly generator: Generator,
  ) {
    super();
    this.identity = options.references ? new Identity(Bound.Depth) : undefined;
    this.arrayProperties = options.arrayProperties;
  }

  /** Only `clone` takes instances of classes that have no definition. */
  get isCloning(): boolean {
    return this.outOfBand !== undefined;
  }

  /** Whether a record may have symbol keys that travel. By default they are looked for only where it has no others. */
  mayHaveSymbols(record: object, keyCount: number): boolean {
    const looks = keyCount === 0 || this.options.symbolKeys || this.isCloning;
    return looks && Object.getOwnPropertySymbols(record).length > 0;
  }

  get context(): EncodeContext {
    this.currentContext ??= new EncodeContext(
      this.root,
      this.registry,
      this.options,
      this.maxObjects,
      this.destination,
    );
    return this.currentContext;
  }

  /** Writes `root` or its draft, then the bodies that were put off, and returns the length. */
  protected body(start: unknown): number {
    let at = this.value(start, 0, 0);
    if (this.later !== undefined) {
      for (const body of this.later) {
        this.room(at);
        at = body(at, 1);
      }
    }
    if (this.hasReferences && this.created.length > 0) {
      for (const instance of this.created.slice()) this.context.created.push(instance);
      this.context.checkCreatable();
    }
    return this.checkText(at);
  }

  protected override reset(): void {
    super.reset();
    this.shapes.reset();
    this.identity?.reset();
    this.packer.reset();
    if (this.blocks.size > 0) this.blocks.reset();
    this.objectCount = 0;
    this.root = undefined;
    this.hasReferences = false;
    this.detached = undefined;
    this.outOfBandBytes = 0;
    this.borrowed = 0;
    this.later = undefined;
    this.deepObjects = undefined;
    this.currentContext = undefined;
    this.created.clear();
    this.lastPrototype = undefined;
    this.lastStrategy = undefined;
    this.destination = 'bytes';
    this.attachments = undefined;
    this.standIns = undefined;
  }

  /** `depth` is the number of containers around the value. */
  value(value: unknown, at: number, depth: number): number {
    const bytes = this.room(at);
    if (typeof value === 'object') {
      if (value !== null) return this.nested(value, at, depth);
      bytes[at] = Tag.Null;
    } else if (typeof value === 'string') {
      return this.string(value, at);
    } else if (typeof value === 'number') {
      return this.number(value, at);
    } else if (typeof value === 'boolean') {
      bytes[at] = value ? Tag.True : Tag.False;
    } else if (value === undefined) {
      bytes[at] = Tag.Undefined;
    } else if (typeof value === 'bigint') {
      return this.bigint(value, at);
    } else {
      bytes[at] = Tag.Symbol;
      return this.string(symbolKey(value), at + 1);
    }
    return at + 1;
  }

  /** The number of an object that has been written already. A new one is counted. */
  meet(object: object, group: Group, depth: number): number {
    return this.count(this.identity === undefined ? UNSEEN : this.identity.meet(object, group, depth));
  }

  private count(number: number): number {
    if (number !== UNSEEN) this.hasReferences = true;
    else if (++this.objectCount > this.maxObjects) throw overLimit('maxObjects', this.maxObjects);
    return number;
  }

  private nested(given: object, at: number, depth: number): number {
    const object = this.standIns === undefined ? given : (this.standIns.get(given) ?? given);
    if (Array.isArray(object)) return this.array(object, at, depth);
    const { guess } = this.shapes.guesses.last[depth];
    return guess === undefined ? this.object(object, at, depth) : guess(this, object, at, depth);
  }

  /** Generated code asks, since a `FlatWriter` may. */
  mayGiveUp(): boolean {
    return false;
  }

  /** A reference to an object other than an array. */
  again(number: number, at: number, depth: number): number {
    this.shapes.guesses.learn(depth);
    return this.counted(Tag.Reference, number, at);
  }

  /** The head of a record that was guessed right. Where that is not all there is to do, it returns `at`. */
  guessedHead(shape: WriterShape, at: number, depth: number): number {
    const { shapes } = this;
    if (depth >= Bound.Depth || !shapes.reuse(shape)) return at;
    shapes.guesses.last[depth] = shape.step;
    return this.recordHead(shape, at);
  }

  object(object: object, at: number, depth: number): number {
    const prototype: object | null = Object.getPrototypeOf(object);
    if (prototype !== Object.prototype) return this.instance(object, prototype, at, depth);
    const number = this.meet(object, Group.Records, depth);
    if (number !== UNSEEN) return this.again(number, at, depth);
    return this.keyed(object, 'object', Object.keys(object), undefined, at, depth);
  }

  /** A plain object, or an instance that is its own state, whose string keys are known. */
  keyed(
    record: object,
    of: Layout['of'],
    keys: readonly string[],
    plan: ClassPlan | undefined,
    at: number,
    depth: number,
  ): number {
    if (this.mayHaveSymbols(record, keys.length)) {
      const strategy = this.context.strategyOf(record);
      if (strategy !== plan && strategy.kind === 'instance') return this.other(record, strategy, at, depth);
    }
    return this.record(record, of, keys, plan, at, depth);
  }

  private instance(object: object, prototype: object | null, at: number, depth: number): number {
    if (prototype !== this.lastPrototype) {
      this.lastStrategy = this.registry.strategyOf(prototype, this.isCloning, object);
      this.lastPrototype = prototype;
    }
    const strategy = this.lastStrategy;
    const plan = strategy?.kind === 'instance' && strategy.isOwnState ? strategy : undefined;
    const number = this.meet(object, plan === undefined ? Group.Others : Group.Records, depth);
    if (number !== UNSEEN) return this.again(number, at, depth);
    if (plan === undefined) {
      this.shapes.guesses.learn(depth);
      const isSure = strategy !== undefined && strategy.kind !== 'array';
      return this.other(
        object,
        isSure ? this.context.refine(object, strategy) : this.context.strategyOf(object),
        at,
        depth,
      );
    }
    if (plan.create !== undefined) this.created.push(object);
    return this.keyed(object, plan.label, plan.keysOf(object), plan, at, depth);
  }

  record(
    record: object,
    of: Layout['of'],
    keys: readonly string[],
    plan: ClassPlan | undefined,
    at: number,
    depth: number,
  ): number {
    const shape = this.shapes.choose(of, keys, plan);
    this.shapes.guesses.learn(depth, shape.step);
    if (depth >= Bound.Depth) return this.recordLater(record, record, shape, keys, undefined, at);
    at = this.recordHead(shape, at);
    return shape.write === undefined
      ? this.fields(record, shape, keys, plan === undefined, at, depth + 1)
      : shape.write(this, record, at, depth + 1);
  }

  private recordHead({ number }: WriterShape, at: number): number {
    if (number >= Short.Records) return this.counted(Tag.Record, number, at);
    this.bytes[at] = Tag.ShortRecord + number;
    return at + 1;
  }

  /** The twin of a generated writer. `areOwn` says that `keys` are all the record's own, as of now. */
  private fields(
    record: object,
    shape: WriterShape,
    keys: readonly string[],
    areOwn: boolean,
    at: number,
    depth: number,
  ): number {
    // A state that is not the instance itself was checked as it was saved.
    const plan = shape.plan?.isOwnState ? shape.plan : undefined;
    if (shape.layout.keys === undefined) return this.entries(record, keys, at, depth, plan?.rulesFor(keys));
    // A wide shape's own code pays only in a tight run: down a long table, or as the whole of each message.
    const counts = keys.length <= NARROW_KEYS || at > LONG_BODY || this.objectCount === 1;
    if (counts && ++shape.uses >= HOT_USES) this.generate(shape, record, keys.length);
    const values = valuesOf(record, keys, areOwn);
    const { rules } = shape;
    if (rules !== undefined) for (let i = 0; i < values.length; i++) rules[i]?.enforce(record, values[i]);
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      if (typeof value === 'string') at = this.string(value, at);
      else if (typeof value === 'number') at = this.number(value, at);
      else if (typeof value === 'boolean') this.bytes[at++] = value ? Tag.True : Tag.False;
      else if (value === null) this.bytes[at++] = Tag.Null;
      else {
        at = this.value(value, at, depth);
        this.room(at);
      }
    }
    return at;
  }

  private generate(shape: WriterShape, sample: object, width: number): void {
    const isNarrowClass = shape.plan !== undefined && width <= NARROW_KEYS;
    if (!isNarrowClass && !this.generator.isHot(shape.uses, width)) return;
    [shape.write, shape.step.code] = this.generator.writers(shape, sample) ?? [];
    shape.uses = 0;
  }

  entries(holder: object, keys: readonly string[], at: number, depth: number, rules?: FieldRules): number {
    at = writeVarint(this.room(at), at, keys.length);
    for (let i = 0; i < keys.length; i++) {
      const value = (holder as Fields)[keys[i]];
      rules?.[i]?.enforce(holder, value);
      this.room(at);
      at = this.value(value, this.string(keys[i], at), depth);
    }
    return at;
  }

  private array(array: unknown[], at: number, depth: number): number {
    const length = lengthOf(array);
    const isPlain = Object.getPrototypeOf(array) === Array.prototype;
    const first = length < 2 ? undefined : elementOf(array, 0);
    const numeric = typeof first === 'number';
    const isFew = numeric && length <= MAX_HASHED && isPlain && !this.arrayProperties;
    if (isFew) {
      const end = this.fewNumbers(array, length, first, at, depth);
      if (end !== at) return end;
    }
    const number = this.meet(array, Group.Arrays, depth);
    if (number !== UNSEEN) return this.counted(Tag.Reference, number, at);
    if (!isPlain) {
      const strategy = this.context.strategyOf(array);
      if (strategy.kind !== 'array') return this.other(array, strategy, at, depth);
    }

    const named = this.arrayProperties ? sparseKeys(array, true) : undefined;
    const mayPack = numeric && !isFew && !named && length <= Bound.Elements;
    const packing = mayPack ? this.packer.choose(array, length, first) : undefined;
    if (packing !== undefined) return this.packer.write(this, length, packing, at);
    const keys = named ?? (length === 0 ? undefined : sparseKeys(array, false));
    if (keys !== undefined || length >= Short.Arrays || depth >= Bound.Depth)
      return this.longArray(array, keys, at, depth);
    this.bytes[at] = Tag.ShortArray + length;
    return this.elements(array, length, at + 1, depth + 1);
  }

  /** Returns `at` if the array cannot be packed. */
  private fewNumbers(array: readonly unknown[], length: number, first: number, at: number, depth: number): number {
    const { packer, identity } = this;
    const second = length === 2 ? elementOf(array, 1) : undefined;
    const usual = typeof second === 'number' ? usualPackingOf(first, second) : undefined;
    if (usual !== undefined) {
      const number = this.count(
        identity === undefined ? UNSEEN : identity.meetPair(array, first, second as number, depth),
      );
      return number === UNSEEN
        ? writePair(this, first, second as number, usual, at)
        : this.counted(Tag.Reference, number, at);
    }
    const packing = packer.choose(array, length, first);
    if (packing === undefined) return at;
    const number = this.count(
      identity === undefined ? UNSEEN : identity.meetNumbers(array, packer.numbers, length, depth),
    );
    return number === UNSEEN ? packer.write(this, length, packing, at) : this.counted(Tag.Reference, number, at);
  }

  private longArray(array: unknown[], keys: string[] | undefined, start: number, outer: number): number {
    const { length } = array;
    if (keys === undefined && length > Bound.Elements) throw tooManyElements();
    return this.container(array, keys ? Tag.Sparse : Tag.Array, start, outer, (at, depth) => {
      at = writeVarint(this.bytes, at, length);
      return keys ? this.entries(array, keys, at, depth) : this.elements(array, length, at, depth);
    });
  }

  elements(array: readonly unknown[], length: number, at: number, depth: number): number {
    for (let i = 0; i < length; i++) at = this.value(elementOf(array, i), at, depth);
    return at;
  }

  /** Writes a tag, and the body now or later. An error has its class's code after the tag. */
  container(object: object, tag: Tag, at: number, depth: number, body: Body, code?: number): number {
    if (depth >= Bound.Depth) at = this.putOff(object, body, at);
    this.bytes[at++] = tag;
    if (code !== undefined) this.bytes[at++] = code;
    return depth >= Bound.Depth ? at : body(at, depth + 1);
  }

  private putOff(object: object, body: Body, at: number): number {
    if (this.identity === undefined) {
      // A cycle has no end, so sooner or later it puts one object off twice. Only then is the whole graph searched.
      this.deepObjects ??= new Set();
      if (this.deepObjects.has(object)) this.context.refuseCycles();
      else this.deepObjects.add(object);
    }
    this.later ??= [];
    this.later.push(body);
    this.bytes[at] = Tag.Later;
    return at + 1;
  }

  private recordLater(
    object: object,
    state: object,
    shape: WriterShape,
    keys: readonly string[],
    contents: unknown,
    start: number,
  ): number {
    const body: Body = (at, depth) => this.recordBody(state, shape, keys, contents, at, depth);
    return this.recordHead(shape, this.putOff(object, body, start));
  }

  private recordBody(
    state: object,
    shape: WriterShape,
    keys: readonly string[],
    contents: unknown,
    at: number,
    depth: number,
  ): number {
    at =
      shape.write === undefined
        ? this.fields(state, shape, keys, false, at, depth)
        : shape.write(this, state, at, depth);
    return contents === undefined ? at : this.value(contents, at, depth);
  }

  private other(object: object, strategy: Strategy, at: number, depth: number): number {
    if (strategy.kind === 'attachment') {
      this.attachments ??= [];
      this.attachments.push((object as Attachment).value);
      this.bytes[at] = Tag.Attachment;
      return at + 1;
    }
    if (strategy.kind === 'object') {
      const of = isBare(object) ? 'null' : 'object';
      return this.record(object, of, Object.keys(object), undefined, at, depth);
    }
    if (strategy.kind !== 'instance' && strategy.kind !== 'unknown')
      return writeBuiltin(this, object, strategy, at, depth);
    const plan = strategy.kind === 'instance' ? strategy : undefined;
    if (plan?.create) this.created.push(object);
    if (this.borrowed > 0 && plan?.levels.some(({ rules }) => rules.save)) this.copyBorrowed();
    const { label, state, keys, contents } = this.context.save(object, strategy);
    const shape = this.shapes.choose(label, keys, plan);
    if (depth >= Bound.Depth) return this.recordLater(object, state, shape, keys, contents, at);
    return this.recordBody(state, shape, keys, contents, this.recordHead(shape, at), depth + 1);
  }

  /** Before a hook runs: it may fill a buffer again that an earlier call returned a view on. */
  private copyBorrowed(): void {
    const views = this.detached ?? this.blocks.views;
    for (; this.borrowed > 0; this.borrowed--)
      views[views.length - this.borrowed] = copyOf(views[views.length - this.borrowed]);
  }

  binary(data: Uint8Array, code: number, at: number): number {
    const { bytes, outOfBand, detached } = this;
    this.checkSize(this.blocks.size + this.outOfBandBytes + data.length);
    const isOutOfBand = outOfBand !== undefined || (detached !== undefined && data.length >= MIN_BLOCK_BYTES);
    bytes[at] = isOutOfBand ? Tag.BinaryOutOfBand : Tag.Binary;
    bytes[at + 1] = code;
    if (!isOutOfBand) this.blocks.add(data, ELEMENT_BYTES[code]);
    else if (outOfBand) outOfBand.push(copyOf(data));
    else detached?.push(data);
    if (!outOfBand && data.length >= MIN_BLOCK_BYTES && this.currentContext?.hasSaved) this.borrowed++;
    if (isOutOfBand) this.outOfBandBytes += data.length;
    return writeVarint(bytes, at + 2, data.length);
  }
}
