/** Anything that holds memory for a peer. */
export interface Weighable {
  weigh(scale: Scale): void;
}

/** Bytes that several may hold. */
interface SharedPart {
  readonly bytes: number;
  holders: number;
}

/** What one holder has. */
export class Weight {
  /** All of it, shared or not. */
  bytes = 0;
  ownBytes = 0;
  shared: Set<SharedPart> | undefined = undefined;
}

/** Counts the memory of many holders. Bytes that several of them hold count once, until the last lets go. */
export class Scale {
  total = 0;
  private current = new Weight();
  /** By buffer, and by where in it they begin. */
  private readonly parts = new Map<ArrayBufferLike, Map<number, SharedPart>>();

  weigh(holder: Weighable): Weight {
    this.current = new Weight();
    holder.weigh(this);
    return this.current;
  }

  /** Bytes that only the current holder has. */
  add(bytes: number): void {
    this.current.ownBytes += bytes;
    this.current.bytes += bytes;
    this.total += bytes;
  }

  /** Memory that others may hold too: a group's slab, or an array that was lent. */
  addShared(buffer: ArrayBufferLike, offset = 0, bytes = buffer.byteLength): void {
    const { current, parts } = this;
    const inBuffer = parts.get(buffer) ?? new Map<number, SharedPart>();
    const part = inBuffer.get(offset) ?? { bytes, holders: 0 };
    parts.set(buffer, inBuffer.set(offset, part));
    current.shared ??= new Set();
    if (current.shared.has(part)) return;
    current.shared.add(part);
    current.bytes += part.bytes;
    if (part.holders++ === 0) this.total += part.bytes;
  }

  /** Takes off what is freed when a holder goes. */
  remove({ ownBytes, shared }: Weight): void {
    this.total -= ownBytes;
    for (const part of shared ?? []) if (--part.holders === 0) this.total -= part.bytes;
  }
}

export const bytesHeldBy = (holder: Weighable): number => new Scale().weigh(holder).bytes;
