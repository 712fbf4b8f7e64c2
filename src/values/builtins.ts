// Recognises the built-in classes that have a form of their own in every format, and that a user's class may extend.
import { BINARY_TYPES, ERROR_TYPES } from '../../protocol/tags.ts';
import { LEAVES, type Leaf } from './leaves.ts';
import { classOf, globalClass, isNative } from './reflect.ts';

export { isObject, tagOf } from './reflect.ts';

export type BuiltinKind = 'object' | 'array' | 'map' | 'set' | 'bytes' | 'error' | 'leaf';

/** `type` is the name of its class. */
export type Builtin =
  | { readonly kind: Exclude<BuiltinKind, 'leaf'>; readonly type: string; readonly leaf: undefined }
  | { readonly kind: 'leaf'; readonly type: string; readonly leaf: Leaf };

const rows = (kind: Exclude<BuiltinKind, 'leaf'>, types: readonly string[]): Builtin[] =>
  types.map((type) => ({ kind, type, leaf: undefined }));

const BUILTINS: readonly Builtin[] = [
  ...rows('object', ['Object']),
  ...rows('array', ['Array']),
  ...rows('map', ['Map']),
  ...rows('set', ['Set']),
  ...LEAVES.filter(({ tag }) => tag).map((leaf): Builtin => ({ kind: 'leaf', type: leaf.type, leaf })),
  ...rows('bytes', BINARY_TYPES),
  ...rows('error', ERROR_TYPES),
];

export const PLAIN = BUILTINS[0];

export const builtinNamed = (name: unknown): Builtin | undefined => BUILTINS.find(({ type }) => type === name);

/** The built-in, of this realm or another, whose own prototype this is. */
export function builtinOf(prototype: object): Builtin | undefined {
  if (prototype === Object.prototype) return PLAIN;
  // A test runner's fake clock puts a subclass in the place of `Date`.
  if (prototype === Date.prototype) return builtinNamed('Date');
  // A page's polyfill may have lost its name to a bundler.
  if (prototype === globalThis.Buffer?.prototype) return builtinNamed('Buffer');
  const owner = classOf(prototype);
  // Where the built-ins are frozen, `constructor` is an accessor.
  if (!owner) return BUILTINS.find(({ type }) => globalClass(type)?.prototype === prototype);
  const builtin = owner.prototype === prototype ? builtinNamed(owner.name) : undefined;
  // Node writes it in JavaScript, and a sandbox may have no such global.
  const isBuffer = owner.name === 'Buffer' && 'isBuffer' in owner && !globalClass('Buffer');
  return builtin && (owner === globalClass(builtin.type) || isNative(owner) || isBuffer) ? builtin : undefined;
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
