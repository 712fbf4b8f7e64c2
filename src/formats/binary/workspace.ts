import type { ClassLabel } from '../../../protocol/layout.ts';
import { Short } from '../../../protocol/tags.ts';
import { KeyTree } from '../../core/key-tree.ts';

/** Characters that are joined and converted at once. */
export const BATCH = 8192;
/**
 * The first characters of a message are copied by a loop. If they are all its text, that takes a third off its time,
 * since the engine need not join, test and convert them. A string of this length still has a tag of one byte.
 */
export const LEAD_BYTES = Short.Narrow - 1;
export const STRING_SLOT_BITS = 12;
const FIRST_BYTES = 8 * 1024;
const FIRST_NUMBERS = 8;
/** The most that is kept between messages: of the buffer, and roughly of the shapes. */
const KEPT_BYTES = 2 << 20;
const KEPT_WEIGHT = 3 << 20;

/** What a writer borrows for one message, and the next uses again. A hook that encodes meanwhile gets another. */
export class Workspace<Shape> {
  bytes: Uint8Array = new Uint8Array(FIRST_BYTES);
  view = new DataView(this.bytes.buffer);
  /** The narrow text that a message begins with. */
  readonly lead = new Uint8Array(LEAD_BYTES);
  /** The positions of the tags of the strings in the batch. */
  readonly tags = new Uint32Array(BATCH + 1);
  /** For each hash of a string, its place in the ring. It is never cleared, since each hit is checked against the ring. */
  readonly slots = new Uint16Array(1 << STRING_SLOT_BITS);
  /** Room for the elements of an array of numbers. */
  numbers = new Float64Array(FIRST_NUMBERS);
  /** The number of the message that is being written. */
  stamp = 0;
  /** Up to the message with this number, each string is tested for wide characters by itself. */
  carefulUntil = 0;
  /** The shapes of plain objects, and of all others. The latter are held weakly, so that a class which `clone` has seen can be collected. */
  readonly plain = new KeyTree<Shape>();
  readonly bare = new KeyTree<Shape>();
  readonly labelled = new WeakMap<ClassLabel, KeyTree<Shape>>();
  /** Roughly the bytes that the shapes hold. */
  weight = 0;

  /** Set when something has grown, so that `slimmed` has to be asked. */
  hasGrown = false;

  use(bytes: Uint8Array): void {
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
    this.hasGrown = true;
  }

  /** What is to be kept for the next message. */
  slimmed(): Workspace<Shape> {
    if (this.weight > KEPT_WEIGHT) return new Workspace();
    if (this.bytes.length > KEPT_BYTES) this.use(new Uint8Array(FIRST_BYTES));
    if (this.numbers.byteLength > KEPT_BYTES / 2) this.numbers = new Float64Array(FIRST_NUMBERS);
    this.hasGrown = false;
    return this;
  }
}
