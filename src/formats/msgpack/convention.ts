// What the writer and the reader agree on. See protocol/msgpack.md.
import { isWellFormed } from '../common/charset.ts';

export const MSGPACK_VERSION = 1;

/** A map with this key is a *mark*: it stands for something that plain MessagePack lacks. The value is its kind. */
export const MARK = `$cg${MSGPACK_VERSION}`;

/** The mark's key in this and every later version. */
export const ANY_MARK = /^\$cg([1-9]\d*)$/;

/** Readers refuse more levels of maps and arrays than this. A writer needs at most a quarter of it. */
export const MAX_NESTING = 1000;

const BYTE_ORDER_MARK = 0xfeff;
const DOLLAR = 0x24;

/** UTF-8 has no lone surrogates, and some decoders drop a leading byte-order mark. */
export function isPlainString(text: string): boolean {
  return text === '' || (text.charCodeAt(0) !== BYTE_ORDER_MARK && isWellFormed(text));
}

/** msgpackr renames `__proto__`, and other libraries refuse it. */
export function isPlainKey(key: string): boolean {
  return isPlainString(key) && key !== '__proto__' && !(key.charCodeAt(0) === DOLLAR && ANY_MARK.test(key));
}

/** A 64-bit integer is read as a number if it fits one, so only the bigints beyond that can go as integers. */
export function isPlainBigInt(value: bigint): boolean {
  return (value > 2n ** 53n && value < 2n ** 64n) || (value < -(2n ** 53n) && value >= -(2n ** 63n));
}
