// Chooses the shape of each record, and numbers the shapes of a message. What is chosen depends on the message and the
// connection alone, never on what is cached, so one value always gives the same bytes.
import { unitAt } from '../../../protocol/characters.ts';
import { CablegramError } from '../../../protocol/errors.ts';
import { fitsShape, type Layout, writeLayout } from '../../../protocol/layout.ts';
import { Bound } from '../../../protocol/tags.ts';
import { KeyTree } from '../../core/key-tree.ts';
import type { FieldChecks, Plan } from '../../values/classes.ts';
import type { Workspace } from './workspace.ts';

/**
 * Keys that a message may put in shapes that it has not used twice. Objects that serve as dictionaries soon exhaust
 * them. Past that, a list of keys must come a second time, and be earned by keys written in dictionaries.
 */
export const FREE_KEYS = 2048;
const KEYS_PER_REPEATED = 2;
const SIGHTING_BITS = 11;
/** A longer list of keys is more likely a dictionary than a record, so it has to be earned from the start. */
const USUAL_KEYS = 128;
const KEYS_PER_EARNED = 16;
/** A table takes no more lists of keys beyond this, which leaves room for dictionary shapes under the format's bounds. */
const FULL_SHAPES = Bound.Shapes / 4;
const FULL_BYTES = Bound.ShapeBytes / 4;
const SHAPE_WEIGHT = 400;
const KEY_WEIGHT = 24;
/** The dictionary shape is filed under these keys in a tree of shapes. No real object has one key twice. */
const DICTIONARY_KEYS = ['', '', ''];

export interface WriterShape {
  readonly layout: Layout;
  readonly plan: Plan | undefined;
  /** A byte in each character. */
  readonly definition: string;
  /** The checks on its fields. A state that is not the instance itself was checked as it was saved. */
  readonly checks: FieldChecks | undefined;
  /** Whether writing such a record takes only writing its values. */
  readonly isUsual: boolean;
  /** The shape's number, valid while `stamp` is that of the current message. */
  number: number;
  stamp: number;
  /** The free keys that the message gets back if it uses the shape again. */
  deposit: number;
}

/** The shapes that a connection has sent. */
export class SentShapes {
  readonly numbers = new Map<WriterShape, number>();
  bytes = 0;
  earned = 0;
  /** Whether the other end is still to be told that this table was emptied. */
  wasEmptied = false;

  empty(): void {
    this.numbers.clear();
    this.bytes = 0;
    this.wasEmptied = true;
  }

  /** A message is on its way, so the connection has its shapes. */
  commit({ defined, tableBytes, earned }: MessageShapes): void {
    this.wasEmptied = false;
    this.earned = earned < KEYS_PER_EARNED * Bound.Keys ? earned : KEYS_PER_EARNED * Bound.Keys;
    if (defined === null) return;
    for (const shape of defined) this.numbers.set(shape, this.numbers.size);
    this.bytes = tableBytes;
    if (this.numbers.size > FULL_SHAPES / 4 || tableBytes > FULL_BYTES / 4) this.empty();
  }
}

export interface MessageShapes {
  readonly space: Workspace<WriterShape>;
  sent: SentShapes | null;
  /** The shapes that this message defines, and their definitions. */
  defined: WriterShape[] | null;
  definitions: string;
  /** The size of the table, with what the connection has sent. */
  tableSize: number;
  tableBytes: number;
  free: number;
  earned: number;
  /** Hashes of the lists of keys that this message has written as dictionaries. */
  sightings: Int32Array | null;
}

export function chooseShape(
  message: MessageShapes,
  of: Layout['of'],
  keys: readonly string[],
  plan: Plan | undefined,
): WriterShape {
  const { space } = message;
  const tree = of === 'object' ? space.plain : treeOf(space, of);
  const shape = tree.get(keys);
  if (shape === undefined) return chooseNew(message, tree, shape, of, keys, plan);
  if (shape.stamp === space.stamp) {
    message.free += shape.deposit;
    shape.deposit = 0;
    return shape;
  }
  if (message.sent !== null && wasSent(message, shape)) return shape;
  const { length } = keys;
  if (
    length > USUAL_KEYS ||
    length > message.free ||
    message.tableSize >= FULL_SHAPES ||
    message.tableBytes >= FULL_BYTES
  ) {
    return chooseNew(message, tree, shape, of, keys, plan);
  }
  message.free -= length;
  return define(message, shape, length);
}

