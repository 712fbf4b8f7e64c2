/** Buffers from this size up come in multiples of it, and smaller ones in powers of two. */
export const SLAB_BYTES = 64 * 1024;
const MIN_SLAB_BYTES = 1024;
const MAX_FREE_SMALL_BYTES = 2 ** 20;
const MAX_FREE_LARGE_BYTES = 32 * 2 ** 20;
const MAX_FREE_LARGE_SLABS = 32;
/** `slice` gives less than this a buffer of its own, so that a link which sends little holds little. */
const MIN_SLICE_BYTES = 2048;

/** A pooled buffer. It is free again when its last user releases it. */
export interface Slab {
  readonly bytes: Uint8Array;
  users: number;
  /** The pool that is cutting slices from it. */
  slicer: BufferPool | undefined;
}

// Buffers that have been written out are used again, because touching fresh memory costs more than the copy into it.
// All channels of a thread share them, so that an idle one holds none. Large ones are held weakly.
const freeSmall: Slab[][] = [];
let freeSmallBytes = 0;
let freeLarge: WeakRef<Slab[]> | undefined;

/** A slab of at least `size` bytes, with any contents and one user. It is never much larger than asked for. */
export function takeSlab(size: number): Slab {
  let least: number;
  let slab: Slab | undefined;
  if (size <= SLAB_BYTES) {
    least = size <= MIN_SLAB_BYTES ? MIN_SLAB_BYTES : 1 << (32 - Math.clz32(size - 1));
    slab = freeSmall[sizeClass(least)]?.pop();
    if (slab !== undefined) freeSmallBytes -= least;
  } else {
    least = Math.ceil(size / SLAB_BYTES) * SLAB_BYTES;
    const free = freeLarge?.deref() ?? [];
    const index = free.findLastIndex(({ bytes }) => bytes.length >= least && bytes.length <= 2 * least);
    if (index >= 0) [slab] = free.splice(index, 1);
  }
  slab ??= { bytes: new Uint8Array(least), users: 0, slicer: undefined };
  slab.users = 1;
  return slab;
}

export function releaseSlab(slab: Slab | undefined): void {
  if (slab === undefined || --slab.users > 0) return;
  slab.slicer?.stopSlicing();
  const { length } = slab.bytes;
  if (length > SLAB_BYTES) {
    if (length <= MAX_FREE_LARGE_BYTES) keepWeakly(slab);
  } else if (freeSmallBytes + length <= MAX_FREE_SMALL_BYTES || !freeSmall[sizeClass(length)]?.length) {
    freeSmall[sizeClass(length)] ??= [];
    freeSmall[sizeClass(length)].push(slab);
    freeSmallBytes += length;
  }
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
export class BufferPool {
  private sliced: Slab | undefined = undefined;
  private slicedBytes = 0;

  take(size: number): Slab {
    return takeSlab(size);
  }

  /** Exactly `size` bytes, which may share their slab with other slices. */
  slice(size: number): { bytes: Uint8Array; slab?: Slab } {
    if (size < MIN_SLICE_BYTES) return { bytes: new Uint8Array(size) };
    const { slab, start } = this.claim(size);
    return { bytes: slab.bytes.subarray(start, start + size), slab };
  }

  /** As `slice`, but always in a slab: right after the last claim, if that is still in use and there is room. */
  claim(size: number): { slab: Slab; start: number } {
    let slab = this.sliced;
    if (slab !== undefined && this.slicedBytes + size <= slab.bytes.length) {
      slab.users++;
    } else {
      this.stopSlicing();
      slab = this.sliced = takeSlab(Math.max(size, SLAB_BYTES));
      slab.slicer = this;
    }
    this.slicedBytes += size;
    return { slab, start: this.slicedBytes - size };
  }

  release(slab: Slab | undefined): void {
    releaseSlab(slab);
  }

  stopSlicing(): void {
    if (this.sliced) this.sliced.slicer = undefined;
    this.sliced = undefined;
    this.slicedBytes = 0;
  }
}
