// Hashes of what objects hold, which a `ContentIndex` sorts them by. Equal hashes only cost time.
import { elementOf } from '../../core/elements.ts';
import { isIndex } from '../../core/path.ts';

/** A record's key, or an array's first index. */
export type Key = string | 0;

export const NO_HASH = -1;
const HASH_MASK = 2 ** 30 - 1;
const SAMPLES = 128;
const CANDIDATE_KEYS = 8;

const float = new Float64Array(1);
const halves = new Int32Array(float.buffer);

function hashOfNumber(value: number): number {
  if ((value | 0) === value) return value & HASH_MASK;
  float[0] = value;
  return (Math.imul(halves[0], 0x9e3779b1) ^ halves[1]) & HASH_MASK;
}

export const hashOfPair = (x: number, y: number): number => hashOfNumber(x * Math.E + y);

export function hashOfNumbers(numbers: Float64Array, length: number): number {
  let sum = 0;
  for (let i = 0; i < length; i++) sum = sum * Math.E + numbers[i];
  return hashOfNumber(sum);
}

/** No getter of a record is called: it might answer differently when the object is met again. */
export function hashAt(object: object, key: Key): number {
  const value: unknown =
    key === 0 ? elementOf(object as unknown[], 0) : Object.getOwnPropertyDescriptor(object, key)?.value;
  // Hashing a string would cost more than a `Set`.
  return typeof value === 'number' ? hashOfNumber(value) : NO_HASH;
}

/** The first key that a good share of the objects have, nearly all with a number of their own. */
export function chooseKey(objects: readonly object[]): Key | undefined {
  // An odd step, so that objects which alternate are all sampled.
  const step = (objects.length / SAMPLES - 1) | 1;
  const sample = Array.from({ length: SAMPLES }, (_, i) => objects[i * step]);
  const keys = new Set(sample.slice(-CANDIDATE_KEYS).flatMap(keysToTry));
  return [...keys].slice(0, 2 * CANDIDATE_KEYS).find((key) => {
    const hashes = sample.map((object) => hashAt(object, key)).filter((hash) => hash !== NO_HASH);
    return hashes.length >= SAMPLES / 4 && new Set(hashes).size >= 0.95 * hashes.length;
  });
}

function keysToTry(object: object): Key[] {
  if (Array.isArray(object)) return [0];
  return Object.keys(object)
    .slice(0, CANDIDATE_KEYS)
    .filter((key) => !isIndex(key));
}
