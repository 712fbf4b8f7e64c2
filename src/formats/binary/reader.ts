// Reads the body of a message. It mirrors writer.ts case by case.
import { BINARY_TYPES, Bound, ELEMENT_BYTES, Short, Tag } from '../../../protocol/tags.ts';
import type { Binding } from '../../classes/binding.ts';
import { checkMembers } from '../../classes/checks.ts';
import { finish, Pending } from '../../classes/loading.ts';
import type { ClassPlan } from '../../classes/plan.ts';
import type { ClassRegistry } from '../../classes/registry.ts';
import { settle } from '../../classes/settle.ts';
import type { Checking } from '../../classes/type.ts';
import { Budget } from '../../core/budget.ts';
import { anyValues } from '../../core/elements.ts';
import { overLimit } from '../../core/limits.ts';
import { ValueError } from '../../core/value-error.ts';
import { isBytes, makeBinary } from '../../values/binary-data.ts';
import { type Fields, setBare, setOwn, setPlain } from '../../values/properties.ts';
import { isObject } from '../../values/reflect.ts';
import { List } from './buffers.ts';
import { readBody, readHead, readLeaf } from './builtin-reader.ts';
import { Cost, checkKeys, Time, WIDE_KEYS } from './costs.ts';
import { type Generator, HOT_USES } from './generate.ts';
import { EXACT_BYTES, Input, newArray } from './input.ts';
import { readNumbers } from './number-arrays.ts';
import type { ReaderShape } from './reader-shapes.ts';
import type { RecordFactory } from './record-factory.ts';

/** `objectsLeft` is kept within the small integers, which are faster to count down; no heap holds this many objects. */
export const MAX_COUNTED = 2 ** 30;
const MANY_KEYS = 32;
const NO_SHAPES: readonly ReaderShape[] = [];
/** Until a pending instance's own has been read. */
const NO_STATE: Fields = Object.freeze({});

export class Reader extends Input {
  /** Every object so far by its number, if the message has references. A plain record may be made after its fields. */
  readonly objects = new List<object | undefined>();
  /** Rises whenever a value is read that may not be complete. While it stands still, hooks can run at once. */
  unsettled = 0;
  checking: Checking;
  protected shapes = NO_SHAPES;
  protected maxBytes = 0;
  protected maxObjects = 0;
  protected objectsLeft = 0;
  protected borrow = false;
  protected foreignOrder = false;
  protected blocksStart = 0;
  protected blocksAt = 0;
  protected blocksEnd = 0;
  /** What travels out of band: large blocks on a channel, and strings too in `clone`. */
  protected outOfBand: readonly unknown[] | undefined = undefined;
  protected outOfBandCount = 0;
  private outOfBandAt = 0;
  /** What travels beside the message and arrives as it is. */
  protected attachments: Iterator<unknown> | undefined = undefined;
  cloning = false;
  private linked = false;
  /** The number of the container that is being read at each depth, if the message has references. */
  private readonly path = new Int32Array(Bound.Depth);
  private readonly unshared: Checking;
  private later: (() => void)[] | undefined = undefined;
  private readonly finished = new List<object>();
  private unchecked: [object, ClassPlan][] | undefined = undefined;
  private budget: Budget | undefined = undefined;
  private hasPending = false;
  private hasFailed = false;
  hasSparse = false;

  constructor(
    protected readonly registry: ClassRegistry,
    protected readonly generator: Generator,
  ) {
    super();
    this.unshared = registry.checking(false, this);
    this.checking = this.unshared;
  }

  /** Reads the root, then the bodies that were put off, and completes the instances that had to wait. */
  protected body(linked: boolean): unknown {
    this.linked = linked;
    if (linked) this.checking = this.registry.checking(true, this);
    const root = this.value(0);
    if (this.later !== undefined) for (const fill of this.later) fill();
    if (this.at > this.end) throw this.overrun();
    const isUsedUp = this.narrow.isExhausted && this.wide.isExhausted && this.blocksAt === this.blocksEnd;
    if (this.at < this.end || !isUsedUp || this.outOfBandAt < this.outOfBandCount) {
      throw this.malformed('bytes are left over after the value');
    }
    return this.hasPending || this.unchecked !== undefined ? this.complete(root) : root;
  }

  private complete(root: unknown): unknown {
    const { registry, checking, cloning } = this;
    if (
      !this.hasPending &&
      this.unchecked?.every(([instance, { members }]) => !checkMembers(instance, members, checking))
    )
      return root;
    this.spend(0, Time.Settled * this.objectCount() + Time.PerByte * (this.end - this.origin));
    return settle({
      root,
      registry,
      checking,
      cloning,
      arrayProperties: this.hasSparse,
      finished: new Set(this.finished.slice()),
    });
  }

