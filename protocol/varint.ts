// Unsigned LEB128, up to 2^53 - 1. Arithmetic stands in for shifts, which would cut a length to 32 bits.

export const MAX_VARINT_BYTES = 8;

export function varintSize(value: number): number {
  let size = 1;
  for (let rest = value; rest >= 0x80; rest = Math.floor(rest / 0x80)) size++;
  return size;
}

/** Returns the position after the number. */
export function writeVarint(bytes: Uint8Array, at: number, value: number): number {
  while (value >= 0x80) {
    bytes[at++] = (value & 0x7f) | 0x80;
    value = Math.floor(value / 0x80);
  }
  bytes[at] = value;
  return at + 1;
}
