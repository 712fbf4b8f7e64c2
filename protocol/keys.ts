// A shape's keys, in five bits a letter. That brings a typical small record within 64 bytes, which V8 allocates
// thirty times faster than 65. A definition is made once and then cached, so the packing costs a message nothing.

const LETTERS = 'abcdefghijklmnopqrstuvwxyz_';

export const MAX_KEY_LENGTH = 1024;

const enum Code {
  Bits = 5,
  /** The code of a letter follows. */
  Capital = 27,
  /** Eight bits follow, or sixteen. */
  Narrow = 28,
  Wide = 29,
  End = 30,
}

export function writeKeys(keys: readonly string[], out: number[]): void {
  let pending = 0;
  let count = 0;
  const put = (value: number, bits: number): void => {
    pending |= value << count;
    for (count += bits; count >= 8; count -= 8, pending >>= 8) out.push(pending & 0xff);
  };
  for (const key of keys) {
    for (let i = 0; i < key.length; i++) {
      const unit = key.charCodeAt(i);
      if (unit >= 0x61 && unit <= 0x7a) put(unit - 0x61, Code.Bits);
      else if (unit === 0x5f) put(LETTERS.length - 1, Code.Bits);
      else if (unit >= 0x41 && unit <= 0x5a) put(Code.Capital | ((unit - 0x41) << Code.Bits), 2 * Code.Bits);
      else if (unit <= 0xff) put(Code.Narrow | (unit << Code.Bits), Code.Bits + 8);
      else put(Code.Wide | (unit << Code.Bits), Code.Bits + 16);
    }
    put(Code.End, Code.Bits);
  }
  if (count > 0) out.push(pending);
}

/** Undefined unless the bytes are whole keys, filled up with zero bits. */
export function readKeys(bytes: Uint8Array, at: number, end: number): string[] | undefined {
  const keys: string[] = [];
  let pending = 0;
  let count = 0;
  /** -1 past the end. */
  const take = (bits: number): number => {
    for (; count < bits && at < end; count += 8) pending |= bytes[at++] << count;
    if (count < bits) return -1;
    const value = pending & ((1 << bits) - 1);
    pending >>= bits;
    count -= bits;
    return value;
  };
  while (at < end || pending !== 0) {
    const units: number[] = [];
    for (let code = take(Code.Bits); code !== Code.End; code = take(Code.Bits)) {
      let unit = -1;
      if (code >= 0 && code < LETTERS.length) unit = LETTERS.charCodeAt(code);
      else if (code === Code.Narrow || code === Code.Wide) unit = take(code === Code.Narrow ? 8 : 16);
      else if (code === Code.Capital) unit = 0x41 + take(Code.Bits);
      if (unit < 0 || (code === Code.Capital && (unit < 0x41 || unit > 0x5a))) return undefined;
      // A longer key is refused anyway, and might be more than a call takes.
      if (units.push(unit) > MAX_KEY_LENGTH) return undefined;
    }
    keys.push(String.fromCharCode.apply(undefined, units));
  }
  return keys;
}
