// A shape's keys, in five bits a letter. A definition is made once and then cached, so the packing costs most messages nothing.
import { stringOf, unitAt } from './characters.ts';

export const MAX_KEY_LENGTH = 1024;

const enum Code {
  Bits = 5,
  Mask = 31,
  /** The codes below this are the letters. */
  Underscore = 26,
  /** The code of a letter follows. */
  Capital = 27,
  /** Eight bits follow, or sixteen. */
  Narrow = 28,
  Wide = 29,
  End = 30,
}

const enum Unit {
  CapitalA = 0x41,
  Underscore = 0x5f,
  A = 0x61,
}

/** Adds the bytes to `out`. */
export function writeKeys(keys: readonly string[], out: number[]): void {
  let pending = 0;
  let count = 0;
  for (let k = 0; k < keys.length; k++) {
    const key = keys[k];
    for (let i = 0, { length } = key; i <= length; i++) {
      const unit = i < length ? unitAt(key, i) : -1;
      let code = unit - Unit.A;
      let bits = Code.Bits;
      if (code >>> 0 < Code.Underscore) {
        // A small letter.
      } else if (unit < 0 || unit === Unit.Underscore) {
        code = unit < 0 ? Code.End : Code.Underscore;
      } else if ((unit - Unit.CapitalA) >>> 0 < Code.Underscore) {
        code = Code.Capital | ((unit - Unit.CapitalA) << Code.Bits);
        bits += Code.Bits;
      } else {
        code = (unit <= 0xff ? Code.Narrow : Code.Wide) | (unit << Code.Bits);
        bits += unit <= 0xff ? 8 : 16;
      }
      pending |= code << count;
      for (count += bits; count >= 8; count -= 8, pending >>= 8) out.push(pending & 0xff);
    }
  }
  if (count > 0) out.push(pending);
}

/** Undefined unless the bytes are whole keys, filled up with zero bits. */
export function readKeys(bytes: Uint8Array, start: number, end: number): string[] | undefined {
  const keys: string[] = [];
  let units: number[] = [];
  let pending = 0;
  let count = 0;
  for (let at = start; at < end || pending !== 0 || units.length > 0 || count >= 8; ) {
    // Enough for the longest code.
    for (; count <= Code.Bits + 16 && at < end; count += 8) pending |= bytes[at++] << count;
    const code = pending & Code.Mask;
    const bits = code === Code.Capital ? Code.Bits : code === Code.Narrow ? 8 : code === Code.Wide ? 16 : 0;
    const more = (pending >> Code.Bits) & ((1 << bits) - 1);
    pending >>= Code.Bits + bits;
    count -= Code.Bits + bits;
    if (count < 0 || code > Code.End || (code === Code.Capital && more >= Code.Underscore)) return undefined;
    if (code === Code.End) {
      keys.push(stringOf(units));
      units = [];
    } else if (code <= Code.Underscore) {
      units.push(code === Code.Underscore ? Unit.Underscore : Unit.A + code);
    } else {
      units.push(code === Code.Capital ? Unit.CapitalA + more : more);
    }
    if (units.length > MAX_KEY_LENGTH) return undefined;
  }
  return keys;
}
