/** Buffers from this size up come in multiples of it, and smaller ones in powers of two. */
export const SLAB_BYTES = 64 * 1024;
const MIN_SLAB_BYTES = 1024;
const MAX_FREE_BYTES = 32 * 2 ** 20;
const MAX_FREE_SLABS = 32;
/** `slice` gives less than this a buffer of its own, so that a link which sends little holds little. */
const MIN_SLICE_BYTES = 2048;

/** A pooled buffer. It goes back to the pool when its last user releases it. */
export interface Slab {
  readonly bytes: Uint8Array;
  users: number;
}

const slabSize = (size: number): number =>
  size < SLAB_BYTES
    ? Math.max(MIN_SLAB_BYTES, 2 ** (32 - Math.clz32(size - 1)))
    : Math.ceil(size / SLAB_BYTES) * SLAB_BYTES;

/**
 * Reuses buffers that have been written out, because touching fresh memory costs more than the copy into it. All but
 * one small buffer are held weakly, so an idle pool keeps next to nothing.
 */
export class BufferPool {
  private recent: Slab | undefined = undefined;
  private free: WeakRef<Slab[]> | undefined = undefined;
  private sliced: Slab | undefined = undefined;
  private slicedBytes = 0;

  /** A slab of at least `size` bytes, with any contents and one user. It is never much larger than asked for. */
  take(size: number): Slab {
    const least = slabSize(size);
    const fits = ({ bytes }: Slab): boolean =>
      least > SLAB_BYTES ? bytes.length >= least && bytes.length <= 2 * least : bytes.length === least;
    let slab = this.recent;
    if (slab !== undefined && fits(slab)) {
      this.recent = undefined;
    } else {
      const free = this.free?.deref() ?? [];
      const index = free.findLastIndex(fits);
      slab = index < 0 ? { bytes: new Uint8Array(least), users: 0 } : free.splice(index, 1)[0];
    }
    slab.users = 1;
    return slab;
  }

  /** Exactly `size` bytes, which may share their slab with other slices. */
  slice(size: number): { bytes: Uint8Array; slab?: Slab } {
    if (size < MIN_SLICE_BYTES) return { bytes: new Uint8Array(size) };
    let slab = this.sliced;
    if (slab !== undefined && this.slicedBytes + size <= slab.bytes.length) {
      slab.users++;
    } else {
      slab = this.sliced = this.take(Math.max(size, SLAB_BYTES));
      this.slicedBytes = 0;
    }
    this.slicedBytes += size;
    return { bytes: slab.bytes.subarray(this.slicedBytes - size, this.slicedBytes), slab };
  }

  release(slab: Slab | undefined): void {
    if (slab === undefined || --slab.users > 0) return;
    if (slab === this.sliced) this.sliced = undefined;
    let surplus: Slab | undefined = slab;
    if (slab.bytes.length <= SLAB_BYTES) {
      surplus = this.recent;
      this.recent = slab;
    }
    if (surplus !== undefined && surplus.bytes.length <= MAX_FREE_BYTES) this.keepWeakly(surplus);
  }

  private keepWeakly(slab: Slab): void {
    const free = this.free?.deref();
    if (free === undefined) {
      this.free = new WeakRef([slab]);
      return;
    }
    free.push(slab);
    let total = free.reduce((sum, { bytes }) => sum + bytes.length, 0);
    while (total > MAX_FREE_BYTES || free.length > MAX_FREE_SLABS) total -= (free.shift() as Slab).bytes.length;
  }
}
