import type { List } from './buffers.ts';

/** The table is 512 KiB. */
const SLOT_BITS = 17;
/** The filter is 128 KiB, which stays in the processor's cache where the table does not. */
const FILTER_BITS = 15;
const MAX_CHAIN = 8;
const FIRST_ENTRIES = 256;
const KEPT_ENTRIES = 1 << 16;

/** The parts of an entry. */
const enum Entry {
  Hash,
  Number,
  /** Where the entry before it in its slot starts. */
  Link,
  Size,
}

export const ENTERED = -1;
export const CROWDED = -2;

const slotOf = (hash: number): number => Math.imul(hash, 0x9e3779b1) >>> (32 - SLOT_BITS);
/** The entries of a slot share a word of the filter, so at most 32 can pass it unsearched: no data makes a chain long. */
const wordOf = (hash: number): number => slotOf(hash) >> (SLOT_BITS - FILTER_BITS);

/**
 * Finds the objects of a message by a hash of their contents. Unlike a `Set`, it keeps its memory from one message to
 * the next and never has to touch its objects again. A Bloom filter tells that most are new. They are put in the table
 * only when it is needed, many at once, which is several times faster than waiting for the memory of each.
 */
export class ContentIndex {
  private readonly filter = new Int32Array(1 << FILTER_BITS);
  /** Where the last entry of each slot starts. Positions go on from message to message, so this needs no clearing. */
  private readonly heads = new Int32Array(1 << SLOT_BITS);
  private base = 1;
  private entries: Int32Array = new Int32Array(Entry.Size * FIRST_ENTRIES);
  private end = 0;
  /** The entries up to here are in the table. */
  private linked = 0;

  constructor(private readonly objects: List<object>) {}

  /** The object's number. If it is not here, it is `ENTERED` as the next of the objects, unless its place is `CROWDED`. */
  find(object: object, hash: number): number {
    const { filter, end } = this;
    const word = wordOf(hash);
    const mixed = Math.imul(hash, 0x85ebca6b);
    const bits = (1 << (mixed >>> 27)) | (1 << (mixed >>> 22)) | (1 << (mixed >>> 17));
    if ((filter[word] & bits) === bits) {
      const number = this.search(object, hash);
      if (number !== ENTERED) return number;
    }
    filter[word] |= bits;
    const entries = end === this.entries.length ? this.grow() : this.entries;
    entries[end + Entry.Hash] = hash;
    entries[end + Entry.Number] = this.objects.length;
    this.end = end + Entry.Size;
    return ENTERED;
  }

  /** It goes to the end of the chain, since the filter lets new objects into a crowded one. */
  private search(object: object, hash: number): number {
    const { heads, entries, base, end } = this;
    for (let at = this.linked; at < end; at += Entry.Size) {
      const slot = slotOf(entries[at + Entry.Hash]);
      entries[at + Entry.Link] = heads[slot] - base;
      heads[slot] = base + at;
    }
    this.linked = end;
    let chain = 0;
    for (let at = heads[slotOf(hash)] - base; at >= 0; at = entries[at + Entry.Link], chain++) {
      const number = entries[at + Entry.Number];
      if (entries[at + Entry.Hash] === hash && this.objects.items[number] === object) return number;
    }
    return chain < MAX_CHAIN ? ENTERED : CROWDED;
  }

  reset(): void {
    const { filter, entries, end } = this;
    if (end > filter.length / 4) filter.fill(0);
    else for (let at = 0; at < end; at += Entry.Size) filter[wordOf(entries[at + Entry.Hash])] = 0;
    if (entries.length > Entry.Size * KEPT_ENTRIES) this.entries = new Int32Array(Entry.Size * FIRST_ENTRIES);
    this.base += this.linked;
    this.end = this.linked = 0;
    if (this.base < 2 ** 29) return;
    this.heads.fill(0);
    this.base = 1;
  }

  private grow(): Int32Array {
    const entries = new Int32Array(2 * this.entries.length);
    entries.set(this.entries);
    this.entries = entries;
    return entries;
  }
}
