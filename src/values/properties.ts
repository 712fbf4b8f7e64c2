import { isIndex } from '../core/path.ts';

export type Fields = Record<string, unknown>;

const LAST_INDEX = 2 ** 32 - 2;
/** As high as a small integer goes on every engine, which V8 handles twice as fast. */
const HIGH_INDEX = 2 ** 30 - 1;

export function defineOwn(target: object, key: string, value: unknown, enumerable = true): void {
  Object.defineProperty(target, key, { value, enumerable, writable: true, configurable: true });
}

/** Sets an own property whatever its name: `__proto__` changes no prototype, and no inherited setter runs. */
export function setOwn(target: object, key: string, value: unknown): void {
  guardIndex(target, key);
  if (key in target) defineOwn(target, key, value);
  else (target as Fields)[key] = value;
}

/** `setOwn` for an object that inherits from `Object.prototype` at most. Asking only that object is twice as fast. */
export function setPlain(target: object, key: string, value: unknown): void {
  guardIndex(target, key);
  if (Object.hasOwn(Object.prototype, key)) defineOwn(target, key, value);
  else (target as Fields)[key] = value;
}

/** `setOwn` for an object with no prototype. */
export function setBare(target: object, key: string, value: unknown): void {
  guardIndex(target, key);
  (target as Fields)[key] = value;
}

/**
 * Given a lone key such as `1000`, V8 makes room for every lower index: 12 KiB for five bytes of input. Having once
 * held a high index, an object keeps its elements in a table. Far larger keys do that by themselves.
 */
function guardIndex(target: object, key: string): void {
  if (String.prototype.charCodeAt.call(key, 0) > 0x39 || key.length > 4) return;
  const index = Number(key);
  if (!(index > 16) || index - 1 in target || HIGH_INDEX in target || Array.isArray(target)) return;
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
