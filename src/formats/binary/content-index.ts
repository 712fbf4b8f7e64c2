import type { List } from './buffers.ts';

/** A prime, so that hashes at any stride use every slot. The table is 512 KiB. */
const SLOTS = 131_071;
const MAX_CHAIN = 8;
const FIRST_LINKS = 1024;
const KEPT_LINKS = 1 << 17;

export const ENTERED = -1;
export const CROWDED = -2;

/**
 * Finds the objects of a message by a hash of their contents. Unlike a `Set`, it keeps its memory from one message to
 * the next and never has to touch its objects again.
 */
export class ContentIndex {
  /** The last object with each hash. Numbers go on from message to message, so that this needs no clearing. */
  private readonly heads = new Int32Array(SLOTS);
  /** For each object, the one before it with the same hash. */
  private links = new Int32Array(FIRST_LINKS);
  private base = 1;

  constructor(private readonly objects: List<object>) {}

  /** The object's number. If it is not here, it is `ENTERED` as the next of the objects, unless its place is `CROWDED`. */
  find(object: object, hash: number): number {
    const { heads, base } = this;
    const { items, length } = this.objects;
    const slot = hash % SLOTS;
    const head = heads[slot] - base;
    for (let number = head, chain = 1; number >= 0; number = this.links[number], chain++) {
      if (items[number] === object) return number;
      if (chain === MAX_CHAIN) return CROWDED;
    }
    if (length >= this.links.length) this.grow(length);
    this.links[length] = head;
    heads[slot] = base + length;
    return ENTERED;
  }

  /** To be called while the objects are still listed. */
  reset(): void {
    this.base += this.objects.length + 1;
    if (this.links.length > KEPT_LINKS) this.links = new Int32Array(FIRST_LINKS);
    if (this.base < 2 ** 29) return;
    this.heads.fill(0);
    this.base = 1;
  }

  private grow(length: number): void {
    const links = new Int32Array(2 ** Math.ceil(Math.log2(length + 1)));
    links.set(this.links);
    this.links = links;
  }
}
