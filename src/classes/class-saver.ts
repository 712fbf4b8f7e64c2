import { quote } from '../../protocol/errors.ts';
import type { ClassLabel } from '../../protocol/layout.ts';
import { ValueError } from '../core/value-error.ts';
import { EXTRAS_KEY, type Saved, type Strategy, type UNKNOWN } from '../values/classes.ts';
import { type Edges, edgesOf, propertyEdges } from '../values/edges.ts';
import type { ErrorParts } from '../values/error-parts.ts';
import { GraphWalk } from '../values/graph-walk.ts';
import type { Leaf } from '../values/leaves.ts';
import { type Fields, pick, setPlain } from '../values/properties.ts';
import { isObject } from '../values/reflect.ts';
import { readBuiltin, Saver, type Writing } from '../values/saver.ts';
import { contentsOf } from './contents.ts';
import { ErrorSaver } from './error-saver.ts';
import { ExtrasSaver } from './extras-saver.ts';
import type { ClassPlan } from './plan.ts';
import type { ClassRegistry } from './registry.ts';
import { saveState } from './saving.ts';
import type { UnknownInstance } from './unknown-instance.ts';

export function cycleInCreate(plan: ClassPlan): ValueError {
  return new ValueError(
    'CYCLE_IN_CREATE',
    `\`create\` of ${quote(plan.name)} needs a value that contains the instance itself; leave that field out of \`createFrom\` and set it in \`load\``,
  );
}

/** The saver of a codec that has definitions. */
export class ClassSaver extends Saver<ClassPlan> {
  private saved: Map<object, Saved> | undefined;
  /** Those of them that are errors or have extras, as they are written. */
  private completed: Map<object, Saved> | undefined;
  /** The labels of unknown instances, by their text and by their list of classes. */
  private labels: Map<unknown, ClassLabel> | undefined;
  private errorSaver: ErrorSaver | undefined;
  private readonly extras: ExtrasSaver;

  constructor(
    private readonly registry: ClassRegistry,
    writing: Writing,
  ) {
    super(writing);
    this.extras = new ExtrasSaver(registry, this.cloning, writing.options.symbolKeys);
  }

  protected lookUp(value: object): Strategy<ClassPlan> | undefined {
    return this.registry.strategyOf(Object.getPrototypeOf(value), this.cloning, value);
  }

  protected refusal(value: object): ValueError {
    return this.registry.refusal(value, this.cloning);
  }

  protected withExtras(value: object, strategy: Strategy<ClassPlan>): Strategy<ClassPlan> {
    return this.extras.refine(value, strategy);
  }

  leafPlan(leaf: Leaf): ClassPlan {
    return this.registry.leafPlan(leaf);
  }

  errorParts(error: object, type: string): ErrorParts {
    return this.errors.partsOf(error, type);
  }

  private get errors(): ErrorSaver {
    this.errorSaver ??= new ErrorSaver(this);
    return this.errorSaver;
  }

  save(instance: object, strategy: ClassPlan | typeof UNKNOWN): Saved {
    const saved = this.saveAsItIs(instance, strategy);
    if (strategy.kind === 'unknown' || !(strategy.variant.hasExtras || strategy.base?.kind === 'error')) return saved;
    this.completed ??= new Map();
    let complete = this.completed.get(instance);
    if (!complete) {
      const isError = strategy.base?.kind === 'error';
      const state = isError ? this.pruneState(instance, strategy, saved) : pick(saved.state, saved.keys);
      if (strategy.variant.hasExtras)
        state[EXTRAS_KEY] = this.extras.save(instance, strategy, state, (value) => this.canWrite(value));
      complete = { ...saved, state, keys: Object.keys(state) };
      this.completed.set(instance, complete);
    }
    return complete;
  }

  /** Saves an instance without its extras. An error is not pruned. */
  private saveAsItIs(instance: object, strategy: ClassPlan | typeof UNKNOWN): Saved {
    if (strategy.kind === 'unknown') return this.saveUnknown(instance as UnknownInstance);
    const { label, base, variant } = strategy;
    if (strategy.isOwnState) return { label, state: instance, keys: strategy.keysOf(instance), contents: undefined };
    this.saved ??= new Map();
    this.hasSaved = true;
    let saved = this.saved.get(instance);
    if (!saved) {
      const state = variant.leaf ? this.saveLeaf(instance, variant.leaf) : saveState(instance, strategy);
      const contents = base && readBuiltin(base, () => contentsOf(instance, strategy, base, state));
      saved = { label, state, keys: Object.keys(state), contents };
      this.saved.set(instance, saved);
    }
    return saved;
  }

  /** The state to write for an instance of a class of errors. What its definition asks for by name stays, if it can. */
  private pruneState(error: object, plan: ClassPlan, saved: Saved): Fields {
    const { errors } = this;
    const state = pick(saved.state, Object.keys(saved.state));
    errors.adopt(saved.contents as object, error, {
      prototype: plan.prototype,
      hasOthers: plan.copiesFields || Object.getPrototypeOf(error) !== plan.prototype,
      declares: (key) => plan.transients.has(key) || plan.types.has(key),
    });
    if (errors.isWhole(error, [saved.contents, ...Object.values(state)])) return state;
    errors.pruner.reached.add(error);
    const isLoose = (key: string): boolean => {
      const type = plan.types.get(key);
      return type ? type.kind === 'any' && !this.canWrite(state[key]) : true;
    };
    const loose = Object.keys(state).filter(isLoose);
    const pruned = errors.pruner.prune(error, pick(state, loose));
    for (const key of loose) {
      if (Object.hasOwn(pruned, key) || plan.types.has(key)) setPlain(state, key, pruned[key]);
      else delete state[key];
    }
    return state;
  }

  protected heldBy(node: object, plan: ClassPlan): Edges {
    const { state, keys, contents } = this.saveAsItIs(node, plan);
    const fields = propertyEdges(state, keys);
    if (plan.isOwnState) plan.rulesFor(keys)?.forEach((rule, i) => void rule?.enforce(node, fields.values[i]));
    const extras = plan.variant.hasExtras && this.extras.mustWrite(plan) ? this.extras.keysOf(node, plan) : [];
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

  override checkCreatable(): void {
    const walk = new GraphWalk({
      edges: (node) => {
        const strategy = this.strategyOf(node);
        if (strategy.kind === 'unknown' || strategy.kind === 'exported') return undefined;
        if (strategy.kind === 'error') return this.errorEdges(node, strategy.type);
        if (strategy.kind !== 'instance') return edgesOf(node, strategy.kind, this.writing.options.arrayProperties);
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
}
