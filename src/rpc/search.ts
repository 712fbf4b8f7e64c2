// Finds what needs freeing in a value that the codec has not been through, or only in part.
import type { Codec } from '../codec/codec.ts';
import { behind } from './referent.ts';
import { isStream, isWebStream } from './stream-source.ts';

/** How many members of a value are looked at. Streams are also sought in calls that go well, so that search is short. */
const MAX_FOR_STUBS = 100_000;
const MAX_FOR_STREAMS = 1000;

export const stubsIn = (value: unknown, codec?: Codec): object[] =>
  search(value, (each) => behind(each) !== undefined, MAX_FOR_STUBS, codec);

/** The Node and web streams, which hold a file or a socket even if they are never read. */
export const openStreamsIn = (value: unknown): object[] =>
  search(value, (each) => isStream(each) && (isWebStream(each) || 'readableFlowing' in each), MAX_FOR_STREAMS);

/** Goes level by level. Instances are entered only if `codec` knows them. No field's getter runs. */
function search(value: unknown, isWanted: (object: object) => boolean, max: number, codec?: Codec): object[] {
  const wanted: object[] = [];
  const found = new Set(Object(value) === value ? [value as object] : []);
  let left = max;
  for (const each of found) {
    try {
      if (isWanted(each)) {
        wanted.push(each);
      } else if (left > 0) {
        for (const member of membersOf(each, codec)) {
          if (Object(member) === member) found.add(member as object);
          if (--left === 0) break;
        }
      }
    } catch {
      // A Proxy has refused to be searched, or the codec refuses the class.
    }
  }
  return wanted;
}

function* membersOf(object: object, codec: Codec | undefined): Iterable<unknown> {
  if (typeof object === 'function' || ArrayBuffer.isView(object)) return;
  if (object instanceof Map) {
    for (const entry of object) yield* entry;
  } else if (object instanceof Set) {
    yield* object;
  } else {
    for (const key of keysOf(object, codec)) yield Object.getOwnPropertyDescriptor(object, key)?.value;
  }
}

/** What would not be sent is left alone: an instance of an unknown class may lead to all of the program. */
function keysOf(object: object, codec: Codec | undefined): Iterable<PropertyKey> {
  if (Array.isArray(object)) return object.keys();
  const prototype = Object.getPrototypeOf(object);
  if (prototype === Object.prototype || prototype === null) return Object.keys(object);
  // An error is sent without its stubs.
  const strategy = object instanceof Error ? undefined : codec?.binary?.classes.strategyOf?.(prototype, false, object);
  if (strategy === undefined) return [];
  return (strategy.kind === 'instance' && strategy.own?.keysOf(object)) || Object.keys(object);
}
