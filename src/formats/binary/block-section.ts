import { ValueError } from '../../core/value-error.ts';
import { copyBytes, Section } from './buffers.ts';
import { MIN_BLOCK_BYTES } from './sink.ts';

/** The bytes of a message's typed arrays, each aligned to its element size. A large one is copied only once, at the end. */
export class BlockWriter {
  size = 0;
  private readonly small = new Section();
  /** Each with the length that `small` had before it. */
  private large: { bytes: Uint8Array; length: number; after: number }[] = [];

  add(bytes: Uint8Array, elementBytes: number): void {
    const { small } = this;
    const { length } = bytes;
    const padding = -this.size & (elementBytes - 1);
    const at = small.extend(padding + (length < MIN_BLOCK_BYTES ? length : 0));
    if (padding > 0) small.bytes.fill(0, at, at + padding);
    if (length < MIN_BLOCK_BYTES) small.bytes.set(bytes, at + padding);
    else this.large.push({ bytes, length, after: small.length });
    this.size += padding + length;
  }

  check(): void {
    if (this.large.some(({ bytes, length }) => bytes.length !== length)) throw changedSize();
  }

  copyTo(target: Uint8Array, at: number): void {
    let copied = 0;
    for (const { bytes, length, after } of this.large) {
      at = copyBytes(this.small.bytes, copied, after, target, at);
      target.set(bytes, at);
      at += length;
      copied = after;
    }
    copyBytes(this.small.bytes, copied, this.small.length, target, at);
  }

  reset(): void {
    this.size = 0;
    this.small.reset();
    this.large = [];
  }
}

export function changedSize(): ValueError {
  return new ValueError(
    'UNSUPPORTED_VALUE',
    'A getter or hook detached or resized a buffer while it was being written',
  );
}
