// What an instance holds because its class extends a built-in. It travels as a plain value of that built-in.
import { quote } from '../../protocol/errors.ts';
import { BINARY_TYPES } from '../../protocol/tags.ts';
import { isIndex } from '../core/path.ts';
import { bytesOf, makeBinary } from '../values/binary-data.ts';
import { type Builtin, builtinOf, PLAIN } from '../values/builtins.ts';
import { edgesOf, refill } from '../values/edges.ts';
import { blankError, ERROR_PARTS, errorPrototype, hiddenKeys, peek, setHidden } from '../values/error-parts.ts';
import { NO_EXPORTS } from '../values/exports.ts';
import { timeOf } from '../values/leaves.ts';
import { defineOwn, type Fields, setOwn, sparseKeys, stretch } from '../values/properties.ts';
import { isObject } from '../values/reflect.ts';
import type { ClassPlan } from './plan.ts';

/** Whether a key is one of an instance's elements rather than a field. */
export function isElement(key: string, base: Builtin | undefined): boolean {
  return (base?.kind === 'array' || base?.kind === 'bytes' || base?.type === 'String') && isIndex(key);
}

/** Sets a field beside the contents, which it may not disturb. */
export function setField(instance: object, base: Builtin | undefined, key: string, value: unknown): void {
  if (isElement(key, base) || (key === 'length' && base?.kind === 'array')) {
    throw new Error(`${quote(key)} cannot be a field of a ${base?.type}`);
  }
  const own = Object.getOwnPropertyDescriptor(instance, key);
  const isHidden = base?.kind === 'error' && own?.enumerable === false;
  // A constructor has usually made the property already, and assigning to it is quicker than defining it again.
  if (own?.writable && own.enumerable) (instance as Fields)[key] = value;
  else if (!(isHidden && setHidden(instance, key, value))) setOwn(instance, key, value);
}

/** A plain built-in like `source`; an empty one if it is a container, which `pour` then fills. */
function blank(source: object, { kind, type, leaf }: Builtin): object {
  if (leaf) return leaf.create(...leaf.parts.map(([, read]) => read(source as never, NO_EXPORTS)));
  switch (kind) {
    case 'array':
      return [];
    case 'map':
      return new Map();
    case 'set':
      return new Set();
    case 'bytes':
      return makeBinary(BINARY_TYPES.indexOf(type), bytesOf(source), false, false);
    default:
      return blankError(errorPrototype(type));
  }
}

/** Gives `target` the contents of `source`, as far as its built-in can be changed. */
function pour(source: object, target: object, { kind, type }: Builtin): void {
  if (kind === 'map' || kind === 'set') refill(target, kind, edgesOf(source, kind, false).values);
  else if (kind === 'array') pourArray(source as unknown[], target as unknown[]);
  else if (type === 'Date') Date.prototype.setTime.call(target, timeOf(source));
  else if (kind === 'bytes') bytesOf(target).set(bytesOf(source));
  else if (kind === 'error') {
    for (const key of Object.getOwnPropertyNames(source)) {
      const { value, enumerable } = Object.getOwnPropertyDescriptor(source, key) as PropertyDescriptor;
      const isSupplied = key === 'name' && !Object.hasOwn(target, key) && value === (target as Fields)[key];
      if (!enumerable && !isSupplied) defineOwn(target, key, (source as Fields)[key], false);
    }
  }
}

/** Gives an instance the contents that were saved beside its state. */
export function restoreContents(instance: object, base: Builtin, contents: object, state: Fields): void {
  // Freezing does not reach what the other built-ins hold.
  if (Object.isExtensible(instance) || (base.kind !== 'array' && base.kind !== 'error')) {
    pour(contents, instance, base);
  } else if (base.kind === 'array' && (instance as unknown[]).length !== (contents as unknown[]).length) {
    throw new Error('it is frozen without its elements; pass them through `save` and `create`');
  }
  if (base.kind !== 'error' || !Object.isExtensible(instance)) return;
  for (const key of Object.keys(contents)) {
    // What `create` made of the state, which may have been migrated, stands.
    const isMade = Object.hasOwn(state, key) && Object.hasOwn(instance, key) && !ERROR_PARTS.includes(key);
    if (!isMade) setOwn(instance, key, (contents as Fields)[key]);
  }
}

function pourArray(source: unknown[], target: unknown[]): void {
  const keys = sparseKeys(source, false);
  target.length = 0;
  if (keys) stretch(target, source.length);
  if (keys) for (const key of keys) target[Number(key)] = source[Number(key)];
  else for (let i = 0; i < source.length; i++) target[i] = source[i];
}

export function contentsOf(instance: object, plan: ClassPlan, base: Builtin, state: Fields): object {
  const contents = blank(instance, base);
  if (base.kind !== 'error') {
    pour(instance, contents, base);
    return contents;
  }
  for (const key of hiddenKeys(instance, plan.prototype)) setHidden(contents, key, peek(instance, key));
  // An error keeps its name whatever the definition says, and one of an undefined subclass keeps all its fields.
  const isSubclass = Object.getPrototypeOf(instance) !== plan.prototype;
  for (const key of Object.keys(instance)) {
    const wanted = (isSubclass || ERROR_PARTS.includes(key)) && !plan.transients.has(key);
    if (!wanted) continue;
    const value = peek(instance, key);
    // A hook ignores a field that it does not know.
    const mayBeLost = !plan.sets(key) && !plan.types.has(key) && Object.is(state[key], value);
    if (mayBeLost || !Object.hasOwn(state, key)) setOwn(contents, key, value);
  }
  return contents;
}

/** Whether contents from data suit a class. A container may be missing: the class may have gained its base since. */
export function suits(contents: unknown, base: Builtin | undefined): boolean {
  if (contents === undefined) return !base || ['array', 'map', 'set', 'error'].includes(base.kind);
  const found = builtinOf(Object.getPrototypeOf(contents));
  return found === base || (found?.kind === 'error' && base?.kind === 'error');
}

export function isPlainBuiltin(contents: unknown): boolean {
  return isObject(contents) && (builtinOf(Object.getPrototypeOf(contents) ?? Object.prototype) ?? PLAIN) !== PLAIN;
}

/** An instance made without its constructor. */
export function allocateInstance({ prototype, base, variant }: ClassPlan, contents: unknown): object {
  if (variant.isBare) return Object.create(null);
  return base ? Object.setPrototypeOf(blank(contents as object, base), prototype) : Object.create(prototype);
}
