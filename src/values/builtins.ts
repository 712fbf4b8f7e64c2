import { BINARY_TYPES, ERROR_TYPES } from '../../protocol/tags.ts';

export type BuiltinKind =
  'object' | 'array' | 'map' | 'set' | 'date' | 'regexp' | 'url' | 'params' | 'boxed' | 'bytes' | 'error';

/** A built-in class that every format carries. `type` is its name. */
export interface Builtin {
  readonly kind: BuiltinKind;
  readonly type: string;
}

const TYPES: Record<BuiltinKind, readonly string[]> = {
  object: ['Object'],
  array: ['Array'],
  map: ['Map'],
  set: ['Set'],
  date: ['Date'],
  regexp: ['RegExp'],
  url: ['URL'],
  params: ['URLSearchParams'],
  boxed: ['Number', 'String', 'Boolean', 'BigInt', 'Symbol'],
  bytes: BINARY_TYPES,
  error: ERROR_TYPES,
};

const BUILTINS: ReadonlyMap<string, Builtin> = new Map(
  Object.entries(TYPES).flatMap(([kind, types]) => types.map((type) => [type, { kind: kind as BuiltinKind, type }])),
);

export const PLAIN = BUILTINS.get('Object') as Builtin;

export interface AnyClass {
  readonly name: string;
  readonly prototype: object;
}

export function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

export function globalClass<T = AnyClass>(name: string): T | undefined {
  return (globalThis as Record<string, unknown>)[name] as T | undefined;
}

/** The class whose prototype this is, if it names one. */
export function classOf(prototype: object): AnyClass | undefined {
  const owner: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  return typeof owner === 'function' ? owner : undefined;
}

export function sourceOf(owner: AnyClass): string {
  return Function.prototype.toString.call(owner);
}

export function isNative(owner: AnyClass): boolean {
  return /^function[^{]*\{\s*\[native code\]\s*\}\s*$/.test(sourceOf(owner));
}

/** The built-in, of this realm or another, whose own prototype this is. */
export function builtinOf(prototype: object): Builtin | undefined {
  // A test runner's fake clock puts a subclass in the place of `Date`.
  if (prototype === Date.prototype) return BUILTINS.get('Date');
  const owner = classOf(prototype);
  // Where the built-ins are frozen, `constructor` is an accessor.
  if (!owner) return [...BUILTINS.values()].find(({ type }) => globalClass(type)?.prototype === prototype);
  const builtin = owner.prototype === prototype ? BUILTINS.get(owner.name) : undefined;
  return builtin && (owner === globalClass(builtin.type) || isNative(owner)) ? builtin : undefined;
}

/** A prototype and those that it inherits from, short of the first built-in, which is `base`. */
export function ancestry(prototype: object): { chain: object[]; base: Builtin } {
  const chain: object[] = [];
  for (let link: object | null = prototype; link; link = Object.getPrototypeOf(link)) {
    const base = builtinOf(link);
    if (base) return { chain, base };
    chain.push(link);
  }
  return { chain, base: PLAIN };
}

/** The name that the engine gives an object's kind, in any realm: `Date`, `Map`, `Object`. */
export function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice('[object '.length, -1);
}
