// Finds what needs freeing in a value that the codec has not been through, or only in part.
import type { Codec } from '../codec/codec.ts';
import { behind } from './referent.ts';

/** How many of a value's objects are searched. */
const MAX_SEARCHED = 10_000;

/** The objects and functions in a value, itself included. Instances are entered if `codec` knows them. No getter runs. */
export function objectsIn(value: unknown, codec?: Codec): object[] {
  const found = new Set(Object(value) === value ? [value as object] : []);
  for (const each of found) {
    try {
      for (const member of membersOf(each, codec))
        if (found.size < MAX_SEARCHED && Object(member) === member) found.add(member as object);
    } catch {
      // A Proxy has refused to be searched, or the codec refuses the class.
    }
  }
  return [...found];
}

export const stubsIn = (value: unknown, codec?: Codec): object[] => objectsIn(value, codec).filter(isStub);

function isStub(value: object): boolean {
  try {
    return behind(value) !== undefined;
  } catch {
    return false;
  }
}

function membersOf(object: object, codec: Codec | undefined): Iterable<unknown> {
  if (typeof object === 'function' || ArrayBuffer.isView(object)) return [];
  if (object instanceof Map) return [...object.keys(), ...object.values()];
  if (object instanceof Set) return object;
  return keysOf(object, codec).map((key) => Object.getOwnPropertyDescriptor(object, key)?.value);
}

/** What would not be sent is left alone: an instance of an unknown class may lead to all of the program. */
function keysOf(object: object, codec: Codec | undefined): readonly string[] {
  const prototype = Object.getPrototypeOf(object);
  if (prototype === Object.prototype || prototype === null || Array.isArray(object)) return Object.keys(object);
  // An error is sent without its stubs.
  const strategy = object instanceof Error ? undefined : codec?.binary?.classes.strategyOf?.(prototype, false, object);
  if (strategy === undefined) return [];
  return (strategy.kind === 'instance' && strategy.own?.keysOf(object)) || Object.keys(object);
}
