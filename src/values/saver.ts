import { CablegramError, reasonOf } from '../../protocol/errors.ts';
import { outOfRoom, overLimit } from '../core/limits.ts';
import { hookFailed, symbolKey, ValueError } from '../core/value-error.ts';
import { bytesOf } from './binary-data.ts';
import { type Builtin, builtinOf } from './builtins.ts';
import { EXPORTED, type GraphOptions, type Plan, type Saved, type Strategy, type UNKNOWN } from './classes.ts';
import { type Edges, edgesOf, NO_EDGES, propertyEdges, withContents } from './edges.ts';
import { ERROR_PARTS, type ErrorParts } from './error-parts.ts';
import { Attachment, type Exported, type Exporter, LateBytes, NO_EXPORTS } from './exports.ts';
import { GraphWalk } from './graph-walk.ts';
import { type Leaf, specialLeafOf } from './leaves.ts';
import type { Fields } from './properties.ts';
import { isObject } from './reflect.ts';
import { isCode, WritableCheck } from './writable.ts';

/** One message that is being written. */
export interface Writing {
  readonly root: unknown;
  readonly options: GraphOptions;
  readonly maxObjects: number;
  readonly exporter: Exporter;
}

/**
 * What every writer does about one message besides writing it: it takes objects apart, decides what an error holds, and
 * finds the path to a failure. Plain data needs none of this, so a writer makes its saver when it first has a question.
 */
export abstract class Saver<P extends Plan = Plan> {
  /** Whether any hook has run, which may since have reused a buffer that it returned. */
  hasSaved = false;
  /** The instances that `create` will have to make. */
  readonly created: object[] = [];
  readonly cloning: boolean;
  readonly references: boolean;
  readonly maxObjects: number;
  private exports: Map<object, Exported | undefined> | undefined;

  private writable: WritableCheck | undefined;
  private harmless: WritableCheck | undefined;
  private acyclic = false;
  /** What `search` last found, which needs no further explaining. */
  private raised: CablegramError | undefined;

  constructor(protected readonly writing: Writing) {
    this.cloning = writing.exporter.cloning === true;
    this.references = writing.options.references;
    this.maxObjects = writing.maxObjects;
  }

  /** The strategy for an object's prototype. Undefined if it cannot be written; `refusal` says why. */
  protected abstract lookUp(value: object): Strategy<P> | undefined;
  protected abstract refusal(value: object): ValueError;
  /** The strategy for an object that may have symbol keys or the like. */
  protected abstract withExtras(value: object, strategy: Strategy<P>): Strategy<P>;
  abstract leafPlan(leaf: Leaf): P;
  /** An instance as it is written. Its hooks run once, however often it is asked for. */
  abstract save(instance: object, strategy: P | typeof UNKNOWN): Saved;
  /** What an instance holds before any error in it is pruned. It throws if the instance cannot be written. */
  protected abstract heldBy(instance: object, plan: P): Edges;
  /** What to write of an error of the built-in class `type`. It leaves out what cannot travel. */
  abstract errorParts(error: object, type: string): ErrorParts;
  /** Refuses a graph that no order of `create` calls could rebuild. That needs shared objects. */
  checkCreatable(): void {}

  strategyOf(value: object): Strategy<P> {
    const strategy = this.lookUp(value);
    if (strategy?.kind === 'array' && !Array.isArray(value)) throw unreadable(strategy, 'it is no array');
    if (strategy) return this.refine(value, strategy);
    if (this.exported(value)) return EXPORTED;
    throw this.refusal(value);
  }

  /** Undefined in place of a refusal. The exporter is not asked. */
  findStrategy(value: object): Strategy<P> | undefined {
    try {
      return isExported(value) ? EXPORTED : this.lookUp(value) && this.strategyOf(value);
    } catch {
      return undefined;
    }
  }

  /** From the strategy for a prototype, that for one object: it may have symbol keys, or be a special buffer. */
  refine(value: object, strategy: Strategy<P>): Strategy<P> {
    const isSpecial = strategy.kind === 'bytes' || strategy.kind === 'object';
    const leaf = isSpecial ? specialLeafOf(value, strategy.type, this.writing.exporter) : undefined;
    return leaf ? this.leafPlan(leaf) : this.withExtras(value, strategy);
  }

