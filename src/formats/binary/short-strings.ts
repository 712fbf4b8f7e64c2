/** The longest string that is kept. */
export const SHORT_STRING = 15;
const SLOT_BITS = 8;
const SLOT_BYTES = SHORT_STRING + 1;

/**
 * The short Latin-1 strings of recent small messages. Names, kinds and units come again and again, and comparing their
 * bytes takes a fifth of the time of a native call.
 */
export class ShortStrings {
  private readonly strings: string[] = new Array(1 << SLOT_BITS).fill('');
  /** For each string, its length and its bytes. */
  private readonly known = new Uint8Array(SLOT_BYTES << SLOT_BITS);
  /** A list of arguments for each length. */
  private readonly units = Array.from({ length: SLOT_BYTES }, (_, length) => Array.from({ length }, () => 0));

  /** `length` is from 1 to `SHORT_STRING`. */
  read(bytes: Uint8Array, at: number, length: number): string {
    const { known } = this;
    const sample = bytes[at] | (bytes[at + (length >> 1)] << 8) | (bytes[at + length - 1] << 16) | (length << 24);
    const slot = Math.imul(sample, 0x9e3779b1) >>> (32 - SLOT_BITS);
    const start = slot * SLOT_BYTES + 1;
    let same = 0;
    if (known[start - 1] === length) while (same < length && known[start + same] === bytes[at + same]) same++;
    if (same === length) return this.strings[slot];
    known[start - 1] = length;
    const units = this.units[length];
    for (let i = 0; i < length; i++) units[i] = known[start + i] = bytes[at + i];
    this.strings[slot] = String.fromCharCode.apply(undefined, units);
    return this.strings[slot];
  }
}
