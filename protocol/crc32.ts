import { hostZlib } from './zlib.ts';

const POLYNOMIAL = 0xedb88320;

/** Below this length the loop is faster than a call into zlib. */
const NATIVE_FROM = 64;

const TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ POLYNOMIAL : crc >>> 1;
  return crc;
});

/** The CRC-32 of zlib, PNG and Ethernet, unsigned. To continue over more bytes, pass the last result as `previous`. */
export function crc32(bytes: Uint8Array, previous = 0): number {
  const native = bytes.length >= NATIVE_FROM ? hostZlib()?.crc32 : undefined;
  if (native) return native(bytes, previous);
  let crc = ~previous;
  for (let i = 0; i < bytes.length; i++) crc = TABLE[(crc ^ bytes[i]) & 0xff] ^ (crc >>> 8);
  return ~crc >>> 0;
}
