// The values of well-known libraries that are copied in a way of their own. Each is known by the marks that its library
// gives it for this purpose; nothing is imported.
import type { Fields } from '../values/properties.ts';
import { isObject, tagOf } from '../values/reflect.ts';

const isImmutable = (value: object, kind: string): boolean => `@@__IMMUTABLE_${kind}__@@` in value;

const isMomentDuration = (value: object): boolean => '_milliseconds' in value && 'humanize' in value;

/** The `Headers` of node-fetch are a `Proxy` of a `URLSearchParams`, which only their constructor can make. */
export const isProxiedHeaders = (value: object): boolean => 'sort' in value && tagOf(value) === 'Headers';

/** The reason, for the values that no definition with only a name can make. A polyfill keeps its slots in a WeakMap. */
export const needsConstructor = (value: object): string | undefined =>
  isProxiedHeaders(value) || tagOf(value).startsWith('Temporal.') ? 'only its constructor can make one' : undefined;

/** Whether instances file their keys by a hash, as the maps and sets of Immutable.js do. */
export const isHashed = (prototype: object): boolean => isImmutable(prototype, 'MAP') || isImmutable(prototype, 'SET');

/** An object's hash belongs to that very object, so a copy of such a collection's fields would not find the copied key. */
export function hasObjectKeys(collection: object): boolean {
  const isMap = isImmutable(collection, 'MAP');
  for (const item of collection as Iterable<unknown[]>) if (isObject(isMap ? item[0] : item)) return true;
  return false;
}

/** How `clone` gets a copy from the class itself, for values that hold nothing of the user's. */
export function copierOf(sample: object): ((value: never) => unknown) | undefined {
  const { _isAMomentObject, constructor: Class } = sample as { _isAMomentObject?: true; constructor?: object };
  if (_isAMomentObject || isMomentDuration(sample)) return (value: { clone(): object }) => value.clone();
  if (isProxiedHeaders(sample)) return (value) => Reflect.construct(Class as never, [value]);
  // A key never changes, so the copy may be the same object.
  if (/^(?:KeyObject|CryptoKey)$/.test(tagOf(sample))) return (key) => key;
  const from = tagOf(sample).startsWith('Temporal.') && (Class as Fields | undefined)?.from;
  return typeof from === 'function' ? (value) => from.call(Class, value) : undefined;
}
