import { ValueError } from '../../core/value-error.ts';
import { copyBytes, Section } from './buffers.ts';
import { MIN_BLOCK_BYTES } from './sink.ts';

/** The bytes of a message's typed arrays, each aligned to its element size. A large one is copied only once, at the end. */
export class BlockWriter {
  size = 0;
  private readonly small = new Section();
  /** Each with the length that `small` had before it. */
  private large: { length: number; after: number }[] = [];
  /** The large blocks themselves. */
  views: Uint8Array[] = [];

  add(bytes: Uint8Array, elementBytes: number): void {
    const { small } = this;
    const { length } = bytes;
    const padding = -this.size & (elementBytes - 1);
    const at = small.extend(padding + (length < MIN_BLOCK_BYTES ? length : 0));
    if (padding > 0) small.bytes.fill(0, at, at + padding);
    if (length < MIN_BLOCK_BYTES) small.bytes.set(bytes, at + padding);
    else {
      this.large.push({ length, after: small.length });
      this.views.push(bytes);
    }
    this.size += padding + length;
  }

  check(): void {
    if (this.large.some(({ length }, i) => this.views[i].length !== length)) throw changedSize();
  }

  copyTo(target: Uint8Array, at: number): void {
    let copied = 0;
    for (const [i, { length, after }] of this.large.entries()) {
      at = copyBytes(this.small.bytes, copied, after, target, at);
      target.set(this.views[i], at);
      at += length;
      copied = after;
    }
    copyBytes(this.small.bytes, copied, this.small.length, target, at);
  }

  reset(): void {
    this.size = 0;
    this.small.reset();
    if (this.large.length > 0) [this.large, this.views] = [[], []];
  }
}

export function changedSize(): ValueError {
  return new ValueError(
    'UNSUPPORTED_VALUE',
    'A getter or hook detached or resized a buffer while it was being written',
  );
}
