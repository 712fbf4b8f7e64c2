/** Buffers are reused in multiples of this size. */
export const SPARE_UNIT = 64 * 1024;
const MAX_SPARE_BYTES = 32 * 2 ** 20;
const MAX_SPARES = 32;

/**
 * Buffers that have been written out, kept for reuse because touching fresh memory costs more than the copy into it.
 * They are held weakly, so an idle channel keeps none.
 */
export class Spares {
  #list: WeakRef<Uint8Array[]> | undefined;

  /** A buffer of at least `size` bytes, with any contents. */
  take(size: number): Uint8Array {
    if (size < SPARE_UNIT) return new Uint8Array(size);
    const list = this.#list?.deref() ?? [];
    const index = list.findLastIndex((spare) => spare.length >= size && spare.length <= 2 * size);
    return index < 0 ? new Uint8Array(Math.ceil(size / SPARE_UNIT) * SPARE_UNIT) : list.splice(index, 1)[0];
  }

  give(buffer: Uint8Array): void {
    if (buffer.length < SPARE_UNIT || buffer.length > MAX_SPARE_BYTES) return;
    const list = this.#list?.deref();
    if (!list) {
      this.#list = new WeakRef([buffer]);
      return;
    }
    list.push(buffer);
    let total = list.reduce((sum, spare) => sum + spare.length, 0);
    while (total > MAX_SPARE_BYTES || list.length > MAX_SPARES) total -= list.splice(0, 1)[0].length;
  }
}
