import type { Piece } from '../../protocol/pieces.ts';

/** Buffers from this size up come in multiples of it, and smaller ones in powers of two. */
export const SLAB_BYTES = 64 * 1024;
const MIN_SLAB_BYTES = 1024;
const MAX_FREE_SMALL_BYTES = 2 ** 20;
const MAX_FREE_LARGE_BYTES = 32 * 2 ** 20;
const MAX_FREE_LARGE_SLABS = 32;

/** A pooled buffer. It is free again when its last user releases it. */
export interface Slab {
  readonly bytes: Uint8Array;
  users: number;
  /** What is cutting slices from it. */
  slicer: Slicer | undefined;
  /** What `viewOf` gave last, and where that begins. */
  view: Uint8Array;
  viewStart: number;
  /** It has a group's messages, which several channels hold. */
  isShared: boolean;
  /** What parts of a shared slab come to when they are compressed, and how many bytes those parts have. */
  packed: { bytes: number; readonly byPlace: Map<string, Packed | undefined> } | undefined;
}

/** A compressed piece. */
export interface Packed {
  readonly type: Piece;
  readonly bytes: Uint8Array;
  /** Given if the bytes stay as they are. */
  readonly slab?: Slab;
}

/** Where each chunk of a write lies, unless it is the sender's own memory. */
export type Slabs = readonly (Slab | undefined)[];

/** Free slabs of up to `SLAB_BYTES`, by size. */
class FreeList {
  private readonly bySize: Slab[][] = [];
  private bytes = 0;

  constructor(private readonly maxBytes: number) {}

  take(length: number): Slab | undefined {
    const slab = this.bySize[sizeClass(length)]?.pop();
    if (slab !== undefined) this.bytes -= length;
    return slab;
  }

  /** Returns `false` if it is full. It always has room for one of each size. */
  add(slab: Slab): boolean {
    const { length } = slab.bytes;
    this.bySize[sizeClass(length)] ??= [];
    const slabs = this.bySize[sizeClass(length)];
    if (this.bytes + length > this.maxBytes && slabs.length > 0) return false;
    slabs.push(slab);
    this.bytes += length;
    return true;
  }
}

// Buffers that have been written out are used again, because touching fresh memory costs more than the copy into it.
// All channels of a thread share them, so that an idle one holds none. Large ones are held weakly, and so are the many
// small ones that a server uses at once when it broadcasts.
const freeSmall = /* @__PURE__ */ new FreeList(MAX_FREE_SMALL_BYTES);
let overflow: WeakRef<FreeList> | undefined;
let freeLarge: WeakRef<Slab[]> | undefined;

/** A slab of at least `size` bytes, with any contents and one user. It is never much larger than asked for. */
export function takeSlab(size: number): Slab {
  let least: number;
  let slab: Slab | undefined;
  if (size <= SLAB_BYTES) {
    least = size <= MIN_SLAB_BYTES ? MIN_SLAB_BYTES : 1 << (32 - Math.clz32(size - 1));
    slab = freeSmall.take(least) ?? overflow?.deref()?.take(least);
  } else {
    least = Math.ceil(size / SLAB_BYTES) * SLAB_BYTES;
    const free = freeLarge?.deref() ?? [];
    const index = free.findLastIndex(({ bytes }) => bytes.length >= least && bytes.length <= 2 * least);
    if (index >= 0) [slab] = free.splice(index, 1);
  }
  slab ??= slabOf(new Uint8Array(least));
  slab.users = 1;
  return slab;
}

export function releaseSlab(slab: Slab | undefined): void {
  if (slab === undefined || --slab.users > 0) return;
  slab.slicer?.stopSlicing();
  slab.isShared = false;
  slab.packed = undefined;
  const { length } = slab.bytes;
  if (length > SLAB_BYTES) {
    if (length <= MAX_FREE_LARGE_BYTES) keepWeakly(slab);
  } else if (!freeSmall.add(slab)) {
    let list = overflow?.deref();
    if (list === undefined) {
      list = new FreeList(MAX_FREE_LARGE_BYTES);
      overflow = new WeakRef(list);
    }
    list.add(slab);
  }
}

/** A view on part of a slab. The last is kept, since a broadcast asks for the same one for each member. */
export function viewOf(slab: Slab, start: number, end: number): Uint8Array {
  if (slab.viewStart !== start || slab.view.length !== end - start) {
    slab.viewStart = start;
    slab.view = slab.bytes.subarray(start, end);
  }
  return slab.view;
}

export const slabOf = (bytes: Uint8Array): Slab => ({
  bytes,
  users: 0,
  slicer: undefined,
  isShared: false,
  packed: undefined,
  view: bytes,
  viewStart: 0,
});

/** Returns the offset after the last chunk. */
export function copyChunks(chunks: readonly Uint8Array[], target: Uint8Array, start: number): number {
  let at = start;
  for (const chunk of chunks) {
    target.set(chunk, at);
    at += chunk.length;
  }
  return at;
}

const sizeClass = (length: number): number => Math.clz32(length) - Math.clz32(SLAB_BYTES);

function keepWeakly(slab: Slab): void {
  const free = freeLarge?.deref();
  if (free === undefined) {
    freeLarge = new WeakRef([slab]);
    return;
  }
  free.push(slab);
  let total = free.reduce((sum, { bytes }) => sum + bytes.length, 0);
  while (total > MAX_FREE_LARGE_BYTES || free.length > MAX_FREE_LARGE_SLABS) {
    total -= (free.shift() as Slab).bytes.length;
  }
}

/** One sender's way to the thread's slabs. Its slices lie side by side, so those that are held long waste little. */
export class Slicer {
  private sliced: Slab | undefined = undefined;
  private slicedBytes = 0;

  /** The size of the next slab, if the claim is not larger. It follows what the last one was used for. */
  private expected = 0;

  /** `mostAhead` bounds a slab that is larger than its first claim. */
  constructor(private readonly mostAhead = SLAB_BYTES) {}

  /** Room for `size` bytes: right after the last claim, if that is still in use and there is room. */
  claim(size: number): { slab: Slab; start: number } {
    let slab = this.sliced;
    if (slab !== undefined && this.slicedBytes + size <= slab.bytes.length) {
      slab.users++;
    } else {
      const expected = slab ? 4 * slab.bytes.length : this.expected;
      this.stopSlicing();
      slab = this.sliced = takeSlab(Math.max(size, Math.min(expected, this.mostAhead)));
      slab.slicer = this;
    }
    const start = this.slicedBytes;
    this.slicedBytes += size;
    // A link that fails never releases its slabs, so a large one that was remembered here would stay until the next claim.
    if (slab.bytes.length > SLAB_BYTES) this.stopSlicing();
    return { slab, start };
  }

  stopSlicing(): void {
    if (this.sliced) this.sliced.slicer = undefined;
    this.sliced = undefined;
    this.expected = 2 * this.slicedBytes;
    this.slicedBytes = 0;
  }
}
