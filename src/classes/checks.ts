// How the types that contain other types check a value.

import { keyStep } from '../core/path.ts';
import { type Edges, edgesOf } from '../values/edges.ts';
import { type Fields, setOwn } from '../values/properties.ts';
import { isObject } from '../values/reflect.ts';
import { type Check, type Checking, defaultOf, type Mismatch, type Type } from './type.ts';

const { at: elementAt } = Array.prototype;

export type Members = readonly (readonly [string, Type])[];

/** The types that `typeof` alone decides. */
export const TYPEOF = { bool: 'boolean', float: 'number', bigint: 'bigint', string: 'string' } as const;

function within(step: string, mismatch: Mismatch): Mismatch {
  return { ...mismatch, path: step + mismatch.path };
}

export const isRecord = (value: unknown): value is object =>
  isObject(value) && Object.prototype.toString.call(value) === '[object Object]';

/** A check that looks into a container, unless it has looked into that one before. */
export function checkContainer(
  self: () => Type,
  fits: (value: unknown) => boolean,
  inside: (container: object, checking: Checking) => Mismatch | undefined,
): Check {
  return (value, checking) => {
    if (!fits(value)) return { path: '', expected: String(self()), found: value };
    const container = value as object;
    const verdicts = checking.verdicts?.[checking.trial ? 1 : 0];
    if (!verdicts) return inside(container, checking);
    const known = verdicts.get(self()) ?? new Map<object, Mismatch | undefined>();
    if (!known.has(container)) verdicts.set(self(), known.set(container, inside(container, checking)));
    return known.get(container);
  };
}

/** Checks the edges against `types` in turn: one type for elements, or two for keys and values. */
export function checkEdges({ values, step }: Edges, types: readonly Type[], checking: Checking): Mismatch | undefined {
  for (let i = 0; i < values.length; i++) {
    const mismatch = types[i % types.length].spec.check(values[i], checking);
    if (mismatch) return within(step(i), mismatch);
  }
  return undefined;
}

export function checkElements(array: readonly unknown[], element: Type, checking: Checking): Mismatch | undefined {
  if (element.kind === 'any') return undefined;
  const { check } = element.spec;
  for (let i = 0; i < array.length; i++) {
    // Not `array[i]`: where one site indexes arrays of several kinds, V8 boxes every double in them.
    const value: unknown = elementAt.call(array, i);
    const mismatch = check(value, checking);
    if (mismatch) return within(keyStep(i), mismatch);
    // Holes are acceptable, and there may be billions: look only at the elements.
    if (value === undefined && !(i in array)) return checkEdges(edgesOf(array, 'array', false), [element], checking);
  }
  return undefined;
}

/** Whether an object has a member, by itself or as an accessor of its class. */
export function hasMember(holder: object, key: string): boolean {
  return Object.hasOwn(holder, key) || (key in holder && !(key in Object.prototype));
}

/** Checks what was read from a holder's member, which is `undefined` also if there is none. */
export function checkMember(
  holder: object,
  key: string,
  value: unknown,
  type: Type,
  checking: Checking,
): Mismatch | undefined {
  if (value !== undefined || type.spec.optional || hasMember(holder, key)) return type.spec.check(value, checking);
  return { path: '', expected: `${type}`, found: undefined, isMissing: true };
}

export function checkMembers(holder: object, members: Members, checking: Checking): Mismatch | undefined {
  for (const { 0: key, 1: type } of members) {
    const present = hasMember(holder, key);
    if (!present && checking.copy && type.spec.fallback) {
      if (!checking.trial) setOwn(holder, key, defaultOf(type, checking));
      continue;
    }
    const mismatch = checkMember(holder, key, present ? (holder as Fields)[key] : undefined, type, checking);
    if (mismatch) return within(keyStep(key), mismatch);
  }
  return undefined;
}

export function checkUnion(self: () => Type, alternatives: readonly Type[]): Check {
  return (value, checking) => {
    const looksInside = checking.copy && !checking.trial && isObject(value);
    const trial = looksInside ? { ...checking, trial: true } : checking;
    let deepest: Mismatch | undefined;
    for (const { spec } of alternatives) {
      const mismatch = spec.check(value, trial);
      if (!mismatch) return looksInside ? spec.check(value, checking) : undefined;
      if (mismatch.path.length > (deepest?.path.length ?? 0)) deepest = mismatch;
    }
    return deepest ?? { path: '', expected: String(self()), found: value };
  };
}
