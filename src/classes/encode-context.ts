import { CablegramError, quote, reasonOf } from '../../protocol/errors.ts';
import type { ClassLabel } from '../../protocol/layout.ts';
import { outOfRoom, overLimit } from '../core/limits.ts';
import { hookFailed, symbolKey, ValueError } from '../core/value-error.ts';
import { bytesOf } from '../values/binary-data.ts';
import { type Builtin, isObject } from '../values/builtins.ts';
import { type Edges, edgesOf, NO_EDGES, propertyEdges, withContents } from '../values/edges.ts';
import { GraphWalk } from '../values/graph-walk.ts';
import { queryOf, timeOf, unbox } from '../values/leaves.ts';
import { contentsOf } from './contents.ts';
import type { ClassPlan } from './plan.ts';
import type { ClassRegistry, Strategy } from './registry.ts';
import { saveState } from './saving.ts';
import type { UnknownInstance } from './unknown-instance.ts';

/** An instance as it is written. */
export interface Saved {
  readonly label: ClassLabel;
  readonly state: object;
  readonly keys: readonly string[];
  readonly contents: unknown;
}

export interface GraphOptions {
  readonly references: boolean;
  readonly arrayProperties: boolean;
}

export function cycleInCreate(plan: ClassPlan): ValueError {
  return new ValueError(
    'CYCLE_IN_CREATE',
    `\`create\` of ${quote(plan.name)} needs a value that contains the instance itself; leave that field out of \`createFrom\` and set it in \`load\``,
  );
}

/**
 * What every writer does about one message besides writing it: it saves instances, checks the graph as a whole, and
 * finds the path to a failure.
 */
export class EncodeContext {
  private readonly saved = new Map<object, Saved>();
  private readonly unknownLabels = new Map<string, ClassLabel>();
  private readonly labelsByClasses = new Map<object, ClassLabel>();
  /** The instances that `create` will have to make. */
  readonly created: object[] = [];
  private acyclic = false;
  /** What `search` last found, which needs no further explaining. */
  private raised: CablegramError | undefined;

  constructor(
    private readonly root: unknown,
    private readonly registry: ClassRegistry,
    private readonly options: GraphOptions,
    private readonly maxObjects: number,
    private readonly cloning: boolean,
  ) {}

  strategyOf(value: object): Strategy {
    const strategy = this.registry.strategyOf(Object.getPrototypeOf(value), this.cloning);
    if (!strategy) throw this.registry.refusal(value, this.cloning);
    if (strategy.kind === 'array' && !Array.isArray(value)) throw unreadable(strategy, 'it is no array');
    return strategy;
  }

  /** Runs an instance's hooks, once however often it is asked for. */
  save(instance: object, strategy: Exclude<Strategy, Builtin>): Saved {
    if (strategy.kind === 'unknown') return this.saveUnknown(instance as UnknownInstance);
    const { label, base } = strategy;
    if (strategy.isOwnState) return { label, state: instance, keys: strategy.keysOf(instance), contents: undefined };
    let saved = this.saved.get(instance);
    if (!saved) {
      const state = saveState(instance, strategy);
      const contents = base && readBuiltin(base, () => contentsOf(instance, strategy, base, state));
      saved = { label, state, keys: Object.keys(state), contents };
      this.saved.set(instance, saved);
    }
    return saved;
  }

  /** Equal labels become one object, since writers tell classes apart by that. */
  private saveUnknown({ classes, units, fields, contents }: UnknownInstance): Saved {
    let label = this.labelsByClasses.get(classes);
    if (!label) {
      const own = { classes, units, hasContents: contents !== undefined };
      const text = JSON.stringify(own);
      label = this.unknownLabels.get(text) ?? own;
      this.unknownLabels.set(text, label);
      this.labelsByClasses.set(classes, label);
    }
    return { label, state: fields, keys: Object.keys(fields), contents };
  }

  /** Without references, a cycle shows only as great depth. A writer calls this on getting there. */
  refuseCycles(): void {
    if (this.options.references || this.acyclic) return;
    const error = this.search(undefined);
    if (error) throw error;
    this.acyclic = true;
  }

