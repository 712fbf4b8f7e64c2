import type { Edges } from './edges.ts';
import { isObject } from './reflect.ts';

interface Visit {
  readonly node: object;
  readonly parent: Visit | undefined;
  /** Which of the parent's edges led here. */
  readonly edge: number;
  readonly order: number;
  /** The earliest unfinished visit that this one reaches; Infinity once its component is complete. */
  low: number;
  edges: Edges | undefined;
  next: number;
  loops: boolean;
}

export interface Visitor {
  /** Undefined for an object that takes no part in the walk. */
  edges(node: object): Edges | undefined;
  /**
   * Objects that all reach each other, each after those it holds, except over an edge that closes a cycle. A component
   * comes after every other that it reaches.
   */
  component?(members: object[], cyclic: boolean): void;
  /** An edge that closes a cycle. */
  cycle?(from: object, step: string): void;
}

/** Finds the strongly connected components of a graph (Tarjan's method), without recursion and so at any depth. */
export class GraphWalk {
  private readonly visits = new Map<object, Visit>();
  /** Visits that have ended while their component is incomplete, in the order of their ending. */
  private readonly waiting: Visit[] = [];
  /** The object whose edges were last asked for. */
  private entered: Visit | undefined;

  constructor(private readonly visitor: Visitor) {}

  has(node: object): boolean {
    return this.visits.has(node);
  }

  /** Walks what can be reached from `root` and has not been walked before. */
  from(root: unknown): void {
    let visit = isObject(root) && !this.has(root) ? this.enter(root, undefined, 0) : undefined;
    while (visit) {
      const edges = visit.edges as Edges;
      if (visit.next >= edges.values.length) {
        visit = this.leave(visit);
        continue;
      }
      const edge = visit.next++;
      // Not `values[edge]`: where one site indexes arrays of several kinds, V8 boxes every double in them.
      const value: unknown = Array.prototype.at.call(edges.values, edge);
      if (!isObject(value)) continue;
      const met = this.visits.get(value);
      if (!met) {
        visit = this.enter(value, visit, edge) ?? visit;
      } else if (met.low !== Infinity) {
        this.visitor.cycle?.(visit.node, edges.step(edge));
        visit.low = Math.min(visit.low, met.order);
        visit.loops = true;
      }
    }
  }

  /** The path to an object of an unfinished component; without one, to the object last entered. */
  pathTo(node?: object): string {
    const steps: string[] = [];
    for (let visit = node ? this.visits.get(node) : this.entered; visit?.parent; visit = visit.parent) {
      steps.push(visit.parent.edges?.step(visit.edge) ?? '');
    }
    return steps.reverse().join('');
  }

  private enter(node: object, parent: Visit | undefined, edge: number): Visit | undefined {
    const order = this.visits.size;
    const visit: Visit = { node, parent, edge, order, low: order, edges: undefined, next: 0, loops: false };
    this.entered = visit;
    visit.edges = this.visitor.edges(node);
    if (!visit.edges) return undefined;
    this.visits.set(node, visit);
    return visit;
  }

  private leave(visit: Visit): Visit | undefined {
    const { parent } = visit;
    const { waiting } = this;
    waiting.push(visit);
    if (parent && visit.low < visit.order) {
      parent.low = Math.min(parent.low, visit.low);
      return parent;
    }
    const members = waiting.splice(waiting.findLastIndex(({ order }) => order < visit.order) + 1);
    this.visitor.component?.(
      members.map(({ node }) => node),
      members.length > 1 || visit.loops,
    );
    for (const member of members) {
      member.low = Infinity;
      member.edges = undefined;
    }
    return parent;
  }
}
