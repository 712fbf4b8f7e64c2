// Questions about objects and classes that have the same answer in every realm.
import { printable } from '../../protocol/errors.ts';

export interface AnyClass {
  readonly name: string;
  readonly prototype: object;
}

export function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

/** Whether an object inherits nothing from `Object.prototype`, as a parser's dictionary does not. */
export function isBare(object: object): boolean {
  const prototype = Object.getPrototypeOf(object);
  return prototype === null || !('isPrototypeOf' in prototype);
}

/** A global by its name, which may have a namespace: `Map`, `Temporal.Instant`. */
export function globalClass<T = AnyClass>(name: string): T | undefined {
  const globals = globalThis as unknown as Record<string, Record<string, unknown> | undefined>;
  const dot = name.indexOf('.');
  return (dot < 0 ? globals[name] : globals[name.slice(0, dot)]?.[name.slice(dot + 1)]) as T | undefined;
}

/** The value of an own data property. No getter runs. */
export function ownValue(holder: object, key: PropertyKey): unknown {
  return Object.getOwnPropertyDescriptor(holder, key)?.value;
}

/** The class whose prototype this is, if it names one. */
export function classOf(prototype: object): AnyClass | undefined {
  const owner = ownValue(prototype, 'constructor');
  return typeof owner === 'function' ? owner : undefined;
}

/** The class that an instance names in a `constructor` of its own, as those of decimal.js and big.js do. */
export function ownClassOf(instance: object): AnyClass | undefined {
  const owner = classOf(instance);
  return owner?.prototype === Object.getPrototypeOf(instance) ? owner : undefined;
}

export const classOfInstance = (instance: object): AnyClass | undefined =>
  ownClassOf(instance) ?? classOf(Object.getPrototypeOf(instance) ?? Object.prototype);

/** What a message calls the class of an instance. It is never blank. */
export function nameOfInstance(instance: object): string {
  const owner = classOfInstance(instance);
  const tag = tagOf(instance);
  const name = owner?.name;
  // A minifier leaves a letter or two of the name, and the whole tag.
  const isNamed = typeof name === 'string' && name.trim().length > (tag in globalThis ? 0 : 2);
  return printable(isNamed ? name : owner && tag === 'Object' ? '(anonymous)' : tag);
}

export const isEnumerable = (holder: object, key: PropertyKey): boolean =>
  Object.prototype.propertyIsEnumerable.call(holder, key);

export function sourceOf(code: object): string {
  return Function.prototype.toString.call(code);
}

export function isNative(owner: AnyClass): boolean {
  return /^function[^{]*\{\s*\[native code\]\s*\}\s*$/.test(sourceOf(owner));
}

/** The name that the engine gives an object's kind: `Date`, `Map`, `Object`. */
export function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice('[object '.length, -1);
}

const IMMER_STATE = /* @__PURE__ */ Symbol.for('immer-state');

/** Whether a Map or Set is a draft of Immer's, which is empty in itself and answers from another. */
export const isDraft = (collection: object): boolean => IMMER_STATE in collection;

/** Calls the built-in's own method, which a subclass cannot override, or else the one that a `Proxy` passes on. */
export function callBuiltin<T>(value: object, type: string, method: string): T {
  try {
    return (globalThis as unknown as Record<string, { prototype: Record<string, () => T> }>)[type].prototype[
      method
    ].call(value);
  } catch {
    return (value as Record<string, () => T>)[method]();
  }
}

/** A `Map`'s keys and values in turn. This and `membersOf` take a copy, so that a hook may change the original. */
export function entriesOf(map: object): unknown[] {
  const flat: unknown[] = [];
  visit(map, Map.prototype.forEach, flat, (value, key) => flat.push(key, value));
  return flat;
}

export function membersOf(set: object): unknown[] {
  const members: unknown[] = [];
  visit(set, Set.prototype.forEach, members, (member) => members.push(member));
  return members;
}

type Add = (value: unknown, key: unknown) => void;

/** Uses the built-in's own `forEach`, which a subclass cannot override, or else that of a `Proxy` or a draft. */
function visit(collection: object, forEach: (add: Add) => void, found: unknown[], add: Add): void {
  try {
    forEach.call(collection, add);
    if (found.length > 0 || !isDraft(collection)) return;
  } catch {
    found.length = 0;
  }
  (collection as Map<unknown, unknown>).forEach(add);
}

/** Whether a prototype gives nothing and names no class, as those of `process.env` and of parsers' dictionaries. */
export function isBlank(prototype: object): boolean {
  const owner = classOf(prototype);
  if (!owner) return Reflect.ownKeys(prototype).length === 0;
  return Reflect.ownKeys(prototype).length === 1 && (isBare(prototype) || (!owner.name && isNative(owner)));
}
