import { tagOf } from '../values/builtins.ts';

export type Method = (...args: unknown[]) => unknown;

/** A function that is the object's own, or a method of its class or a base class. No getter runs. */
export function findMethod(exposed: object | undefined, name: string): Method | undefined {
  if (name === 'constructor') return undefined;
  for (let holder = exposed; holder; holder = baseOf(holder)) {
    const property = Object.getOwnPropertyDescriptor(holder, name);
    if (property === undefined) continue;
    const value = property.get && isExport(holder, property) ? Reflect.get(holder, name) : property.value;
    return typeof value === 'function' ? value : undefined;
  }
  return undefined;
}

/**
 * Bundlers and test runners give a module's exports as getters. Some tag the object; the others make getters that are
 * enumerable and fixed, as those of a class or of an unfrozen object literal never are.
 */
function isExport(holder: object, { enumerable, configurable }: PropertyDescriptor): boolean {
  if (tagOf(holder) === 'Module') return true;
  return enumerable === true && !configurable && Object.isExtensible(holder);
}

/** Stops short of `Object.prototype` and `Function.prototype`, those of other realms too. */
function baseOf(holder: object): object | undefined {
  const base: object | null = Object.getPrototypeOf(holder);
  return base !== null && typeof base === 'object' && Object.getPrototypeOf(base) !== null ? base : undefined;
}
