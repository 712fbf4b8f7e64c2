import { CablegramError } from '../../../protocol/errors.ts';

/** What reading takes at most, in bytes. All that is not named here comes to less than `PerByte` of the message. */
export const enum Cost {
  PerByte = 12,
  /** A field of a dictionary, or of a record that is too wide for V8 to keep in any other way. */
  Key = 120,
  /** A value in a `Map` or a `Set`, or in an array that has to grow. */
  Member = 48,
  /** A `Map`, an error, a typed array and the like, or the note of work that has to wait. */
  Heavy = 240,
}

export const WIDE_KEYS = 128;

/** From 2²³ properties on, V8 takes seconds to add each one. */
const MAX_KEYS = 8_000_000;

export function checkKeys(count: number): number {
  if (count > MAX_KEYS) throw new CablegramError('LIMIT', `An object has more than ${MAX_KEYS} keys; use a Map`);
  return count;
}