  protected override release(): void {
    super.release();
    this.objects.clear();
    this.shapes = NO_SHAPES;
    this.checking = this.unshared;
    this.unsettled = 0;
    this.outOfBand = undefined;
    this.outOfBandAt = 0;
    this.attachments = undefined;
    this.later = undefined;
    this.finished.clear();
    this.unchecked = undefined;
    this.budget = undefined;
    this.hasPending = false;
    this.hasFailed = false;
    this.hasSparse = false;
  }

  /** `depth` is the number of containers around the value. */
  value(depth: number): unknown {
    const { at } = this;
    if (at >= this.end) throw this.overrun();
    const tag: Tag = this.bytes[at];
    this.at = at + 1;
    if (tag < Tag.ShortRecord) {
      if (tag < Tag.ShortNarrow) return tag;
      if (tag < Tag.Repeat) return this.literal(this.narrow, tag - Tag.ShortNarrow);
      if (tag < Tag.ShortArray) return this.repeat(((tag - Tag.Repeat) << 8) | this.byte());
      return this.array(tag - Tag.ShortArray, depth);
    }
    if (tag < Tag.Uint12) return this.record(this.shape(tag - Tag.ShortRecord), depth);
    if (tag < Tag.Undefined) return ((tag - Tag.Uint12) << 8) | this.byte();
    if (tag >= Tag.Negative8 && tag <= Tag.Float64) return this.number(tag);
    switch (tag) {
      case Tag.Undefined:
        return undefined;
      case Tag.Null:
        return null;
      case Tag.False:
        return false;
      case Tag.True:
        return true;
      case Tag.Narrow:
        return this.literal(this.narrow, this.varint());
      case Tag.Wide:
        return this.literal(this.wide, this.varint());
      case Tag.StringOutOfBand:
        return this.cloning ? (this.outOfBand as unknown[])[this.outOfBandAt++] : this.rare(tag, depth);
      case Tag.Numbers:
        return this.add(readNumbers(this));
      case Tag.Reference:
        return this.reference(depth);
      default:
        return this.rare(tag, depth);
    }
  }

  private rare(tag: Tag, depth: number): unknown {
    switch (tag) {
      case Tag.Record:
        return this.record(this.shape(this.varint()), depth);
      case Tag.Array:
        return this.array(this.varint(), depth);
      case Tag.Binary:
      case Tag.BinaryOutOfBand:
        return this.add(this.binary(tag === Tag.BinaryOutOfBand));
      case Tag.BigInt:
      case Tag.NegativeBigInt:
        if (this.bytes[this.at] > EXACT_BYTES) this.spend(0, Time.BigInt);
        return tag === Tag.BigInt ? this.bigint() : -this.bigint();
      case Tag.Symbol:
        this.spend(0, Time.Member);
        return this.cloning ? Symbol.for(this.text()) : this.registry.symbols.for(this.text());
      case Tag.Attachment:
        return this.attachment();
      case Tag.Later:
        return this.putOff();
      default: {
        const leaf = readLeaf(this, tag);
        if (leaf !== undefined) return this.add(leaf);
        const inner = this.deeper(depth);
        const container = this.add(readHead(this, tag));
        readBody(this, tag, container, inner);
        return container;
      }
    }
  }

  private attachment(): unknown {
    const next = this.attachments?.next();
    if (!next || next.done) throw this.malformed('an attachment is missing');
    if (isObject(next.value)) this.finished.push(next.value);
    return this.add(next.value as object);
  }

  spend(bytes: number, nanoseconds?: number): void {
    if (this.cloning) return;
    if (this.budget === undefined) {
      this.budget = new Budget({ maxBytes: this.maxBytes });
      const size = this.blocksStart - this.origin;
      this.budget.reserve(Cost.PerByte * size, Time.PerByte * Math.min(size, 3 * (this.end - this.origin)));
    }
    this.budget.spend(bytes, nanoseconds);
  }

  protected override claimMany(count: number): void {
    super.claimMany(count);
    this.spend(0, Time.Grown * count);
  }

  /** The number of entries that follow. */
  keyCount(): number {
    const count = checkKeys(this.claim(this.varint()));
    this.spend(Cost.Key * count, Time.Key * count);
    return count;
  }

  private objectCount(): number {
    return Math.min(this.maxObjects, MAX_COUNTED) - this.objectsLeft;
  }

  private count(): void {
    if (--this.objectsLeft < 0) throw overLimit('maxObjects', this.maxObjects);
  }

  private add<T extends object>(object: T): T {
    this.count();
    if (this.linked) this.objects.push(object);
    return object;
  }

