import { reasonOf } from '../../protocol/errors.ts';
import { ValueError } from '../core/value-error.ts';
import { ancestry, type BuiltinKind } from '../values/builtins.ts';
import { type Edges, edgesOf, propertyEdges, replaceIn, withContents } from '../values/edges.ts';
import { GraphWalk } from '../values/graph-walk.ts';
import { type Fields, setOwn } from '../values/properties.ts';
import { isObject } from '../values/reflect.ts';
import { cycleInCreate } from './class-saver.ts';
import { begin, check, complete, create, fill, finish, neededKeys, Pending, upgrade } from './loading.ts';
import type { ClassPlan } from './plan.ts';
import type { ClassRegistry } from './registry.ts';
import { checkState } from './saving.ts';
import type { Checking } from './type.ts';

/** What a reader knows about the graph that it made. */
export interface Graph {
  readonly root: unknown;
  readonly registry: ClassRegistry;
  readonly checking: Checking;
  readonly cloning: boolean;
  /** Whether any array has named properties. */
  readonly arrayProperties: boolean;
  /** Instances that are finished. Their hooks may have put anything in them, so they are not entered. */
  readonly finished: Set<object>;
}

/** Many cycles may share one large table. This many values are searched again, which keeps the time linear. */
const REPEATED_SEARCHES = 100_000;

const baseKind = (node: object): BuiltinKind => ancestry(Object.getPrototypeOf(node) ?? Object.prototype).base.kind;

const resolved = (value: unknown): unknown => (value instanceof Pending ? (value.instance ?? value) : value);

/**
 * Turns every `Pending` in a graph into its instance, and returns the root. Components are finished from the leaves
 * up, so a hook sees complete objects unless it is in a cycle with them.
 */
export function settle(graph: Graph): unknown {
  new Settlement(graph).run();
  return resolved(graph.root);
}

class Settlement {
  private readonly walk = new GraphWalk({
    edges: (node) => this.edges(node),
    component: (members, cyclic) => (cyclic ? this.finishCycle(members) : this.finishOne(members[0])),
  });
  /** The object that a failure would be about. */
  private current: object | undefined;
  /** Objects that have been searched for placeholders which a migration put there. */
  private readonly searched = new Set<object>();
  private searchesLeft = REPEATED_SEARCHES;
  /** Those that were due another search when none was left. They get one more, at the end. */
  private readonly searchedLast = new Set<object>();

  constructor(private readonly graph: Graph) {}

  run(): void {
    try {
      this.walk.from(this.graph.root);
      if (this.searchedLast.size === 0) return;
      this.current = this.graph.root as object;
      for (const holder of this.search([...this.searchedLast], () => true)) this.patch(holder);
    } catch (thrown) {
      const failure =
        thrown instanceof ValueError
          ? thrown
          : new ValueError('HOOK_FAILED', `A hook left data that cannot be completed: ${reasonOf(thrown)}`, {
              cause: thrown,
            });
      throw failure.at(this.walk.pathTo(this.current));
    }
  }

  /** The plan of an instance that the reader filled directly. */
  private planOf(node: object): ClassPlan | undefined {
    const strategy = this.graph.registry.strategyOf(Object.getPrototypeOf(node), this.graph.cloning);
    return strategy?.kind === 'instance' ? strategy : undefined;
  }

  private kindOf(node: object): BuiltinKind | undefined {
    const kind = this.graph.registry.strategyOf(Object.getPrototypeOf(node), this.graph.cloning)?.kind;
    return kind === 'instance' ? 'object' : kind === 'unknown' || kind === 'exported' ? undefined : kind;
  }

  private edges(node: object): Edges | undefined {
    if (node instanceof Pending) {
      const { plan, migrations } = node.binding;
      const keys = node.failure ? [] : Object.keys(node.state);
      const used = plan && migrations.length === 0 ? keys.filter((key) => plan.takes(key)) : keys;
      return withContents(propertyEdges(node.state, used), node.contents);
    }
    const kind = this.graph.finished.has(node) ? undefined : this.kindOf(node);
    return kind && edgesOf(node, kind, this.graph.arrayProperties);
  }

  /** Puts instances in place of the placeholders that a node holds, as far as they exist. */
  private patch(node: object): void {
    if (node instanceof Pending) {
      replaceIn(node.state, 'object', false, resolved);
      return;
    }
    const kind = this.planOf(node)?.base?.kind ?? this.kindOf(node) ?? baseKind(node);
    replaceIn(node, kind, this.graph.arrayProperties, resolved);
  }

  private checkDirect(node: object): void {
    const plan = node instanceof Pending ? undefined : this.planOf(node);
    if (plan && plan.types.size > 0) checkState(plan, node, this.graph.checking);
  }

  private finishOne(node: object): void {
    this.current = node;
    this.patch(node);
    if (node instanceof Pending) this.graph.finished.add(finish(node, this.graph.checking));
    else this.checkDirect(node);
  }

