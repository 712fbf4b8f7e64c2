// Points, pairs and ranges come by the ten thousand, and a `Set` costs several times what writing one does. Short arrays
// of numbers are told apart by what they hold instead.

const FIRST_BITS = 8;
/** The largest table that is kept between messages: 1 MiB. */
const KEPT_BITS = 17;

export const NO_NUMBER = -1;

/** The longest array that is hashed. A shared one is hashed each time it is met. */
export const MAX_HASHED = 8;

/** For each hash of contents, the number of the first array in the message that had it. */
export class NumberIndex {
  private bits = FIRST_BITS;
  /** Pairs of a hash and a number. Numbers go on from message to message, so that the table needs no clearing. */
  private table = new Int32Array(2 << FIRST_BITS);
  private base = 1;
  private size = 0;
  private readonly float = new Float64Array(1);
  private readonly halves = new Int32Array(this.float.buffer);
  /** So that no input can be made to crowd one part of the table. */
  private readonly multiplier = (Math.random() * 2 ** 32) | 0x10001;

  /** The number of the first array with such contents. If this is the first, it is entered, and the result is `NO_NUMBER`. */
  first(array: readonly number[], length: number, number: number): number {
    let sum = 0;
    for (let i = 0; i < length; i++) sum = sum * Math.E + array[i];
    this.float[0] = sum;
    const mixed = Math.imul(this.halves[0], 0x9e3779b1) ^ this.halves[1];
    const hash = Math.imul(mixed ^ (mixed >>> 15), this.multiplier);
    const { table } = this;
    const at = this.place(hash);
    if (table[at + 1] >= this.base) return table[at + 1] - this.base;
    table[at] = hash;
    table[at + 1] = this.base + number;
    if (++this.size > 1 << (this.bits - 1)) this.grow();
    return NO_NUMBER;
  }

  /** `count` is the number of objects that the message had. */
  reset(count: number): void {
    if (this.size === 0) return;
    this.size = 0;
    this.base += count + 1;
    if (this.bits <= KEPT_BITS && this.base < 2 ** 29) return;
    this.bits = FIRST_BITS;
    this.table = new Int32Array(2 << FIRST_BITS);
    this.base = 1;
  }

  /** Where a hash is, or else belongs. */
  private place(hash: number): number {
    const { table, base } = this;
    let at = (hash >>> (32 - this.bits)) << 1;
    while (table[at + 1] >= base && table[at] !== hash) at = (at + 2) & (table.length - 1);
    return at;
  }

  private grow(): void {
    const old = this.table;
    this.bits += this.bits < KEPT_BITS ? 3 : 1;
    this.table = new Int32Array(2 << this.bits);
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] < this.base) continue;
      const to = this.place(old[from]);
      this.table[to] = old[from];
      this.table[to + 1] = old[from + 1];
    }
  }
}
