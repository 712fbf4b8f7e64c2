import { CablegramError, printable, quote } from '../../protocol/errors.ts';
import type { ValueError } from '../core/value-error.ts';
import { ancestry, builtinNamed, PLAIN } from '../values/builtins.ts';
import { EXPORTED, RESERVED, type Strategy, UNKNOWN } from '../values/classes.ts';
import { Attachment, LateBytes } from '../values/exports.ts';
import { LEAVES, type Leaf, leafExists, leafNamed, missingLeaf } from '../values/leaves.ts';
import {
  type AnyClass,
  classOf,
  classOfInstance,
  globalClass,
  isBlank,
  isDraft,
  ownClassOf,
  ownValue,
} from '../values/reflect.ts';
import { Symbols } from '../values/symbols.ts';
import { refusal } from './advice.ts';
import { type ClassDefinition, isDefinition } from './definition.ts';
import { hiddenKeysOf } from './hidden-keys.ts';
import { compiledPrivate, hiddenState, holdsHandle } from './hidden-state.ts';
import { checkLeftOut } from './left-out.ts';
import { copierOf, isHashed, isProxiedHeaders, needsConstructor } from './libraries.ts';
import { ClassPlan, type Variant } from './plan.ts';
import { type Checking, checkDefault } from './type.ts';

const STANDARD = ['Cell', 'Cursor', 'Error', 'DOMException'];

/** The classes that one codec knows. It never changes: adding definitions makes a new one. */
export class ClassRegistry {
  readonly symbols = new Symbols();
  private readonly byName = new Map<string, ClassPlan>();
  private readonly byPrototype = new Map<object, ClassPlan>();
  private readonly reserved = new Map<string, ClassPlan>();
  private readonly clonePlans = new WeakMap<object, ClassPlan>();
  private readonly strategies = new WeakMap<object, Strategy<ClassPlan>>();
  private readonly cloneStrategies = new WeakMap<object, Strategy<ClassPlan>>();

  constructor(
    readonly definitions: readonly ClassDefinition[],
    readonly keepsUnknown: boolean,
    /** Copies a field's default. */
    readonly copy: (value: unknown) => unknown,
  ) {
    const active = chooseDefinitions(definitions);
    for (const definition of new Set(active.values())) {
      const { name, instancePrototype, rules } = definition;
      const levels = new Set(ancestry(instancePrototype).chain.flatMap((link) => active.get(link) ?? []));
      const plan = new ClassPlan(name, instancePrototype, [...levels].reverse());
      for (const [key, type] of plan.types) checkDefault(type, `${quote(key)} in ${quote(name)}`);
      for (const known of new Set([name, ...(rules.aliases ?? [])])) {
        const other = this.byName.get(known);
        if (other) throw plan.bad(`the name ${quote(known)} already belongs to ${nameOf(other.prototype)}`);
        this.byName.set(known, plan);
      }
    }
    for (const [prototype, { name }] of active) this.byPrototype.set(prototype, this.byName.get(name) as ClassPlan);
  }

  with(definitions: readonly unknown[]): ClassRegistry {
    if (!definitions.every(isDefinition)) {
      throw new CablegramError('BAD_DEFINITION', 'A codec takes what defineClass returns, not the classes themselves');
    }
    return new ClassRegistry([...new Set([...this.definitions, ...definitions])], this.keepsUnknown, this.copy);
  }

  named(name: string): ClassPlan | undefined {
    const known = this.byName.get(name);
    if (known || !name.startsWith(RESERVED)) return known;
    const type = name.slice(RESERVED.length);
    if (type === 'Object' || type === 'NullObject') return this.plainPlan(type === 'NullObject');
    const leaf = leafNamed(type);
    if (!leaf || leafExists(leaf)) return leaf && this.leafPlan(leaf);
    if (this.keepsUnknown) return undefined;
    throw missingLeaf(leaf);
  }

  /** The plan for a plain object, which needs one only if it has symbol keys. */
  plainPlan(isBare: boolean): ClassPlan {
    return this.reservedPlan(isBare ? 'NullObject' : 'Object', { isBare });
  }

  leafPlan(leaf: Leaf): ClassPlan {
    return this.reservedPlan(leaf.type, { leaf });
  }

  private reservedPlan(type: string, variant: Variant): ClassPlan {
    const plan = this.reserved.get(type) ?? reservedPlan(type, variant);
    this.reserved.set(type, plan);
    return plan;
  }

  /** The circumstances for checking what was read. `shared` says whether one object may be met many times. */
  checking(shared: boolean, budget?: Checking['budget'], importer?: Checking['importer']): Checking {
    return {
      budget,
      importer,
      copy: this.copy,
      allowUnknown: this.keepsUnknown,
      verdicts: shared ? [new Map(), new Map()] : undefined,
    };
  }

  /**
   * Undefined if objects with this prototype cannot be written; `refusal` says why. A writer gives the object as
   * `sample`, and the first of each class is searched for hidden state.
   */
  strategyOf(prototype: object | null, cloning: boolean, sample?: object): Strategy<ClassPlan> | undefined {
    if (prototype === null) return PLAIN;
    const cache = cloning ? this.cloneStrategies : this.strategies;
    let strategy = cache.get(prototype);
    if (strategy) return strategy;
    strategy = this.decide(prototype, cloning, sample);
    if (strategy?.kind === 'instance') {
      if (!sample) return strategy;
      strategy = refined(strategy, sample, cloning) ?? this.asError(prototype);
    }
    if (strategy) cache.set(prototype, strategy);
    return strategy;
  }