  private each<T extends object>(nodes: readonly T[], step: (node: T) => void): void {
    for (const node of nodes) {
      if (this.walk.has(node) && !this.searched.has(node)) this.current = node;
      step(node);
    }
  }

  private finishCycle(members: object[]): void {
    const { checking } = this.graph;
    const pendings = members.filter((member) => member instanceof Pending);
    this.each(pendings, begin);
    this.each(members, (member) => this.patch(member));
    this.each(pendings, (pending) => upgrade(pending, checking));
    const unmade = pendings.filter(({ instance }) => !instance);
    if (unmade.length > 0) {
      const holders = new Set(members);
      for (const holder of this.reachedByMigrations(pendings, holders)) holders.add(holder);
      const restore = this.showFinishedFields(members, holders);
      this.createInOrder(unmade, holders);
      restore();
      this.each([...holders], (holder) => this.patch(holder));
    }
    // A subclass of a container has its contents, and so can be checked, only once it is filled.
    this.each(pendings, fill);
    this.each(members, (member) => (member instanceof Pending ? check(member, checking) : this.checkDirect(member)));
    this.each(pendings, complete);
    for (const { instance } of pendings) this.graph.finished.add(instance as object);
  }

  /** The objects outside a cycle into which its migrations may have moved placeholders. */
  private reachedByMigrations(pendings: readonly Pending[], members: ReadonlySet<object>): Set<object> {
    const shells = new Set(pendings.map(({ instance }) => instance));
    const starts = pendings.flatMap(({ binding, state }) =>
      binding.migrations.length > 0 ? Object.values(state) : [],
    );
    return this.search(starts, (value) => {
      if (members.has(value) || shells.has(value)) return false;
      if (this.searchesLeft > 0 || !this.searched.has(value)) return true;
      this.searchedLast.add(value);
      return false;
    });
  }

  private search(starts: readonly unknown[], enters: (value: object) => boolean): Set<object> {
    const reached = new Set<object>();
    const meet = (values: readonly unknown[]): void => {
      for (const value of values)
        if (isObject(value) && !(value instanceof Pending) && enters(value)) reached.add(value);
    };
    meet(starts);
    for (const node of reached) {
      const values = this.dataIn(node);
      if (this.searched.has(node)) this.searchesLeft -= values.length + 1;
      this.searched.add(node);
      meet(values);
    }
    return reached;
  }

  /** What an object holds, short of the members that its definition leaves out, which may be anything. */
  private dataIn(node: object): readonly unknown[] {
    const plan = this.planOf(node);
    if (!plan || plan.base) return edgesOf(node, baseKind(node), false).values;
    return propertyEdges(
      node,
      Object.keys(node).filter((key) => plan.takes(key)),
    ).values;
  }

  /**
   * Lets `create` see the same of a cycle's other instances in every format, and never a placeholder: the fields that
   * do not lead back into the cycle. The rest are undefined until the returned function has run and they are filled.
   */
  private showFinishedFields(members: readonly object[], holders: ReadonlySet<object>): () => void {
    const isUnfinished = (value: unknown): boolean => isObject(value) && holders.has(value) && !this.planOf(value);
    const hidden: [Fields, string, unknown][] = [];
    this.each(members, (member) => {
      if (member instanceof Pending) {
        const { binding, state, instance } = member;
        const { plan } = binding;
        if (!instance || !plan || plan.base) return;
        for (const [key, value] of Object.entries(state)) {
          if (plan.sets(key)) setOwn(instance, key, isUnfinished(value) ? undefined : value);
        }
      } else if (this.planOf(member)) {
        for (const [key, value] of Object.entries(member)) {
          if (!isUnfinished(value)) continue;
          hidden.push([member as Fields, key, value]);
          setOwn(member, key, undefined);
        }
      }
    });
    return () => {
      for (const [member, key, value] of hidden) setOwn(member, key, value);
    };
  }

  /** Calls each `create` once the containers that it needs are complete. Of other instances it needs only that they exist. */
  private createInOrder(unmade: readonly Pending[], holders: ReadonlySet<object>): void {
    const needs = new GraphWalk({
      edges: (node) => {
        if (node instanceof Pending) return node.instance ? undefined : propertyEdges(node.state, neededKeys(node));
        const kind = holders.has(node) && !this.planOf(node) ? this.kindOf(node) : undefined;
        return kind && edgesOf(node, kind, this.graph.arrayProperties);
      },
      component: (group, cyclic) =>
        this.each(group, (node) => {
          this.patch(node);
          if (!(node instanceof Pending)) return;
          if (cyclic) throw cycleInCreate(node.binding.plan as ClassPlan);
          create(node, this.graph.checking);
        }),
    });
    for (const pending of unmade) needs.from(pending);
  }
}
