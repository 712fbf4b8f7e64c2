// Where one site in the code indexes arrays of several kinds, V8 converts the next array that comes by to the most general
// kind, for good: a caller's array of doubles becomes one of boxes, three times the size. A site that has also been asked
// for a name never does that. `at` does not either, but takes ten times as long once it has seen five kinds.

const get = (array: readonly unknown[], key: number | 'length'): unknown => array[key];

let calls = 0;

/** To be asked before `elementOf`. V8 forgets what a site has seen while it is idle, so it is shown a name now and then. */
export function lengthOf(array: readonly unknown[]): number {
  calls = (calls + 1) & 63;
  if (calls === 1) get(array, 'length');
  return array.length;
}

/** `array[index]`, for an array that is not ours to change. */
export const elementOf: (array: readonly unknown[], index: number) => unknown = get;

const { slice } = Array.prototype;

/** `slice` makes its result with the array's `constructor`, which an own property or a `Proxy` may have replaced. */
export const canSlice = (array: readonly unknown[]): boolean => array.constructor === Array;

/**
 * A copy that the engine may convert as it likes. It has `length` elements, whatever a getter does to the array. Where it
 * has `undefined`, the caller must ask `fillGap`.
 */
export function copyOfArray(array: readonly unknown[], length: number): unknown[] {
  if (!canSlice(array)) return copyByIndex(array, length);
  const copy: unknown[] = slice.call(array);
  if (copy.length !== length) copy.length = length;
  return copy;
}

function copyByIndex(array: readonly unknown[], length: number): unknown[] {
  const copy = anyValues(length);
  for (let i = 0; i < length; i++) if (i in array) copy[i] = get(array, i);
  return copy;
}

/** Returns the element. A `Proxy` with no `has` trap seems to have holes where its `get` trap gives elements. */
export function fillGap(copy: unknown[], array: readonly unknown[], index: number): unknown {
  if (index in copy) return get(copy, index);
  const value = get(array, index);
  if (value !== undefined) copy[index] = value;
  return value;
}

export function fillGaps(copy: unknown[], array: readonly unknown[]): void {
  for (let i = 0; i < copy.length; i++) fillGap(copy, array, i);
}

/** The values under `keys`, each read once. If these are all the record's own, the engine does it several times faster. */
export function valuesOf(record: object, keys: readonly string[], areOwn: boolean): unknown[] {
  const own = areOwn ? Object.values(record) : undefined;
  // A getter may have deleted a key.
  return own !== undefined && own.length === keys.length ? own : valuesByKey(record, keys);
}

/** V8 would make a slow table of a longer array that is allocated at once. */
export const MAX_PREALLOCATED = 2 ** 25;

/** An array for values of any type. One site makes them all, so that V8 soon starts each with its most general kind. */
export const anyValues = (length: number): unknown[] => new Array(length);

function valuesByKey(record: object, keys: readonly string[]): unknown[] {
  const values: unknown[] = anyValues(keys.length);
  for (let i = 0; i < keys.length; i++) values[i] = (record as Record<string, unknown>)[keys[i]];
  return values;
}
