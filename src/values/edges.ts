// What a built-in container holds, for walks that are off the hot path.

import type { Budget } from '../core/budget.ts';
import { chargeCollisions } from '../core/collisions.ts';
import { keyStep, mapKeyStep, mapValueStep, memberStep } from '../core/path.ts';
import { hookFailed } from '../core/value-error.ts';
import type { BuiltinKind } from './builtins.ts';
import { type Fields, sparseKeys } from './properties.ts';
import { entriesOf, membersOf } from './reflect.ts';

export interface Edges {
  readonly values: readonly unknown[];
  /** The step of a path that leads to one of the values. */
  step(index: number): string;
}

export const NO_EDGES: Edges = { values: [], step: () => '' };

export function propertyEdges(holder: object, keys: readonly string[]): Edges {
  const values = keys.map((key) => {
    try {
      return (holder as Fields)[key];
    } catch (cause) {
      throw hookFailed('A getter', cause, undefined, keyStep(key));
    }
  });
  return { values, step: (index) => keyStep(keys[index]) };
}

/** Adds the built-in contents of an instance, which have no step of their own. */
export function withContents(edges: Edges, contents: unknown): Edges {
  if (contents === undefined) return edges;
  return {
    values: [...edges.values, contents],
    step: (index) => (index < edges.values.length ? edges.step(index) : ''),
  };
}

function keysOf(container: object, kind: BuiltinKind, arrayProperties: boolean): string[] | undefined {
  if (kind === 'array') return sparseKeys(container as unknown[], arrayProperties);
  if (kind === 'object') return Object.keys(container);
  return kind === 'error' ? Object.getOwnPropertyNames(container) : undefined;
}

/** `arrayProperties` says whether an array may have named properties worth looking for. */
export function edgesOf(container: object, kind: BuiltinKind, arrayProperties: boolean): Edges {
  const keys = keysOf(container, kind, arrayProperties);
  if (keys) return propertyEdges(container, keys);
  if (kind === 'array') return { values: container as unknown[], step: keyStep };
  if (kind === 'set') return { values: membersOf(container), step: memberStep };
  if (kind !== 'map') return NO_EDGES;
  const values = entriesOf(container);
  return {
    values,
    step: (index) => (index % 2 ? mapValueStep(values[index - 1], index >> 1) : mapKeyStep(index >> 1)),
  };
}

/** Puts `swap(value)` in place of each value in a container. Order is kept, also in a `Map` or `Set`. */
export function replaceIn(
  container: object,
  kind: BuiltinKind,
  arrayProperties: boolean,
  swap: (value: unknown) => unknown,
): void {
  const keys = keysOf(container, kind, arrayProperties);
  const { values } = keys ? propertyEdges(container, keys) : edgesOf(container, kind, false);
  if (values.every((value) => Object.is(swap(value), value))) return;
  const swapped = values.map(swap);
  if (kind === 'map' || kind === 'set') {
    refill(container, kind, swapped);
    return;
  }
  for (const [index, value] of swapped.entries()) {
    // The property is the container's own, so no inherited setter runs.
    if (!Object.is(value, values[index])) (container as Fields)[keys ? keys[index] : index] = value;
  }
}

/** Replaces what a `Map` or `Set` holds, without running a subclass's overrides. `budget` is for one that is no subclass. */
export function refill(collection: object, kind: 'map' | 'set', values: readonly unknown[], budget?: Budget): void {
  (kind === 'set' ? Set : Map).prototype.clear.call(collection);
  for (let i = 0; i < values.length; i++) {
    if (budget) chargeCollisions(budget, collection as Set<unknown>, values[i]);
    if (kind === 'set') Set.prototype.add.call(collection, values[i]);
    else Map.prototype.set.call(collection, values[i], values[++i]);
  }
}