  /** Enters the container that will take the next number. */
  private deeper(depth: number): number {
    if (depth >= Bound.Depth) throw this.malformed(`containers are nested more than ${Bound.Depth} deep`);
    if (this.linked) this.path[depth] = this.objects.length;
    return depth + 1;
  }

  private reference(depth: number): object {
    const number = this.varint();
    if (number >= this.objects.length)
      throw this.malformed(`a reference names object ${number}, which has not come yet`);
    // Until the first cycle, every object is complete but those that are still being read.
    if (this.unsettled > 0 || this.isOpen(number, depth)) this.unsettled++;
    const { items } = this.objects;
    items[number] ??= {};
    return items[number];
  }

  private isOpen(number: number, depth: number): boolean {
    let up = depth - 1;
    while (up > 0 && this.path[up] > number) up--;
    return this.path[up] === number;
  }

  primitive(): unknown {
    const tag = this.bytes[this.at];
    const isObjectTag = tag >= Tag.Record ? tag !== Tag.StringOutOfBand : tag >= Tag.ShortArray && tag < Tag.Uint12;
    if (isObjectTag) throw this.malformed('an object stands where a primitive must');
    return this.value(0);
  }

  text(): string {
    const tag = this.bytes[this.at];
    const isShort = tag >= Tag.ShortNarrow && tag < Tag.ShortArray;
    if (isShort || tag === Tag.Narrow || tag === Tag.Wide || tag === Tag.StringOutOfBand)
      return this.value(0) as string;
    throw this.malformed('a string is missing');
  }

  private array(length: number, depth: number): unknown[] {
    const inner = this.deeper(depth);
    if (length === 0) return this.add([]);
    const array = this.add(newArray(this.claim(length)));
    if (array.length < length) this.spend(Cost.Member * length, 0);
    for (let i = 0; i < length; i++) array[i] = this.value(inner);
    return array;
  }

  private shape(number: number): ReaderShape {
    if (number >= this.shapes.length) throw this.malformed(`shape ${number} is not defined`);
    return this.shapes[number];
  }

  private record(shape: ReaderShape, depth: number): object {
    this.count();
    const inner = this.deeper(depth);
    if (shape.width >= WIDE_KEYS) this.spend(Cost.Key * shape.width, Time.WideField * shape.width);
    if (shape.hooked !== undefined) return this.instance(shape, shape.hooked, inner);
    const read = this.linked ? shape.readLinked : shape.read;
    if (read !== undefined) return read(this, inner);
    if (shape.records !== undefined) return this.plainRecord(shape, shape.records, inner);
    const record = this.blankRecord(shape);
    if (this.linked) this.objects.push(record);
    this.fields(record, shape, inner);
    return record;
  }

  private plainRecord(shape: ReaderShape, factory: RecordFactory, depth: number): object {
    const { width } = shape;
    const { bytes, linked, objects, generator } = this;
    if (generator.isHot(++shape.uses, width)) this.generate(shape);
    const number = objects.length;
    if (linked) objects.push(undefined);
    const values = anyValues(width);
    for (let i = 0; i < width; i++) {
      const { at } = this;
      const tag = at < this.end ? bytes[at] : Tag.Undefined;
      if (tag >= Tag.ShortNarrow && tag < Tag.Repeat) {
        this.at = at + 1;
        values[i] = this.literal(this.narrow, tag - Tag.ShortNarrow);
      } else if (tag === Tag.Narrow) {
        this.at = at + 1;
        values[i] = this.literal(this.narrow, this.varint());
      } else {
        values[i] = this.value(depth);
      }
    }
    if (!linked) return factory.make(values, generator);
    const early = objects.items[number] as Fields | undefined;
    const record = early === undefined ? factory.make(values, generator) : factory.fill(early, values);
    objects.items[number] = record;
    return record;
  }

  private generate(shape: ReaderShape): void {
    const { keys = [], direct, hooked } = shape;
    if (this.linked) shape.readLinked ??= this.generator.reader(keys, direct, hooked === undefined);
    else shape.read ??= this.generator.reader(keys, direct, false);
    shape.uses = 0;
  }

  private blankRecord({ prototype }: ReaderShape): object {
    return prototype === Object.prototype ? {} : Object.create(prototype);
  }

  /** The twin of a generated reader. */
  private fields(record: object, shape: ReaderShape, depth: number): void {
    const { keys, direct } = shape;
    if (keys === undefined) {
      this.entries(record, depth);
      return;
    }
    if (shape.prototype !== null && ++shape.uses >= HOT_USES) this.generate(shape);
    const { unsettled } = this;
    if (shape.isAssignable) for (let i = 0; i < keys.length; i++) (record as Fields)[keys[i]] = this.value(depth);
    else for (let i = 0; i < keys.length; i++) setOwn(record, keys[i], this.value(depth));
    const { rules } = shape;
    if (direct === undefined || rules === undefined) return;
    const fits = (): boolean =>
      rules.every((rule, i) => rule?.accepts((record as Fields)[keys[i]], this.checking) ?? true);
    if (this.unsettled !== unsettled || !fits()) this.checkLater(record, direct);
  }

