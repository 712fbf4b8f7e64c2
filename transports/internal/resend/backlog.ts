import type { Slab, Slabs } from '../../../src/channel/slabs.ts';

/** One chunk of a write. The last has the write's `done`. */
interface Part {
  readonly bytes: Uint8Array;
  /** Set if it lies in a group's slab. */
  readonly shared: Slab | undefined;
  done: (() => void) | undefined;
  next: Part | undefined;
}

/** What the channel has written and the replay window has no room for yet. The memory is still the channel's. */
export class Backlog {
  /** The bytes that wait. */
  length = 0;
  private first?: Part;
  private last?: Part;
  /** How far the first part has been taken. */
  private offset = 0;

  /** The group's slab in which the next bytes lie, if they do. */
  get sharedSlab(): Slab | undefined {
    return this.first?.shared;
  }

  add(chunks: readonly Uint8Array[], done: () => void, slabs?: Slabs): void {
    let part: Part | undefined;
    for (let i = 0; i < chunks.length; i++) {
      if (chunks[i].length === 0) continue;
      part = {
        bytes: chunks[i],
        shared: slabs?.[i]?.isShared ? slabs[i] : undefined,
        done: undefined,
        next: undefined,
      };
      if (this.last) this.last.next = part;
      else this.first = part;
      this.last = part;
      this.length += part.bytes.length;
    }
    if (part) part.done = done;
    else done();
  }

  /** How many of the next bytes, up to `most`, can go in one packet: those of one shared chunk, or of any others. */
  alike(most: number): number {
    const { first } = this;
    if (first === undefined) return 0;
    let length = first.bytes.length - this.offset;
    if (!first.shared) {
      for (let part = first.next; part && !part.shared && length < most; part = part.next) length += part.bytes.length;
    }
    return Math.min(length, most);
  }

  /** A view on the next bytes, which lie in one chunk. */
  peek(length: number): Uint8Array {
    const { bytes } = this.first as Part;
    return length === bytes.length ? bytes : bytes.subarray(this.offset, this.offset + length);
  }

  /** Takes the next bytes, copies them to `target` if there is one, and returns the `done` of each write that this finishes. */
  take(length: number, target?: Uint8Array): (() => void)[] {
    const finished: (() => void)[] = [];
    for (let at = 0; at < length && this.first; ) {
      const { bytes, done, next } = this.first;
      const count = Math.min(bytes.length - this.offset, length - at);
      target?.set(this.peek(count), at);
      at += count;
      this.offset += count;
      if (this.offset < bytes.length) break;
      this.offset = 0;
      this.first = next;
      if (done) finished.push(done);
    }
    if (!this.first) this.last = undefined;
    this.length -= length;
    return finished;
  }
}
