// The properties that a record's fields leave out: symbol keys, and in `clone` whatever else an instance needs to work.
// They travel as one more field of an instance whose list of classes starts with a mark.
import { EXTRAS_KEY } from '../values/classes.ts';
import { isObject } from '../values/reflect.ts';

/** What `clone` puts in the `Map` for a key that it cannot write, or a property that is not enumerable. */
export class ExtraKey {
  constructor(
    readonly key: PropertyKey,
    readonly enumerable: boolean,
  ) {}
}

/** `Class` is what the key `constructor` stands for. */
export function restoreExtras(instance: object, extras: unknown, Class: object | undefined): void {
  if (!isObject(extras)) throw new Error('its symbol keys are missing');
  for (const [name, stored] of Map.prototype.entries.call(extras)) {
    const { key, enumerable } = name instanceof ExtraKey ? name : { key: name, enumerable: true };
    const isClass = name === 'constructor' && Class !== undefined;
    if (key === name && typeof key !== 'symbol' && key !== EXTRAS_KEY && !isClass)
      throw new Error('a symbol key is no symbol');
    const value = isClass ? Class : stored;
    // A frozen instance has what its constructor gave it.
    Reflect.defineProperty(instance, key, { value, enumerable, writable: true, configurable: true });
  }
}
