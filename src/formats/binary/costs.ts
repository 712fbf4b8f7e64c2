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

/** The same in nanoseconds. */
export const enum Time {
  /** Of the body, and of the text as far as it can be in short strings. */
  PerByte = 22,
  /** A key that the engine may not know yet. */
  Key = 900,
  WideField = 150,
  /** An element of an array that is too long to allocate at once. */
  Grown = 50,
  /** Of a `Map` or a `Set` that fits the processor's cache. */
  Member = 120,
  /** Of a larger one: a small integer, and anything else. */
  FarInteger = 280,
  FarNumber = 450,
  FarMember = 750,
  /** A `Map`, a `Set`, an instance with hooks, or a body that is put off. */
  Container = 300,
  BigInt = 250,
  /** An error or a typed array. */
  Heavy = 1400,
  /** An error whose constructor runs, and records the stack. */
  MadeError = 35_000,
  /** Each object of a message that has to be walked again to finish its instances. */
  Settled = 1500,
}

export const FAR_MEMBERS = 1 << 16;

export const WIDE_KEYS = 128;

/** From 2²³ properties on, V8 takes seconds to add each one. */
const MAX_KEYS = 8_000_000;

export function checkKeys(count: number): number {
  if (count > MAX_KEYS) throw new CablegramError('LIMIT', `An object has more than ${MAX_KEYS} keys; use a Map`);
  return count;
}
