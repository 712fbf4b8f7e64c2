import { unitAt } from '../../protocol/characters.ts';
import { isIndex } from '../core/path.ts';

export type Fields = Record<string, unknown>;

/** An index up to this takes memory in proportion to the bytes of its entry. */
const FREE_INDEX = 16;
const LAST_INDEX = 2 ** 32 - 2;
/** As high as a small integer goes on every engine, which V8 handles twice as fast. */
const HIGH_INDEX = 2 ** 30 - 1;

export function defineOwn(target: object, key: PropertyKey, value: unknown, enumerable = true): void {
  Object.defineProperty(target, key, { value, enumerable, writable: true, configurable: true });
}

/** Sets an own property whatever its name: `__proto__` changes no prototype, and no inherited setter runs. */
export function setOwn(target: object, key: string, value: unknown): void {
  if (indexOf(key) > FREE_INDEX) guardIndex(target, Number(key));
  if (key in target) defineOwn(target, key, value);
  else (target as Fields)[key] = value;
}

/** `setOwn` for an object that inherits from `Object.prototype` at most. Asking only that object is twice as fast. */
export function setPlain(target: object, key: string, value: unknown): void {
  if (indexOf(key) > FREE_INDEX) guardIndex(target, Number(key));
  if (Object.hasOwn(Object.prototype, key)) defineOwn(target, key, value);
  else (target as Fields)[key] = value;
}

/** `setOwn` for an object with no prototype, which is to have `count` keys. */
export function setBare(target: object, key: string, value: unknown, count: number): void {
  const index = indexOf(key);
  if (index > FREE_INDEX * count) guardIndex(target, index);
  if (index < 0) (target as Fields)[key] = value;
  else (target as unknown[])[index] = value;
}

/** The number that a key spells, if it is an index of up to four digits. Otherwise -1. */
function indexOf(key: string): number {
  let index = unitAt(key, 0) - 0x30;
  if (!(index >= 0 && index <= 9)) return -1;
  const { length } = key;
  if (length > (index === 0 ? 1 : 4)) return -1;
  for (let i = 1; i < length; i++) {
    const digit = unitAt(key, i) - 0x30;
    if (digit >>> 0 > 9) return -1;
    index = 10 * index + digit;
  }
  return index;
}

/**
 * Given a lone key such as `1000`, V8 makes room for every lower index: 12 KiB for five bytes of input. Having once
 * held a high index, an object keeps its elements in a table. Far larger keys do that by themselves.
 */
function guardIndex(target: object, index: number): void {
  if (index - 1 in target || HIGH_INDEX in target || Array.isArray(target)) return;
  (target as Fields)[HIGH_INDEX] = 0;
  delete (target as Fields)[HIGH_INDEX];
}

/** Makes an array this long without allocating room for its holes. */
export function stretch(array: unknown[], length: number): void {
  if (length > 16) {
    array[LAST_INDEX] = 0;
    delete array[LAST_INDEX];
  }
  array.length = length;
}

/** Sets an element or named property of a stretched array. Returns false if the key cannot belong to it. */
export function setSparse(array: unknown[], key: string, value: unknown): boolean {
  if (key === 'length' || (isIndex(key) && Number(key) >= array.length)) return false;
  setOwn(array, key, value);
  return true;
}

/** The keys of an array that has holes, or named properties that are `wanted`; undefined for any other. */
export function sparseKeys(array: readonly unknown[], wanted: boolean): string[] | undefined {
  if (!wanted) return hasHoles(array) ? Object.keys(array).filter(isIndex) : undefined;
  const keys = Object.keys(array);
  return keys.length === array.length && (keys.length === 0 || isIndex(keys[keys.length - 1])) ? undefined : keys;
}

function hasHoles(array: readonly unknown[]): boolean {
  if (!Array.prototype.includes.call(array, undefined)) return false;
  for (let i = 0; i < array.length; i++) if (!(i in array)) return true;
  return false;
}

export function pick(source: object, keys: Iterable<string>): Fields {
  const picked: Fields = {};
  for (const key of keys) setPlain(picked, key, (source as Fields)[key]);
  return picked;
}