  /** The plan by which `clone` copies a built-in that has symbol keys. */
  clonePlan(prototype: object): ClassPlan {
    const plan = this.clonePlans.get(prototype) ?? new ClassPlan(nameOf(prototype), prototype, []);
    this.clonePlans.set(prototype, plan);
    return plan;
  }

  private decide(prototype: object, cloning: boolean, sample: object | undefined): Strategy<ClassPlan> | undefined {
    if (prototype === Attachment.prototype || prototype === LateBytes.prototype) return EXPORTED;
    const defined = this.byPrototype.get(prototype);
    if (defined) return defined;
    const { chain, base } = ancestry(prototype);
    if (chain.length === 0) return base;
    if (Object.hasOwn(prototype, Symbol.for(`${RESERVED}UnknownInstance`))) return UNKNOWN;
    const tag = ownValue(prototype, Symbol.toStringTag);
    // These may come from another copy of the package, or another realm.
    const standard = STANDARD.find((type) =>
      tag === 'DOMException' ? type === tag : Object.hasOwn(prototype, Symbol.for(RESERVED + type)),
    );
    if (standard) return this.byName.get(RESERVED + standard);
    const copier = cloning && sample && copierOf(sample);
    if (copier)
      return planOfLeaf({
        type: nameOf(prototype),
        parts: [['copy', (value) => new Attachment(copier(value))]],
        create: (copy) => copy as object,
      });
    const isHeaders = sample !== undefined && isProxiedHeaders(sample);
    const leaf = LEAVES.find(({ type }) => type === (isHeaders ? 'Headers' : tag));
    const canClone = cloning && !hiddenState(chain);
    // One of another realm or of a polyfill arrives as this realm's, unless `clone` can keep its class.
    const isLeaf = leaf && leafExists(leaf) && (base === PLAIN || isHeaders);
    if (isLeaf && (!canClone || globalClass(leaf.type)?.prototype === prototype))
      return leaf.tag ? builtinNamed(tag) : this.leafPlan(leaf);
    if (sample && (base.kind === 'map' || base.kind === 'set') && isDraft(sample)) return base;
    if (canClone) return this.clonePlan(prototype);
    return base === PLAIN && chain.every(isBlank) ? PLAIN : this.asError(prototype);
  }

  /** An error is written as its nearest defined or built-in class. */
  private asError(prototype: object): Strategy<ClassPlan> | undefined {
    const { chain, base } = ancestry(prototype);
    if (base.kind !== 'error') return undefined;
    return chain.map((link) => this.byPrototype.get(link)).find((plan) => plan) ?? base;
  }

  refusal(value: object, cloning: boolean): ValueError {
    const name = classOfInstance(value)?.name;
    return refusal(value, {
      cloning,
      isDefined: this.byPrototype.has(Object.getPrototypeOf(value)),
      hasNamesake: !!name && this.definitions.some(({ Class }) => (Class as AnyClass | undefined)?.name === name),
    });
  }
}

/** The plan for the instances of a class, given one of them. Undefined if a copy of its fields would not work. */
function refined(plan: ClassPlan, sample: object, cloning: boolean): ClassPlan | undefined {
  if (plan.variant.leaf || !plan.savesOwnFields) return plan;
  if (!plan.copiesFields) return ownClassOf(sample) ? plan.with({ hidden: { names: [], ownConstructor: true } }) : plan;
  const { chain } = ancestry(plan.prototype);
  const isDefined = plan.levels.length > 0;
  // An error brings all its own properties anyway, and one that has a definition is never refused.
  if (plan.base?.kind === 'error') return !isDefined && compiledPrivate(sample, chain, cloning) ? undefined : plan;
  if (compiledPrivate(sample, chain, cloning) || needsConstructor(sample) || (!isDefined && holdsHandle(sample)))
    return undefined;
  if (isHashed(plan.prototype)) {
    const Class = classOfInstance(sample) as unknown as new (items: unknown) => object;
    const parts = [['items', (collection: Iterable<unknown>) => [...collection]]] as const;
    return plan.with({ rehashed: planOfLeaf({ type: plan.name, parts, create: (items) => new Class(items) }) });
  }
  const hidden = hiddenKeysOf(sample, chain, cloning);
  const complete = hidden ? plan.with({ hidden }) : plan;
  checkLeftOut(sample, complete, cloning);
  return complete;
}

function planOfLeaf(leaf: Leaf): ClassPlan {
  return reservedPlan(leaf.type, { leaf });
}

function reservedPlan(type: string, variant: Variant): ClassPlan {
  const name = RESERVED + type;
  const rules = { name, create: variant.leaf?.create };
  return new ClassPlan(name, Object.prototype, [{ name, version: 1, fields: undefined, rules }], variant);
}

function nameOf(prototype: object): string {
  return printable(String(classOf(prototype)?.name || '(anonymous)'));
}

/** The definition for each prototype. A derived definition stands in for those that it comes from. */
function chooseDefinitions(definitions: readonly ClassDefinition[]): Map<object, ClassDefinition> {
  const lineage = (definition?: ClassDefinition): ClassDefinition[] =>
    definition ? [definition, ...lineage(definition.origin)] : [];
  const replaced = new Set(definitions.flatMap(({ origin }) => lineage(origin)));
  const chosen = new Map<object, ClassDefinition>();
  for (const definition of definitions.filter((each) => !replaced.has(each))) {
    for (const { instancePrototype } of lineage(definition)) {
      const other = chosen.get(instancePrototype) ?? definition;
      if (other !== definition) {
        const names = `${quote(other.name)} and ${quote(definition.name)}`;
        throw new CablegramError(
          'BAD_DEFINITION',
          `${nameOf(instancePrototype)} is defined twice, as ${names}; keep one`,
        );
      }
      chosen.set(instancePrototype, definition);
    }
  }
  return chosen;
}