function treeOf({ bare, labelled }: Workspace<WriterShape>, of: Exclude<Layout['of'], 'object'>): KeyTree<WriterShape> {
  if (of === 'null') return bare;
  return labelled.get(of) ?? (labelled.set(of, new KeyTree()).get(of) as KeyTree<WriterShape>);
}

function wasSent({ sent, space }: MessageShapes, shape: WriterShape): boolean {
  const number = sent?.numbers.get(shape);
  if (number === undefined) return false;
  shape.number = number;
  shape.deposit = 0;
  shape.stamp = space.stamp;
  return true;
}

function chooseNew(
  message: MessageShapes,
  tree: KeyTree<WriterShape>,
  cached: WriterShape | undefined,
  of: Layout['of'],
  keys: readonly string[],
  plan: Plan | undefined,
): WriterShape {
  const { length } = keys;
  const isFree = length <= USUAL_KEYS && length <= message.free;
  const price = length * (length <= USUAL_KEYS ? KEYS_PER_REPEATED : KEYS_PER_EARNED);
  const isLikely = isFree || (length <= USUAL_KEYS ? wasSighted(message, keys) : length <= Bound.Keys);
  const isAffordable = isFree || (isLikely && price <= message.earned);
  const hasRoom = message.tableSize < FULL_SHAPES && message.tableBytes < FULL_BYTES;
  if (isAffordable && hasRoom && (cached !== undefined || suitShape(keys))) {
    if (isFree) message.free -= length;
    else message.earned -= price;
    return define(message, cached ?? addShape(message, tree, { of, keys }, plan), length);
  }
  if (length <= Bound.Keys) message.earned += length;
  const shape = tree.get(DICTIONARY_KEYS) ?? addShape(message, tree, { of, keys: undefined }, plan);
  if (shape.stamp === message.space.stamp || wasSent(message, shape)) return shape;
  define(message, shape, 0);
  if (message.tableSize <= Bound.Shapes && message.tableBytes <= Bound.ShapeBytes) return shape;
  throw new CablegramError('LIMIT', 'The message has more different classes than the format allows; split it');
}

function addShape(
  { space }: MessageShapes,
  tree: KeyTree<WriterShape>,
  layout: Layout,
  plan: Plan | undefined,
): WriterShape {
  const { of, keys } = layout;
  const definition = writeLayout(layout);
  const checks = keys && plan?.own?.checksFor(keys);
  const isUsual = keys !== undefined && checks === undefined && (typeof of === 'string' || !of.hasContents);
  const shape = { layout, plan, definition, checks, isUsual, number: 0, stamp: 0, deposit: 0 };
  tree.add(keys ?? DICTIONARY_KEYS, shape);
  space.weight += SHAPE_WEIGHT + 2 * definition.length + KEY_WEIGHT * (keys?.length ?? 0);
  space.hasGrown = true;
  return shape;
}

function define(message: MessageShapes, shape: WriterShape, deposit: number): WriterShape {
  const { definition } = shape;
  shape.number = message.tableSize++;
  shape.stamp = message.space.stamp;
  shape.deposit = deposit;
  message.definitions += definition;
  message.tableBytes += definition.length;
  if (message.defined === null) message.defined = [shape];
  else message.defined.push(shape);
  return shape;
}

function wasSighted(message: MessageShapes, keys: readonly string[]): boolean {
  let hash = 1;
  for (const key of keys) {
    for (let i = key.length - 1; i >= 0; i--) hash = Math.imul(hash ^ unitAt(key, i), 0x01000193);
    hash = Math.imul(hash, 0x9e3779b1);
  }
  message.sightings ??= new Int32Array(1 << SIGHTING_BITS);
  const slot = hash >>> (32 - SIGHTING_BITS);
  const before = message.sightings[slot];
  message.sightings[slot] = hash;
  return before === hash;
}

function suitShape(keys: readonly string[]): boolean {
  return keys.every(fitsShape) && keys.reduce((sum, key) => sum + key.length, 0) <= FULL_BYTES / 8;
}