  /** Refuses a graph that no order of `create` calls could rebuild. Only one with shared objects can be such. */
  checkCreatable(): void {
    const walk = new GraphWalk({
      edges: (node) => {
        const strategy = this.strategyOf(node);
        if (strategy.kind === 'unknown') return undefined;
        if (strategy.kind !== 'instance') return edgesOf(node, strategy.kind, this.options.arrayProperties);
        if (!strategy.create) return undefined;
        const { state, keys } = this.save(node, strategy);
        return propertyEdges(state, strategy.createFrom?.filter((key) => keys.includes(key)) ?? keys);
      },
      component: (members, cyclic) => {
        const culprit = cyclic ? members.findLast((member) => this.strategyOf(member).kind === 'instance') : undefined;
        if (!culprit) return;
        const { code, message } = cycleInCreate(this.strategyOf(culprit) as ClassPlan);
        throw new ValueError(code, message, { culprit });
      },
    });
    for (const instance of this.created) walk.from(instance);
  }

  /** The error for whatever a writer threw, with the path to its cause. */
  explain(thrown: unknown): CablegramError {
    const isLimit = thrown instanceof CablegramError && thrown.code === 'LIMIT';
    // Without references, a cycle may pass a limit before it gets deep.
    if (isLimit) return (this.options.references || this.acyclic ? undefined : this.search(undefined)) ?? thrown;
    if (thrown instanceof ValueError) return this.search(thrown) ?? thrown.at(undefined);
    if (this.raised && thrown === this.raised) return this.raised;
    return outOfRoom(thrown) ?? this.search(undefined) ?? hookFailed('A getter or a Proxy', thrown).at(undefined);
  }

  /** Walks the whole value until it meets the culprit of `failure`, or anything else that cannot be written. */
  private search(failure: ValueError | undefined): CablegramError | undefined {
    let count = 0;
    let from: object | undefined;
    const walk = new GraphWalk({
      edges: (node) => {
        if (node === failure?.details.culprit) throw failure;
        if (++count > this.maxObjects) throw overLimit('maxObjects', this.maxObjects);
        const edges = this.edges(node);
        for (const [index, value] of edges.values.entries()) refuseCode(value, () => edges.step(index));
        return edges;
      },
      cycle: (node, suffix) => {
        if (this.options.references) return;
        from = node;
        throw new ValueError('UNSUPPORTED_VALUE', 'A cycle cannot be written with `references: false`', { suffix });
      },
    });
    try {
      refuseCode(this.root, () => '');
      walk.from(this.root);
      return undefined;
    } catch (thrown) {
      if (thrown instanceof CablegramError && thrown.code === 'LIMIT') return thrown;
      this.raised = (thrown instanceof ValueError ? thrown : hookFailed('A getter or a Proxy', thrown)).at(
        walk.pathTo(from),
      );
      return this.raised;
    }
  }

  private edges(node: object): Edges {
    const strategy = this.strategyOf(node);
    if (strategy.kind === 'instance' || strategy.kind === 'unknown') {
      const { state, keys, contents } = this.save(node, strategy);
      return withContents(propertyEdges(state, keys), contents);
    }
    return readBuiltin(strategy, () => {
      const { kind, type } = strategy;
      if (kind === 'boxed') return withContents(NO_EDGES, unbox(node, type));
      if (kind === 'date') timeOf(node);
      else if (kind === 'bytes') bytesOf(node);
      else if (kind === 'params') queryOf(node);
      else if (kind === 'url' || kind === 'regexp') Reflect.get(node, kind === 'url' ? 'href' : 'source');
      return edgesOf(node, kind, this.options.arrayProperties);
    });
  }
}

function refuseCode(value: unknown, step: () => string): void {
  if (isObject(value) || (typeof value !== 'function' && typeof value !== 'symbol')) return;
  try {
    symbolKey(value);
  } catch (failure) {
    throw new ValueError((failure as ValueError).code, (failure as ValueError).message, { suffix: step() });
  }
}

function unreadable({ type }: Builtin, cause: unknown): ValueError {
  return new ValueError('UNSUPPORTED_VALUE', `This ${type} cannot be read: ${reasonOf(cause)}`, { cause });
}

/** A built-in's methods throw on a detached buffer, a look-alike, or a `Proxy` that does not pass them on. */
function readBuiltin<T>(builtin: Builtin, read: () => T): T {
  try {
    return read();
  } catch (cause) {
    throw cause instanceof ValueError ? cause : unreadable(builtin, cause);
  }
}
