import { CablegramError, printable, quote } from '../../protocol/errors.ts';
import { ValueError } from '../core/value-error.ts';
import { ancestry, type Builtin, builtinNamed, PLAIN } from '../values/builtins.ts';
import { Attachment, LEAVES, type Leaf, leafExists } from '../values/leaves.ts';
import { classOf, ownValue, tagOf } from '../values/reflect.ts';
import { Symbols } from '../values/symbols.ts';
import { type ClassDefinition, isDefinition } from './definition.ts';
import { hiddenState } from './hidden-state.ts';
import { ClassPlan, type Variant } from './plan.ts';
import { type Checking, checkDefault } from './type.ts';
import { UnknownInstance } from './unknown-instance.ts';

const UNKNOWN = { kind: 'unknown' } as const;
const ATTACHMENT = { kind: 'attachment' } as const;

/** Starts the name of each class that every codec knows. */
const RESERVED = 'cablegram.';

/** How an object is written: as a built-in, by a class's plan, as the unknown instance that it was read as, or not at all. */
export type Strategy = Builtin | ClassPlan | typeof UNKNOWN | typeof ATTACHMENT;

/** The classes that one codec knows. It never changes: adding definitions makes a new one. */
export class ClassRegistry {
  readonly symbols = new Symbols();
  private readonly byName = new Map<string, ClassPlan>();
  private readonly byPrototype = new Map<object, ClassPlan>();
  private readonly reserved = new Map<string, ClassPlan>();
  private readonly strategies = new WeakMap<object, Strategy>();
  private readonly cloneStrategies = new WeakMap<object, Strategy>();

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
    const leaf = LEAVES.find((row) => row.type === type && !row.tag);
    if (!leaf || leafExists(leaf)) return leaf && this.leafPlan(leaf);
    if (this.keepsUnknown) return undefined;
    throw new ValueError('UNSUPPORTED_VALUE', `The data holds a ${type}, which this runtime does not have`);
  }

  /** The plan for a plain object, which needs one only if it has symbol keys. */
  plainPlan(isBare: boolean): ClassPlan {
    return this.reservedPlan(isBare ? 'NullObject' : 'Object', { isBare });
  }

  leafPlan(leaf: Leaf): ClassPlan {
    return this.reservedPlan(leaf.type, { leaf });
  }

  private reservedPlan(type: string, variant: Variant): ClassPlan {
    let plan = this.reserved.get(type);
    if (!plan) {
      const name = RESERVED + type;
      const rules = { name, create: variant.leaf?.create };
      plan = new ClassPlan(name, Object.prototype, [{ name, version: 1, fields: undefined, rules }], variant);
      this.reserved.set(type, plan);
    }
    return plan;
  }

  /** The circumstances for checking what was read. `shared` says whether one object may be met many times. */
  checking(shared: boolean, budget?: Checking['budget']): Checking {
    return {
      budget,
      copy: this.copy,
      allowUnknown: this.keepsUnknown,
      verdicts: shared ? [new Map(), new Map()] : undefined,
    };
  }

  /** Undefined if objects with this prototype cannot be written; `refusal` says why. A writer gives the object as `_sample`. */
  strategyOf(prototype: object | null, cloning: boolean, _sample?: object): Strategy | undefined {
    if (prototype === null) return PLAIN;
    const cache = cloning ? this.cloneStrategies : this.strategies;
    let strategy = cache.get(prototype);
    if (!strategy) {
      strategy = this.decide(prototype, cloning);
      if (strategy) cache.set(prototype, strategy);
    }
    return strategy;
  }

  private decide(prototype: object, cloning: boolean): Strategy | undefined {
    if (prototype === UnknownInstance.prototype) return UNKNOWN;
    if (prototype === Attachment.prototype) return ATTACHMENT;
    const defined = this.byPrototype.get(prototype);
    if (defined) return defined;
    const { chain, base } = ancestry(prototype);
    if (chain.length === 0) return base;
    const tag = ownValue(prototype, Symbol.toStringTag);
    const leaf = LEAVES.find(({ type }) => type === tag);
    if (leaf && leafExists(leaf)) return leaf.tag ? builtinNamed(tag) : this.leafPlan(leaf);
    if (cloning) return hiddenState(chain) ? undefined : new ClassPlan(nameOf(prototype), prototype, []);
    if (base.kind !== 'error') return undefined;
    return chain.map((link) => this.byPrototype.get(link)).find((plan) => plan) ?? base;
  }

  refusal(value: object, cloning: boolean): ValueError {
    const prototype: object = Object.getPrototypeOf(value);
    const hidden = hiddenState(ancestry(prototype).chain);
    const name = classOf(prototype) ? nameOf(prototype) : printable(tagOf(value));
    const transient = "leave it out, or list the member under `transient` in its class's definition";
    if (hidden?.host)
      return new ValueError('UNSUPPORTED_VALUE', `Cannot encode this ${name}: ${hidden.reason}; ${transient}`);
    if (!classOf(prototype)) {
      return new ValueError(
        'UNKNOWN_CLASS',
        'This object inherits from another object that is not a class; copy it into a plain one',
      );
    }
    const line = `defineClass(${name}, { name: '${name}'${hidden ? ', save, create' : ''} })`;
    return cloning
      ? new ValueError('UNSUPPORTED_VALUE', `Cannot clone this ${name}: ${hidden?.reason}; give a codec ${line}`)
      : new ValueError(
          'UNKNOWN_CLASS',
          `The class ${name} has no definition; add ${line} to the codec's types, or ${transient}`,
        );
  }
}

function nameOf(prototype: object): string {
  return printable(String(classOf(prototype)?.name || 'Anonymous'));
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
