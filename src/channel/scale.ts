/** Anything that holds memory for a peer. */
export interface Weighable {
  weigh(scale: Scale): void;
}

/** Bytes that several may hold. All begin at one place, and each may hold more or less of what follows. */
interface SharedPart {
  /** The most that anyone holds. */
  bytes: number;
  /** How many hold each length. */
  readonly holders: Map<number, number>;
}

/** What one holder has. */
export class Weight {
  /** All of it, shared or not. */
  bytes = 0;
  ownBytes = 0;
  /** How much it holds of each shared part. */
  shared: Map<SharedPart, number> | undefined = undefined;
  /** The bytes that it has taken in since it began, if it counts them. */
  intake = 0;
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

  /** Tells new bytes from old ones: the current holder has taken in so many since it began. */
  addIntake(bytes: number): void {
    this.current.intake += bytes;
  }

  /** Memory that others may hold too: a group's slab, or an array that was lent. */
  addShared(buffer: ArrayBufferLike, offset = 0, bytes = buffer.byteLength): void {
    const { current, parts } = this;
    const inBuffer = parts.get(buffer) ?? new Map<number, SharedPart>();
    const part = inBuffer.get(offset) ?? { bytes: 0, holders: new Map() };
    parts.set(buffer, inBuffer.set(offset, part));
    current.shared ??= new Map();
    const before = current.shared.get(part) ?? 0;
    if (bytes <= before) return;
    current.shared.set(part, bytes);
    current.bytes += bytes - before;
    part.holders.set(bytes, (part.holders.get(bytes) ?? 0) + 1);
    if (bytes > part.bytes) this.resize(part, bytes);
    if (before > 0) this.letGo(part, before);
  }

  /** Subtracts a holder's own bytes, and the shared bytes that nobody else holds. */
  remove({ ownBytes, shared }: Weight): void {
    this.total -= ownBytes;
    for (const [part, bytes] of shared ?? []) this.letGo(part, bytes);
  }

  private letGo(part: SharedPart, bytes: number): void {
    const { holders } = part;
    const others = (holders.get(bytes) as number) - 1;
    if (others > 0) holders.set(bytes, others);
    else holders.delete(bytes);
    if (holders.has(part.bytes)) return;
    let longest = 0;
    for (const length of holders.keys()) longest = Math.max(longest, length);
    this.resize(part, longest);
  }

  private resize(part: SharedPart, bytes: number): void {
    this.total += bytes - part.bytes;
    part.bytes = bytes;
  }
}
