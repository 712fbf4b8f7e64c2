import { CablegramError, quote, reasonOf } from '../../protocol/errors.ts';
import type { ClassLabel } from '../../protocol/layout.ts';
import { outOfRoom, overLimit } from '../core/limits.ts';
import { hookFailed, symbolKey, ValueError } from '../core/value-error.ts';
import { bytesOf } from '../values/binary-data.ts';
import { type Builtin, builtinOf } from '../values/builtins.ts';
import { type Edges, edgesOf, NO_EDGES, propertyEdges, withContents } from '../values/edges.ts';
import { ERROR_PARTS } from '../values/error-parts.ts';
import { GraphWalk } from '../values/graph-walk.ts';
import { type Destination, type Leaf, specialLeafOf } from '../values/leaves.ts';
import { type Fields, pick } from '../values/properties.ts';
import { isObject } from '../values/reflect.ts';
import { contentsOf } from './contents.ts';
import { type ErrorParts, ErrorSaver } from './error-saver.ts';
import { EXTRAS_KEY } from './extras.ts';
import { ExtrasSaver } from './extras-saver.ts';
import type { ClassPlan } from './plan.ts';
import type { ClassRegistry, Strategy } from './registry.ts';
import { saveState } from './saving.ts';
import type { UnknownInstance } from './unknown-instance.ts';
import { isCode, WritableCheck } from './writable.ts';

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
  readonly symbolKeys: boolean;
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
  private saved: Map<object, Saved> | undefined = undefined;
  /** Those of them that are errors or have extras, as they are written. */
  private completed: Map<object, Saved> | undefined = undefined;
  private readonly extras: ExtrasSaver;
  private errorSaver: ErrorSaver | undefined = undefined;
  private writable: WritableCheck | undefined = undefined;
  private harmless: WritableCheck | undefined = undefined;
  /** The labels of unknown instances, by their text and by their list of classes. */
  private labels: Map<unknown, ClassLabel> | undefined = undefined;
  /** The instances that `create` will have to make. */
  readonly created: object[] = [];
  private acyclic = false;
  /** What `search` last found, which needs no further explaining. */
  private raised: CablegramError | undefined;

  constructor(
    private readonly root: unknown,
    private readonly registry: ClassRegistry,
    private readonly options: GraphOptions,
    readonly maxObjects: number,
    private readonly destination: Destination,
  ) {
    this.extras = new ExtrasSaver(registry, this.cloning, options.symbolKeys);
  }

  get cloning(): boolean {
    return this.destination === 'clone';
  }

  get references(): boolean {
    return this.options.references;
  }

  /** Whether any hook has run, which may since have reused a buffer that it returned. */
  get hasSaved(): boolean {
    return this.saved !== undefined;
  }

  strategyOf(value: object): Strategy {
    const { cloning } = this;
    const strategy = this.registry.strategyOf(Object.getPrototypeOf(value), cloning, value);
    if (!strategy) throw this.registry.refusal(value, cloning);
    if (strategy.kind === 'array' && !Array.isArray(value)) throw unreadable(strategy, 'it is no array');
    return this.refine(value, strategy);
  }

  /** Undefined in place of a refusal. */
  findStrategy(value: object): Strategy | undefined {
    try {
      return this.registry.strategyOf(Object.getPrototypeOf(value), this.cloning, value) && this.strategyOf(value);
    } catch {
      return undefined;
    }
  }

  /** From the strategy for a prototype, that for one object: it may have symbol keys, or be a special buffer. */
  refine(value: object, strategy: Strategy): Strategy {
    const isSpecial = strategy.kind === 'bytes' || strategy.kind === 'object';
    const leaf = isSpecial ? specialLeafOf(value, strategy.type, this.destination) : undefined;
    return leaf ? this.registry.leafPlan(leaf) : this.extras.refine(value, strategy);
  }

  /** An instance as it is written. Its hooks run once, however often it is asked for. */
  save(instance: object, strategy: ClassPlan | { kind: 'unknown' }): Saved {
    const saved = this.saveAsItIs(instance, strategy);
    if (strategy.kind === 'unknown' || !(strategy.variant.hasExtras || strategy.base?.kind === 'error')) return saved;
    this.completed ??= new Map();
    let complete = this.completed.get(instance);
    if (!complete) {
      const isError = strategy.base?.kind === 'error';
      const state = isError ? this.errors.pruneState(instance, strategy, saved) : pick(saved.state, saved.keys);
      if (strategy.variant.hasExtras)
        state[EXTRAS_KEY] = this.extras.save(instance, strategy, state, (value) => this.canWrite(value));
      complete = { ...saved, state, keys: Object.keys(state) };
      this.completed.set(instance, complete);
    }
    return complete;
  }

  /** With no extras, and if it is an error, with all that it holds. */
  private saveAsItIs(instance: object, strategy: ClassPlan | { kind: 'unknown' }): Saved {
    if (strategy.kind === 'unknown') return this.saveUnknown(instance as UnknownInstance);
    const { label, base, variant } = strategy;
    if (strategy.isOwnState) return { label, state: instance, keys: strategy.keysOf(instance), contents: undefined };
    this.saved ??= new Map();
    let saved = this.saved.get(instance);
    if (!saved) {
      const state = variant.leaf ? this.saveLeaf(instance, variant.leaf) : saveState(instance, strategy);
      const contents = base && readBuiltin(base, () => contentsOf(instance, strategy, base, state));
      saved = { label, state, keys: Object.keys(state), contents };
      this.saved.set(instance, saved);
    }
    return saved;
  }

  private saveLeaf(value: object, leaf: Leaf): Fields {
    return readBuiltin(leaf, () =>
      Object.fromEntries(leaf.parts.map(([name, read]) => [name, read(value as never, this.destination)])),
    );
  }

  /** What to write of an error of the built-in class `type`: its parts that are not enumerable, and its fields. */
  errorParts(error: object, type: string): ErrorParts {
    return this.errors.partsOf(error, type);
  }

  private get errors(): ErrorSaver {
    this.errorSaver ??= new ErrorSaver(this);
    return this.errorSaver;
  }

  /** Whether a value can be written as it is, with all that it holds. */
  canWrite(value: unknown): boolean {
    if (!isObject(value)) return !isCode(value);
    this.writable ??= new WritableCheck((node) => this.edgesAsTheyAre(node), this.references, this.maxObjects);
    return this.writable.of(value);
  }

  /** Whether an error may leave with this member as it is. Headers and dictionaries such as `process.env` may not. */
  needsNoPruning(value: unknown): boolean {
    if (this.cloning || !isObject(value)) return this.canWrite(value);
    const edges = (node: object): Edges | undefined => {
      const strategy = this.findStrategy(node);
      const prototype: object | null = Object.getPrototypeOf(node);
      const isDictionary = strategy?.kind === 'object' && prototype !== null && !builtinOf(prototype);
      const isHeaders = strategy?.kind === 'instance' && strategy.variant.leaf?.type === 'Headers';
      return isDictionary || isHeaders ? undefined : this.edgesAsTheyAre(node);
    };
    this.harmless ??= new WritableCheck(edges, this.references, this.maxObjects);
    return this.harmless.of(value);
  }

  private edgesAsTheyAre(node: object): Edges | undefined {
    const strategy = this.findStrategy(node);
    if (!strategy) return undefined;
    if (strategy.kind === 'error') {
      const keys = [...ERROR_PARTS.filter((key) => Object.hasOwn(node, key)), ...Object.keys(node)];
      return propertyEdges(node, keys);
    }
    if (strategy.kind !== 'instance') return this.edges(node);
    const { state, keys, contents } = this.saveAsItIs(node, strategy);
    const fields = propertyEdges(state, keys);
    if (strategy.isOwnState) strategy.rulesFor(keys)?.forEach((rule, i) => void rule?.enforce(node, fields.values[i]));
    const extras =
      strategy.variant.hasExtras && this.extras.mustWrite(strategy) ? this.extras.keysOf(node, strategy) : [];
    const held = extras.map((key) => Reflect.get(node, key)).filter(isObject);
    return { ...fields, values: [...fields.values, contents, ...held] };
  }

  /** Equal labels become one object, since writers tell classes apart by that. */
  private saveUnknown({ classes, units, fields, contents }: UnknownInstance): Saved {
    this.labels ??= new Map();
    let label = this.labels.get(classes);
    if (!label) {
      const own = { classes, units, hasContents: contents !== undefined };
      const text = JSON.stringify(own);
      label = this.labels.get(text) ?? own;
      this.labels.set(text, label).set(classes, label);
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
        if (strategy.kind === 'unknown' || strategy.kind === 'attachment') return undefined;
        if (strategy.kind === 'error') return this.errorEdges(node, strategy.type);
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

  private errorEdges(error: object, type: string): Edges {
    const { hidden, fields } = this.errorParts(error, type);
    const members = { ...hidden, ...fields };
    return propertyEdges(members, Object.keys(members));
  }

  private edges(node: object): Edges {
    const strategy = this.strategyOf(node);
    if (strategy.kind === 'instance' || strategy.kind === 'unknown') {
      const { state, keys, contents } = this.save(node, strategy);
      return withContents(propertyEdges(state, keys), contents);
    }
    if (strategy.kind === 'attachment') return NO_EDGES;
    if (strategy.kind === 'error') return this.errorEdges(node, strategy.type);
    return readBuiltin(strategy, () => {
      const { kind, leaf } = strategy;
      if (leaf) return { values: leaf.parts.map(([, read]) => read(node as never, 'bytes')), step: () => '' };
      if (kind === 'bytes') bytesOf(node);
      return edgesOf(node, kind, this.options.arrayProperties);
    });
  }
}

function refuseCode(value: unknown, step: () => string): void {
  if (!isCode(value)) return;
  try {
    symbolKey(value);
  } catch (failure) {
    throw new ValueError((failure as ValueError).code, (failure as ValueError).message, { suffix: step() });
  }
}

function unreadable({ type }: Builtin | Leaf, cause: unknown): ValueError {
  return new ValueError('UNSUPPORTED_VALUE', `This ${type} cannot be read: ${reasonOf(cause)}`, { cause });
}

/** A built-in's methods throw on a detached buffer, a look-alike, or a `Proxy` that does not pass them on. */
function readBuiltin<T>(builtin: Builtin | Leaf, read: () => T): T {
  try {
    return read();
  } catch (cause) {
    throw cause instanceof ValueError ? cause : unreadable(builtin, cause);
  }
}