  /** For an instance whose fields are incomplete, or wrong: only a walk of the finished graph can give the path. */
  checkLater(instance: object, plan: ClassPlan): void {
    this.unsettled++;
    this.unchecked ??= [];
    this.unchecked.push([instance, plan]);
  }

  private entries(record: object, depth: number): void {
    const count = this.keyCount();
    if (count < MANY_KEYS) {
      for (let left = count; left > 0; left--) setPlain(record, this.text(), this.value(depth));
      return;
    }
    // With no prototype there is nothing to ask first, and no chain for V8 to search: each key takes a third less.
    const prototype = Object.getPrototypeOf(record);
    Object.setPrototypeOf(record, null);
    for (let left = count; left > 0; left--) setBare(record, this.text(), this.value(depth));
    Object.setPrototypeOf(record, prototype);
  }

  private instance(shape: ReaderShape, binding: Binding, depth: number): object {
    const { unsettled } = this;
    const number = this.objects.length;
    const pending = this.pendingOf(binding);
    if (this.linked) this.objects.push(pending);
    this.state(pending, shape, depth);
    if (this.unsettled === unsettled && !this.hasFailed) {
      try {
        const instance = shape.factory?.make(pending.state, this.checking) ?? finish(pending, this.checking);
        if (this.linked) this.objects.items[number] = instance;
        this.finished.push(instance);
        return instance;
      } catch (failure) {
        if (!(failure instanceof ValueError)) throw failure;
        // Reading goes on, since the path to this instance is known only once its holders exist.
        pending.failure = failure;
        this.hasFailed = true;
      }
    }
    this.unsettled++;
    this.hasPending = true;
    this.spend(Cost.Heavy, Time.Heavy);
    return pending;
  }

  private pendingOf(binding: Binding): Pending {
    const { plan } = binding;
    this.spend(0, plan?.create && plan.base?.kind === 'error' ? Time.MadeError : Time.Container);
    return new Pending(binding, NO_STATE);
  }

  private state(pending: Pending, shape: ReaderShape, depth: number): void {
    const read = this.linked ? shape.readLinked : shape.read;
    pending.state = read === undefined ? {} : (read(this, depth) as Fields);
    if (read === undefined) this.fields(pending.state, shape, depth);
    if (!pending.binding.label.hasContents) return;
    // Each instance copies its contents, so sharing them would let a small message fill the memory.
    if (this.bytes[this.at] === Tag.Reference) throw this.malformed("an instance's contents are shared");
    pending.contents = this.value(depth);
  }

  private putOff(): object {
    const tag: Tag = this.byte();
    this.unsettled++;
    this.spend(Cost.Heavy, Time.Container);
    this.later ??= [];
    const isShort = tag >= Tag.ShortRecord && tag < Tag.ShortRecord + Short.Records;
    if (!isShort && tag !== Tag.Record) {
      const container = this.add(readHead(this, tag));
      this.later.push(() => readBody(this, tag, container, 1));
      return container;
    }
    const shape = this.shape(isShort ? tag - Tag.ShortRecord : this.varint());
    this.spend(Cost.Key * shape.width, Time.WideField * shape.width);
    const record = this.add(shape.hooked ? this.pendingOf(shape.hooked) : this.blankRecord(shape));
    this.hasPending ||= record instanceof Pending;
    this.later.push(() => (record instanceof Pending ? this.state(record, shape, 1) : this.fields(record, shape, 1)));
    return record;
  }

  private binary(isOutOfBand: boolean): object {
    const code = this.byte();
    const length = this.varint();
    const elementBytes = ELEMENT_BYTES[code];
    if (code >= BINARY_TYPES.length || length % elementBytes !== 0)
      throw this.malformed('binary data has a bad type or length');
    this.spend(Cost.Heavy, Time.Heavy);
    if (isOutOfBand) {
      const block = this.outOfBand?.[this.outOfBandAt++];
      if (!isBytes(block) || block.length !== length) throw this.malformed('an out-of-band block is missing');
      const isOwn = this.cloning || block.buffer.byteLength === length;
      return makeBinary(code, block, isOwn, this.foreignOrder);
    }
    const start = this.blocksAt + ((this.blocksStart - this.blocksAt) & (elementBytes - 1));
    if (length > this.blocksEnd - start) throw this.malformed('binary data runs past the end of its section');
    this.blocksAt = start + length;
    return makeBinary(code, this.bytes.subarray(start, start + length), this.borrow, this.foreignOrder);
  }
}
