import { CablegramError, quote } from '../../protocol/errors.ts';
import { tagOf } from '../values/builtins.ts';

export type Method = (...args: unknown[]) => unknown;

/** Marks a proxy on which every name is a method, also one from another copy of the package. */
export const EVERY_NAME = /* @__PURE__ */ Symbol.for('cablegram.everyName');

/** Whether the object has a function of its own by this name, or its class or a base class has such a method. No getter runs. */
export function hasMethod(exposed: object | undefined, name: string): boolean {
  if (name === 'constructor') return false;
  for (let holder = exposed; holder; holder = baseOf(holder)) {
    const property = Object.getOwnPropertyDescriptor(holder, name);
    if (property === undefined) continue;
    const value = property.get && isExport(holder, property) ? Reflect.get(holder, name) : property.value;
    return typeof value === 'function';
  }
  return exposed !== undefined && Object.hasOwn(exposed, EVERY_NAME) && name !== 'then' && name !== 'toJSON';
}

export const noSuchMethod = (name: string, why = 'has no such method'): CablegramError =>
  new CablegramError('UNKNOWN_METHOD', `Cannot call ${quote(name)}: the other end ${why}`);

/** Calls a method as a local caller would, so that the `get` trap of a Proxy has its say. */
export function callMethod(exposed: object, name: string, args: unknown[]): unknown {
  const method = (exposed as Record<string, unknown>)[name];
  if (typeof method !== 'function') throw noSuchMethod(name);
  return Reflect.apply(method, exposed, args);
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

/** Bounds a cache by method name. An exposed proxy has every name, so the other end could otherwise fill it. */
export const mayKeep = (cache: { readonly size: number }, name: string): boolean =>
  cache.size < 1024 && name.length <= 256;
