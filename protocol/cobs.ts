// Consistent Overhead Byte Stuffing: bytes rewritten to hold no zero, so that a zero can mark where a frame ends.

/** The code of a block of 254 bytes, the longest. It alone stands for no zero after its bytes. */
const FULL_BLOCK = 0xff;

/** The most bytes that `length` bytes become. */
export function cobsCapacity(length: number): number {
  return length + Math.floor(length / (FULL_BLOCK - 1)) + 1;
}

/** Writes `bytes`, stuffed, into `target` from `start`, and returns the offset after them. */
export function cobsEncode(bytes: Uint8Array, target: Uint8Array, start: number): number {
  let codeAt = start;
  let at = start + 1;
  for (const byte of bytes) {
    if (at - codeAt === FULL_BLOCK) {
      target[codeAt] = FULL_BLOCK;
      codeAt = at++;
    }
    if (byte === 0) {
      target[codeAt] = at - codeAt;
      codeAt = at++;
    } else {
      target[at++] = byte;
    }
  }
  target[codeAt] = at - codeAt;
  return at;
}

/** The bytes that `stuffed` stands for, in memory of their own, or `undefined` if it is not COBS. */
export function cobsDecode(stuffed: Uint8Array): Uint8Array | undefined {
  if (stuffed.length === 0 || stuffed.includes(0)) return undefined;
  const bytes = new Uint8Array(stuffed.length - 1);
  let length = 0;
  for (let at = 0; at < stuffed.length; ) {
    const code = stuffed[at];
    const end = at + code;
    if (end > stuffed.length) return undefined;
    for (at++; at < end; at++) bytes[length++] = stuffed[at];
    if (code !== FULL_BLOCK && at < stuffed.length) bytes[length++] = 0;
  }
  return bytes.subarray(0, length);
}
