import { allocate } from '../../values/binary-data.ts';

/** The most that a scratch buffer keeps between messages. */
export const KEPT_BYTES = 1 << 20;

const KEPT_ITEMS = KEPT_BYTES / 8;

/** Below this, a loop beats making a view for `set`. */
const SHORT_COPY = 48;

/** A buffer of at least `needed` bytes that starts with the first `used` of this one. */
export function grown(bytes: Uint8Array, used: number, needed: number): Uint8Array {
  const larger = allocate(Math.max(needed, 2 * bytes.length));
  larger.set(bytes.subarray(0, used));
  return larger;
}

/** Copies `source[start..end)` and returns the position after it. */
export function copyBytes(source: Uint8Array, start: number, end: number, target: Uint8Array, at: number): number {
  if (end - start > SHORT_COPY) target.set(source.subarray(start, end), at);
  else for (let from = start, to = at; from < end; from++) target[to++] = source[from];
  return at + end - start;
}

/** A section of a message while it is being written. */
export class Section {
  bytes: Uint8Array = new Uint8Array(1024);
  length = 0;

  /** Makes room for `count` more bytes, and returns where they go. */
  extend(count: number): number {
    const at = this.length;
    if (at + count > this.bytes.length) this.bytes = grown(this.bytes, at, at + count);
    this.length = at + count;
    return at;
  }

  copyTo(target: Uint8Array, at: number): number {
    return copyBytes(this.bytes, 0, this.length, target, at);
  }

  reset(): void {
    this.length = 0;
    if (this.bytes.length > KEPT_BYTES / 2) this.bytes = new Uint8Array(1024);
  }
}

/** A list that keeps its room from one message to the next: a long array that is new costs a page failure per 512 items. */
export class List<T> {
  /** Only the first `length` are in use. */
  items: T[] = [];
  length = 0;

  push(item: T): void {
    this.items[this.length++] = item;
  }

  /** Where an item is from `start` on, or else `length`. */
  indexOf(item: T, start: number): number {
    const items: unknown[] = this.items;
    const { length } = this;
    // The engine's scan is several times faster than a loop, but has to be stopped before the unused room.
    items[length] = item;
    const index = items.indexOf(item, start);
    items[length] = undefined;
    return index;
  }

  slice(): T[] {
    return this.items.slice(0, this.length);
  }

  clear(): void {
    const { length } = this;
    const items: unknown[] = this.items;
    if (length > KEPT_ITEMS) this.items = [];
    else for (let i = 0; i < length; i++) items[i] = undefined;
    this.length = 0;
  }
}
