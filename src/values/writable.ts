import type { Edges } from './edges.ts';
import { GraphWalk } from './graph-walk.ts';
import { isObject } from './reflect.ts';

/** Finds out which values of one message can be written whole. Each object is looked at once, however many ask. */
export class WritableCheck {
  /** The objects that cannot be written, or that hold something which cannot. */
  private readonly refused = new Set<object>();
  /** What the objects of unfinished components hold. */
  private readonly held = new Map<object, readonly unknown[]>();
  private readonly walk: GraphWalk;

  /** `edgesOf` throws, or gives nothing, for an object that cannot be written. */
  constructor(edgesOf: (node: object) => Edges | undefined, allowsCycles: boolean, maxObjects: number) {
    const { refused, held } = this;
    let count = 0;
    this.walk = new GraphWalk({
      edges: (node) => {
        try {
          // A getter may make new objects without end.
          const edges = refused.has(node) || ++count > Math.min(maxObjects, MAX_OBJECTS) ? undefined : edgesOf(node);
          if (edges) held.set(node, edges.values);
          else refused.add(node);
          return edges;
        } catch {
          refused.add(node);
          return undefined;
        }
      },
      component: (members, cyclic) => {
        const isRefused = (cyclic && !allowsCycles) || members.some((node) => held.get(node)?.some(this.isRefused));
        for (const node of members) {
          if (isRefused) refused.add(node);
          held.delete(node);
        }
      },
    });
  }

  of(value: object): boolean {
    this.walk.from(value);
    return !this.isRefused(value);
  }

  private readonly isRefused = (value: unknown): boolean => (isObject(value) ? this.refused.has(value) : isCode(value));
}

/** A function or a unique symbol, which mean nothing outside their process. */
export const isCode = (value: unknown): boolean =>
  typeof value === 'function' || (typeof value === 'symbol' && Symbol.keyFor(value) === undefined);

/** Below what a Map can hold. */
const MAX_OBJECTS = 2 ** 23;
