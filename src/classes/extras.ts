// The properties that a record's fields leave out: symbol keys, and in `clone` whatever else an instance needs to work.
// They travel as one more field of an instance whose list of classes starts with a mark.
import { isObject } from '../values/reflect.ts';

export const EXTRAS_CLASS = 'cablegram.SymbolKeys';
/** Holds a `Map` from keys to values. An object's own field of this name moves into that `Map`. */
export const EXTRAS_KEY = '@@symbols';

const { propertyIsEnumerable: isEnumerable } = Object.prototype;

/** The keys that travel: enumerable, and unless `cloning`, made by `Symbol.for` and holding no function. */
export function symbolKeysOf(object: object, cloning: boolean): symbol[] {
  const keys = Object.getOwnPropertySymbols(object);
  if (keys.length === 0) return keys;
  return keys.filter((key) => isEnumerable.call(object, key) && (cloning || isData(object, key)));
}

/** A function under a symbol, such as a custom `inspect`, is behaviour. */
function isData(object: object, key: symbol): boolean {
  if (Symbol.keyFor(key) === undefined) return false;
  const { value } = Object.getOwnPropertyDescriptor(object, key) as PropertyDescriptor;
  return typeof value !== 'function' && (typeof value !== 'symbol' || Symbol.keyFor(value) !== undefined);
}

/** What `clone` puts in the `Map` for a key that it cannot write, or a property that is not enumerable. */
export class ExtraKey {
  constructor(
    readonly key: PropertyKey,
    readonly enumerable: boolean,
  ) {}
}

export function restoreExtras(instance: object, extras: unknown): void {
  if (!isObject(extras)) throw new Error('its symbol keys are missing');
  for (const [name, value] of Map.prototype.entries.call(extras)) {
    const { key, enumerable } = name instanceof ExtraKey ? name : { key: name, enumerable: true };
    if (key === name && typeof key !== 'symbol' && key !== EXTRAS_KEY) throw new Error('a symbol key is no symbol');
    // A frozen instance has what its constructor gave it.
    Reflect.defineProperty(instance, key, { value, enumerable, writable: true, configurable: true });
  }
}
