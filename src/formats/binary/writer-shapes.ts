import { CablegramError } from '../../../protocol/errors.ts';
import { type ClassLabel, fitsShape, type Layout, writeLayout } from '../../../protocol/layout.ts';
import { Bound } from '../../../protocol/tags.ts';
import type { FieldRules } from '../../classes/field-rule.ts';
import type { ClassPlan } from '../../classes/plan.ts';
import { hasIndex, KeyTree } from '../../core/key-tree.ts';
import type { WriteFields } from './generate.ts';
import { Guesses, Step } from './guesses.ts';
import type { ReaderShape } from './reader-shapes.ts';
import { unitAt } from './text-section.ts';

/**
 * Keys that a message may put in shapes that it has not used twice. Objects that serve as dictionaries soon exhaust
 * them. Past that, a list of keys must come a second time, and be earned by keys written in dictionaries.
 */
const FREE_KEYS = 2048;
const KEYS_PER_REPEATED = 2;
const SIGHTING_BITS = 11;
/** A longer list of keys is more likely a dictionary than a record, so it has to be earned from the start. */
const USUAL_KEYS = 128;
const KEYS_PER_EARNED = 16;
/** A table takes no more lists of keys beyond this, which leaves room for dictionary shapes under the format's bounds. */
const FULL_SHAPES = Bound.Shapes / 4;
const FULL_BYTES = Bound.ShapeBytes / 4;
/** Roughly the bytes that the cache may hold between messages. */
const CACHE_WEIGHT = 1 << 21;
const KEY_WEIGHT = 64;

export class WriterShape {
  readonly definition: Uint8Array;
  /** The checks on its fields. A state that is not the instance itself was checked as it was saved. */
  readonly rules: FieldRules | undefined;
  /** Counted until its code is generated. */
  uses = 0;
  write: WriteFields | undefined = undefined;
  readonly step = new Step<WriteFields>();
  /** The shape's number, valid while `stamp` is that of the current message. */
  number = 0;
  stamp = 0;
  /** The free keys that the message gets back if it uses the shape again. */
  deposit = 0;
  /** In `clone`, the shape that reads it. */
  twin: ReaderShape | undefined = undefined;

  constructor(
    readonly layout: Layout,
    readonly plan: ClassPlan | undefined,
  ) {
    this.definition = writeLayout(layout);
    this.rules = plan?.isOwnState && layout.keys ? plan.rulesFor(layout.keys) : undefined;
  }
}

/** The shapes of one class, or of plain objects. */
class ShapesOfClass extends KeyTree<WriterShape> {
  /** The shape for records that bring their own keys. */
  dictionary: WriterShape | undefined = undefined;
}

/** The shapes that a connection has sent. */
export class SentShapes {
  readonly numbers = new Map<WriterShape, number>();
  bytes = 0;
  earned = 0;
  /** Whether the other end is still to be told that this table was emptied. */
  wasEmptied = false;
}

/**
 * Chooses the shape of each record, and numbers the shapes of a message. What it chooses depends on the message and the
 * connection alone, never on what is cached, so one value always gives the same bytes.
 */
export class WriterShapes {
  /** The shapes that this message defines are the first `count` of these. */
  readonly defined: (WriterShape | undefined)[] = [];
  count = 0;
  /** The length of their definitions. */
  bytes = 0;
  guesses = new Guesses<WriteFields>();
  private plain = new ShapesOfClass();
  private bare = new ShapesOfClass();
  /** Weak, so that a class which `clone` has seen can be collected. */
  private roots = new WeakMap<ClassLabel, ShapesOfClass>();
  private lastOf: Layout['of'] = 'object';
  private lastRoot = this.plain;
  private weight = 0;
  private stamp = 0;
  private sent: SentShapes | undefined = undefined;
  private free = 0;
  private earned = 0;
  /** Hashes of the lists of keys that this message has written as dictionaries. */
  private sightings: Int32Array | undefined = undefined;

  start(sent: SentShapes | undefined): void {
    this.stamp++;
    this.sent = sent;
    this.free = FREE_KEYS;
    this.earned = sent === undefined ? 0 : sent.earned;
  }

  /** The message is on its way, so the connection has its shapes. */
  commit(): void {
    const { sent } = this;
    if (sent === undefined) return;
    for (let i = 0; i < this.count; i++) sent.numbers.set(this.defined[i] as WriterShape, sent.numbers.size);
    sent.bytes += this.bytes;
    sent.earned = Math.min(this.earned, KEYS_PER_EARNED * Bound.Keys);
    sent.wasEmptied = sent.numbers.size > FULL_SHAPES / 4 || sent.bytes > FULL_BYTES / 4;
    if (!sent.wasEmptied) return;
    sent.numbers.clear();
    sent.bytes = 0;
  }

