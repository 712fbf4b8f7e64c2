// Built-ins that hold no other object, to and from the primitives that describe them.
import { globalClass } from './builtins.ts';

/** Calls the built-in's own method, which a subclass cannot override, or else the one that a `Proxy` passes on. */
export function callBuiltin<T>(value: object, type: string, method: string): T {
  const own = globalClass<{ prototype: Record<string, () => T> }>(type)?.prototype[method];
  try {
    return (own as () => T).call(value);
  } catch {
    return (value as Record<string, () => T>)[method]();
  }
}

export const timeOf = (date: object): number => callBuiltin(date, 'Date', 'getTime');

export const queryOf = (params: object): string => callBuiltin(params, 'URLSearchParams', 'toString');

export const unbox = (boxed: object, type: string): unknown => callBuiltin(boxed, type, 'valueOf');

/** A `Map`'s keys and values in turn. This and `membersOf` take a copy, so that a hook may change the original. */
export function entriesOf(map: object): unknown[] {
  const flat: unknown[] = [];
  for (const [key, value] of callBuiltin<Iterable<[unknown, unknown]>>(map, 'Map', 'entries')) flat.push(key, value);
  return flat;
}

export const membersOf = (set: object): unknown[] => [...callBuiltin<Iterable<unknown>>(set, 'Set', 'values')];

const LAST_TIME = 8.64e15;

export function isTime(time: unknown): time is number {
  return typeof time === 'number' && (Number.isNaN(time) || (Number.isInteger(time) && Math.abs(time) <= LAST_TIME));
}

export function isBoxable(value: unknown): boolean {
  return value !== undefined && typeof value !== 'object';
}

/** The constructor drops one leading `?`, which would otherwise be the query's own. */
export const makeParams = (query: string): URLSearchParams => new URLSearchParams(`?${query}`);
