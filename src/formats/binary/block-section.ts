import { ValueError } from '../../core/value-error.ts';
import { copyOf } from '../../values/binary-data.ts';
import { MIN_BLOCK_BYTES } from './sink.ts';

interface Block {
  view: Uint8Array;
  readonly length: number;
  /** Its place in the section, or -1 if it travels out of band. */
  readonly offset: number;
  /** Its bytes are read after the message has been written. */
  readonly isLate: boolean;
}

/** The bytes of a message's typed arrays, each aligned to its element size. A large one is copied only once, at the end. */
export class BlockWriter {
  size = 0;
  detachedBytes = 0;
  /** The blocks that have not been copied. */
  readonly uncopied: Block[] = [];
  /** The small blocks, at their places in the section less the large blocks before them. */
  private small = new Uint8Array(64);
  private smallSize = 0;
  /** Those that may have come from a `save` hook. */
  private borrowed: Block[] = [];

  /** With `detaches`, large blocks travel out of band. */
  constructor(private readonly detaches: boolean) {}

  /** Returns false if the block travels out of band. */
  add(view: Uint8Array, elementBytes: number, isLate: boolean, mayBeReused: boolean): boolean {
    const { length } = view;
    const isLarge = length >= MIN_BLOCK_BYTES;
    const isDetached = isLarge && this.detaches;
    const padding = isDetached ? 0 : -this.size & (elementBytes - 1);
    const at = this.smallSize + padding;
    this.smallSize = at + (isLarge || isLate ? 0 : length);
    if (this.smallSize > this.small.length) {
      const larger = new Uint8Array(Math.max(this.smallSize, 4 * this.small.length));
      larger.set(this.small);
      this.small = larger;
    }
    if (isLarge || isLate) {
      const block = { view, length, offset: isDetached ? -1 : this.size + padding, isLate };
      this.uncopied.push(block);
      if (mayBeReused && !isLate) this.borrowed.push(block);
    } else {
      this.small.set(view, at);
    }
    if (isDetached) this.detachedBytes += length;
    else this.size += padding + length;
    return !isDetached;
  }

  copyBorrowed(): void {
    for (const block of this.borrowed) block.view = copyOf(block.view);
    this.borrowed = [];
  }

  /** Returns the size of the blocks that travel out of band. */
  check(): number {
    if (this.uncopied.every(({ view, length }) => view.length === length)) return this.detachedBytes;
    throw new ValueError(
      'UNSUPPORTED_VALUE',
      'A getter or hook detached or resized a buffer while it was being written',
    );
  }

  /** The blocks that travel out of band. With `copied`, none is the value's own memory. */
  detached(copied: boolean): Uint8Array[] {
    return this.uncopied.flatMap(({ view, offset, isLate }) =>
      offset >= 0 ? [] : [copied && !isLate ? copyOf(view) : view],
    );
  }

  /** The padding begins at `textEnd`, and the section at `start`. */
  copyTo(target: Uint8Array, textEnd: number, start: number): void {
    target.fill(0, textEnd, start);
    let at = start;
    let copied = 0;
    for (const { view, length, offset } of this.uncopied) {
      if (offset < 0) continue;
      const before = start + offset - at;
      target.set(this.small.subarray(copied, copied + before), at);
      target.set(view, at + before);
      copied += before;
      at += before + length;
    }
    target.set(this.small.subarray(copied, this.smallSize), at);
  }
}