  reset(): void {
    for (let i = 0; i < this.count; i++) this.defined[i] = undefined;
    this.count = 0;
    this.sent = undefined;
    this.sightings = undefined;
    this.bytes = 0;
    this.lastOf = 'object';
    this.lastRoot = this.plain;
    if (this.weight < CACHE_WEIGHT && this.stamp < 2 ** 30) return;
    this.guesses = new Guesses();
    this.plain = new ShapesOfClass();
    this.bare = new ShapesOfClass();
    this.roots = new WeakMap();
    this.lastRoot = this.plain;
    this.weight = 0;
    this.stamp = 0;
  }

  choose(of: Layout['of'], keys: readonly string[], plan: ClassPlan | undefined): WriterShape {
    const root = of === 'object' ? this.plain : of === 'null' ? this.bare : this.rootOf(of);
    const shape = hasIndex(keys) ? undefined : root.get(keys);
    return shape !== undefined && this.reuse(shape) ? shape : this.chooseNew(root, shape, of, keys, plan);
  }

  copyTo(target: Uint8Array, at: number): number {
    for (let i = 0; i < this.count; i++) {
      const { definition } = this.defined[i] as WriterShape;
      target.set(definition, at);
      at += definition.length;
    }
    return at;
  }

  /** Uses a shape again, if the message or the connection has it. */
  reuse(shape: WriterShape): boolean {
    if (shape.stamp !== this.stamp) return this.wasSent(shape);
    this.free += shape.deposit;
    shape.deposit = 0;
    return true;
  }

  private rootOf(of: ClassLabel): ShapesOfClass {
    if (of === this.lastOf) return this.lastRoot;
    let root = this.roots.get(of);
    if (root === undefined) {
      root = new ShapesOfClass();
      this.roots.set(of, root);
    }
    this.lastOf = of;
    this.lastRoot = root;
    return root;
  }

  private wasSent(shape: WriterShape): boolean {
    const number = this.sent?.numbers.get(shape);
    if (number === undefined) return false;
    shape.number = number;
    shape.deposit = 0;
    shape.stamp = this.stamp;
    return true;
  }

  private chooseNew(
    root: ShapesOfClass,
    cached: WriterShape | undefined,
    of: Layout['of'],
    keys: readonly string[],
    plan: ClassPlan | undefined,
  ): WriterShape {
    const { length } = keys;
    const isFree = length <= USUAL_KEYS && length <= this.free;
    const price = length * (length <= USUAL_KEYS ? KEYS_PER_REPEATED : KEYS_PER_EARNED);
    const isLikely = isFree || (length <= USUAL_KEYS ? this.wasSighted(keys) : length <= Bound.Keys);
    const affordable = isFree || (isLikely && price <= this.earned);
    const hasRoom = this.tableSize() < FULL_SHAPES && this.tableBytes() < FULL_BYTES;
    if (affordable && hasRoom && (cached !== undefined || suitShape(keys))) {
      if (isFree) this.free -= length;
      else this.earned -= price;
      const shape = cached ?? this.weighed(new WriterShape({ of, keys }, plan));
      if (cached === undefined) root.add(keys, shape);
      shape.deposit = length;
      return this.define(shape);
    }
    if (length <= Bound.Keys) this.earned += length;
    root.dictionary ??= this.weighed(new WriterShape({ of, keys: undefined }, plan));
    const shape = root.dictionary;
    return shape.stamp === this.stamp || this.wasSent(shape) ? shape : this.define(shape);
  }

  private wasSighted(keys: readonly string[]): boolean {
    let hash = 1;
    for (const key of keys) {
      for (let i = key.length - 1; i >= 0; i--) hash = Math.imul(hash ^ unitAt(key, i), 0x01000193);
      hash = Math.imul(hash, 0x9e3779b1);
    }
    this.sightings ??= new Int32Array(1 << SIGHTING_BITS);
    const slot = hash >>> (32 - SIGHTING_BITS);
    const before = this.sightings[slot];
    this.sightings[slot] = hash;
    return before === hash;
  }

  private tableSize(): number {
    return this.sent === undefined ? this.count : this.sent.numbers.size + this.count;
  }

  private tableBytes(): number {
    return this.bytes + (this.sent === undefined ? 0 : this.sent.bytes);
  }

  private weighed(shape: WriterShape): WriterShape {
    this.weight += 2 * shape.definition.length + KEY_WEIGHT * (8 + (shape.layout.keys?.length ?? 0));
    return shape;
  }

  private define(shape: WriterShape): WriterShape {
    shape.number = this.tableSize();
    shape.stamp = this.stamp;
    this.defined[this.count++] = shape;
    this.bytes += shape.definition.length;
    if (shape.number >= Bound.Shapes || this.tableBytes() > Bound.ShapeBytes) {
      throw new CablegramError('LIMIT', 'The message has more different classes than the format allows; split it');
    }
    return shape;
  }
}

function suitShape(keys: readonly string[]): boolean {
  return keys.every(fitsShape) && keys.reduce((sum, key) => sum + key.length, 0) <= FULL_BYTES / 8;
}
