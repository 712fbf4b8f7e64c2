// The records of msgpackr's `Packr`, which are read but never written. A definition gives an id to a list of keys, and
// from then on that id, in place of a small integer, is followed by the values of one object.
import { Memory, Time } from '../../core/costs.ts';

export const FIRST_RECORD_ID = 0x40;
export const LAST_RECORD_ID = 0x7f;

export interface RecordLayout {
  keys: string[];
  /** Whether each key can simply be assigned to. */
  isPlain: boolean;
  /** What one object costs, for the budget. */
  bytes: number;
  nanoseconds: number;
}

export function layoutOf(keys: string[]): RecordLayout {
  const odd = keys.filter(isOddKey).length;
  return {
    keys,
    isPlain: odd === 0,
    bytes: Memory.Key * keys.length + (odd > 0 ? Memory.Heavy : 0),
    nanoseconds: Time.Container + Time.Member * keys.length + 3 * Time.Key * odd,
  };
}

/** Whether a key may be an index, or is one that every object inherits. */
export function isOddKey(key: string): boolean {
  const first = key.charCodeAt(0);
  return (first >= 0x30 && first <= 0x39) || key in Object.prototype;
}
