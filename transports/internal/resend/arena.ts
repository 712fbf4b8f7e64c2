import { SPARE_UNIT, Spares } from '../../../src/channel/spares.ts';

/** Less than this gets fresh memory, so that a link which sends little holds little. */
const MIN_SHARED_BYTES = 2048;

/** Memory that packets are cut from. */
export interface Slab {
  readonly bytes: Uint8Array;
  used: number;
  users: number;
}

/** Reuses the memory of packets. Fresh memory for each cost a stream of small messages about a tenth of its rate. */
export class Arena {
  readonly #spares = new Spares();
  #open?: Slab;

  /** `bytes` has any contents. Its slab, if it has one, may be given back when it is no longer needed. */
  take(size: number): { bytes: Uint8Array; slab?: Slab } {
    if (size < MIN_SHARED_BYTES) return { bytes: new Uint8Array(size) };
    let slab = this.#open;
    if (!slab || slab.used + size > slab.bytes.length) {
      slab = this.#open = { bytes: this.#spares.take(Math.max(size, SPARE_UNIT)), used: 0, users: 0 };
    }
    slab.users++;
    slab.used += size;
    return { bytes: slab.bytes.subarray(slab.used - size, slab.used), slab };
  }

  give(slab: Slab | undefined): void {
    if (!slab || --slab.users > 0) return;
    if (slab === this.#open) this.#open = undefined;
    this.#spares.give(slab.bytes);
  }
}