  /** What the link gives in the place of a function, or of an object that has no strategy. */
  exported(value: object): Exported | undefined {
    if (isExported(value)) return value;
    this.exports ??= new Map();
    if (!this.exports.has(value)) this.exports.set(value, this.writing.exporter.export(value));
    return this.exports.get(value);
  }

  protected saveLeaf(value: object, leaf: Leaf): Fields {
    const { exporter } = this.writing;
    return readBuiltin(leaf, () =>
      Object.fromEntries(leaf.parts.map(([name, read]) => [name, read(value as never, exporter)])),
    );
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
      const isHeaders = strategy?.kind === 'instance' && strategy.leaf?.type === 'Headers';
      return isDictionary || isHeaders ? undefined : this.edgesAsTheyAre(node, strategy);
    };
    this.harmless ??= new WritableCheck(edges, this.references, this.maxObjects);
    return this.harmless.of(value);
  }

  private edgesAsTheyAre(node: object, strategy = this.findStrategy(node)): Edges | undefined {
    if (strategy?.kind === 'instance') return this.heldBy(node, strategy);
    if (strategy?.kind === 'error') return ownErrorEdges(node);
    return strategy && this.edges(node);
  }

  /** Without references, a cycle shows only as great depth. A writer calls this on getting there. */
  refuseCycles(): void {
    if (this.references || this.acyclic) return;
    const error = this.search(undefined);
    if (error) throw error;
    this.acyclic = true;
  }

  /** The error for whatever a writer threw, with the path to its cause. */
  explain(thrown: unknown): CablegramError {
    const isLimit = thrown instanceof CablegramError && thrown.code === 'LIMIT';
    // Without references, a cycle may pass a limit before it gets deep.
    if (isLimit) return (this.references || this.acyclic ? undefined : this.search(undefined)) ?? thrown;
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
        for (const [index, value] of edges.values.entries()) this.refuseCode(value, () => edges.step(index));
        return edges;
      },
      cycle: (node, suffix) => {
        if (this.references) return;
        from = node;
        throw new ValueError('UNSUPPORTED_VALUE', 'A cycle cannot be written with `references: false`', { suffix });
      },
    });
    try {
      this.refuseCode(this.writing.root, () => '');
      walk.from(this.writing.root);
      return undefined;
    } catch (thrown) {
      if (thrown instanceof CablegramError && thrown.code === 'LIMIT') return thrown;
      this.raised = (thrown instanceof ValueError ? thrown : hookFailed('A getter or a Proxy', thrown)).at(
        walk.pathTo(from),
      );
      return this.raised;
    }
  }

  private refuseCode(value: unknown, step: () => string): void {
    if (!isCode(value)) return;
    try {
      if (typeof value !== 'function' || !this.exported(value)) symbolKey(value);
    } catch (failure) {
      throw new ValueError((failure as ValueError).code, (failure as ValueError).message, { suffix: step() });
    }
  }

  protected errorEdges(error: object, type: string): Edges {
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
    if (strategy.kind === 'exported') return NO_EDGES;
    if (strategy.kind === 'error') return this.errorEdges(node, strategy.type);
    return readBuiltin(strategy, () => {
      const { kind, leaf } = strategy;
      if (leaf) return { values: leaf.parts.map(([, read]) => read(node as never, NO_EXPORTS)), step: () => '' };
      if (kind === 'bytes') bytesOf(node);
      return edgesOf(node, kind, this.writing.options.arrayProperties);
    });
  }
}

const isExported = (value: object): value is Attachment | LateBytes =>
  value instanceof Attachment || value instanceof LateBytes;

export const ownErrorEdges = (error: object): Edges =>
  propertyEdges(error, [...ERROR_PARTS.filter((key) => Object.hasOwn(error, key)), ...Object.keys(error)]);

function unreadable({ type }: Builtin | Leaf, cause: unknown): ValueError {
  return new ValueError('UNSUPPORTED_VALUE', `This ${type} cannot be read: ${reasonOf(cause)}`, { cause });
}

/** A built-in's methods throw on a detached buffer, a look-alike, or a `Proxy` that does not pass them on. */
export function readBuiltin<T>(builtin: Builtin | Leaf, read: () => T): T {
  try {
    return read();
  } catch (cause) {
    const isOurs = cause instanceof ValueError || (cause instanceof CablegramError && cause.code === 'LIMIT');
    throw isOurs ? cause : unreadable(builtin, cause);
  }
}
