import { CablegramError, quote } from '../../protocol/errors.ts';
import { type ClassLabel, MAX_CLASSES } from '../../protocol/layout.ts';
import { ancestry, type Builtin, PLAIN } from '../values/builtins.ts';
import { EXTRAS_CLASS, EXTRAS_KEY, type OwnState, type Plan } from '../values/classes.ts';
import type { Leaf } from '../values/leaves.ts';
import { hasMember } from './checks.ts';
import type { ClassDefinition, Rules } from './definition.ts';
import { FieldRule } from './field-rule.ts';
import type { HiddenKeys } from './hidden-keys.ts';
import type { Type } from './type.ts';

/** What a plan needs of a definition. */
export type Level = Pick<ClassDefinition, 'name' | 'version' | 'fields' | 'rules'> & { readonly Class?: object };

/** What sets apart the plans that come from no definition of the user's. */
export interface Variant {
  /** The row of the table that takes the instances apart. */
  readonly leaf?: Leaf;
  /** Whether the instances have no prototype. */
  readonly isBare?: boolean;
  /** Whether the state has symbol keys and the like under `EXTRAS_KEY`. */
  readonly hasExtras?: boolean;
  /** What to look for in each instance, beside its fields. */
  readonly hidden?: HiddenKeys;
  /** In `clone`, the plan for those instances that file objects by a hash. */
  readonly rehashed?: ClassPlan;
}

/** A class's definition joined with those of its bases in one codec. */
export class ClassPlan implements Plan {
  readonly kind = 'instance';
  readonly label: ClassLabel;
  /** The built-in that the class extends, if it is more than `Object`. */
  readonly base: Builtin | undefined;
  /** The declared fields of every level. */
  readonly types = new Map<string, Type>();
  /** The same as a list, which is quicker to go through. */
  readonly members: readonly (readonly [string, Type])[];
  readonly transients = new Map<string, (instance: object) => unknown>();
  /** Whether only declared fields travel. */
  readonly closed: boolean;
  /** Whether an instance is its own state: no `save`, and no built-in contents. */
  readonly isOwnState: boolean;
  /** Whether some level has neither `fields` nor `save`, so that the own enumerable fields are written. */
  readonly savesOwnFields: boolean;
  readonly own: OwnState | undefined;
  readonly leaf: Leaf | undefined;
  readonly isPlain: boolean;
  readonly hasSaveHook: boolean;
  readonly create: Rules['create'];
  readonly createFrom: Rules['createFrom'];
  readonly createTakesAll: boolean;
  /** The declared fields that `create` is given. */
  readonly createTypes: readonly (readonly [string, Type])[];
  /** The declared fields that have a default. */
  readonly defaults: readonly (readonly [string, Type])[];
  /** The levels that have `load`. */
  readonly loaders: readonly Level[];
  /** Whether some level sets, by default, the fields that none declares. */
  readonly setsUndeclared: boolean;
  private readonly setByDefault = new Map<string, boolean>();
  private readonly declared: readonly string[];
  private readonly allRequired: boolean;
  private readonly rules = new Map<string, FieldRule>();
  private extended: ClassPlan | undefined = undefined;

  /** `levels` are the definitions, base first. With none, it is the plan by which `clone` copies an undefined class. */
  constructor(
    readonly name: string,
    readonly prototype: object,
    readonly levels: readonly Level[],
    readonly variant: Variant = {},
  ) {
    for (const { rules } of levels) {
      for (const [key, type] of Object.entries(rules.fields ?? {})) {
        this.types.set(key, type);
        this.transients.delete(key);
      }
      for (const [key, make] of Object.entries(rules.transient ?? {})) {
        this.transients.set(key, make);
        this.types.delete(key);
      }
    }
    const { base, chain } = ancestry(prototype);
    this.base = base === PLAIN ? undefined : base;
    this.closed = levels.length > 0 && levels.every(({ fields }) => fields);
    this.leaf = variant.leaf;
    this.isPlain = variant.isBare !== undefined;
    this.hasSaveHook = levels.some(({ rules }) => rules.save);
    this.isOwnState = !this.base && Object.keys(variant).length === 0 && !this.hasSaveHook;
    this.savesOwnFields = levels.length === 0 || levels.some(({ rules }) => !rules.save && !rules.fields);
    this.members = [...this.types];
    for (const [key, type] of this.members) this.rules.set(key, new FieldRule(name, key, type));
    this.create = levels.at(-1)?.rules.create;
    this.createFrom = levels.at(-1)?.rules.createFrom;
    this.createTakesAll = this.create !== undefined && this.createFrom === undefined;
    this.createTypes = this.members.filter(([key]) => this.createFrom?.includes(key) ?? true);
    this.defaults = this.members.filter(([, { spec }]) => spec.fallback);
    this.loaders = levels.filter(({ rules }) => rules.load);
    this.setsUndeclared = levels.length === 0 || levels.some(({ rules }) => !rules.fields && !rules.load);
    this.declared = [...this.types.keys()];
    for (const key of this.declared) this.setByDefault.set(key, !levels[this.levelOf(key)].rules.load);
    for (const key of this.createFrom ?? []) this.setByDefault.set(key, false);
    this.allRequired = ![...this.types.values()].some(({ spec }) => spec.optional);
    const hasAllKeys = !this.closed && this.types.size + this.transients.size === 0;
    this.own = this.isOwnState
      ? {
          keysOf: (instance) => (hasAllKeys ? undefined : this.keysOf(instance)),
          checksFor: (keys) => this.rulesFor(keys),
          isCopiedAsItIs: hasAllKeys && this.copiesFields,
        }
      : undefined;
    this.label = {
      classes: [
        ...(variant.hasExtras ? [{ name: EXTRAS_CLASS, version: 1 }] : []),
        ...levels.map(({ name, version }) => ({ name, version })).reverse(),
      ],
      units: this.members.flatMap(([key, { unit }]) => (unit === undefined ? [] : [[key, unit] as const])),
      hasContents: this.base !== undefined,
    };

    const creator = levels.find(({ rules }) => rules.create);
    if (creator && !this.create) throw this.bad(`its base ${quote(creator.name)} has \`create\`, so it needs its own`);
    if (this.label.classes.length > MAX_CLASSES)
      throw this.bad(`it has more than ${MAX_CLASSES} defined classes in its ancestry`);
    // A base that has no definition yet may still bring the field.
    const isComplete = this.closed && chain.length === levels.length;
    const stray = this.createFrom?.find((key) => !this.types.has(key) && !this.isMessage(key));
    if (isComplete && stray) throw this.bad(`\`createFrom\` names ${quote(stray)}, which is not in \`fields\``);
  }

  /** The plan for those instances that have symbol keys or the like. */
  get withExtras(): ClassPlan {
    this.extended ??= this.with({ hasExtras: true });
    return this.extended;
  }

  with(variant: Variant): ClassPlan {
    return new ClassPlan(this.name, this.prototype, this.levels, { ...this.variant, ...variant });
  }

  /** Whether an instance is made from its own fields and nothing else, so that any other state would be lost. */
  get copiesFields(): boolean {
    const { save, fields } = this.levels.at(-1)?.rules ?? {};
    return !save && !fields && !this.create && this.loaders.length === 0;
  }

  /** The rule for each of these keys that is a declared field. Undefined if none is. */
  rulesFor(keys: readonly string[]): (FieldRule | undefined)[] | undefined {
    return this.rules.size === 0 ? undefined : keys.map((key) => this.rules.get(key));
  }

  bad(problem: string): CablegramError {
    return new CablegramError('BAD_DEFINITION', `Bad definition of ${quote(this.name)}: ${problem}`);
  }

  /** The place in `levels` of the last one that declares a field. */
  levelOf(key: string): number {
    return this.levels.findLastIndex(({ fields }) => fields && Object.hasOwn(fields, key));
  }

  /** Whether a field is left to neither `create` nor `load`. */
  sets(key: string): boolean {
    return !this.createTakesAll && (this.setByDefault.get(key) ?? this.setsUndeclared);
  }

  /** An error's message is no field, but `create` may ask for it like one. */
  isMessage(key: string): boolean {
    return key === 'message' && this.base?.kind === 'error';
  }

  /** The keys to write of an instance that is its own state. */
  keysOf(instance: object): readonly string[] {
    if (this.closed) {
      return this.allRequired ? this.declared : this.declared.filter((key) => this.isWritten(instance, key));
    }
    const own = Object.keys(instance);
    if (this.transients.size === 0 && this.declared.length === 0) return own;
    const unlisted = this.declared.filter((key) => !own.includes(key) && this.isWritten(instance, key));
    return [...own.filter((key) => !this.transients.has(key)), ...unlisted];
  }

  /** An optional field that is absent stays absent. */
  private isWritten(instance: object, key: string): boolean {
    return !this.types.get(key)?.spec.optional || hasMember(instance, key);
  }

  /** Whether a field in data has a place in the state. */
  takes(key: string): boolean {
    if (key === EXTRAS_KEY && this.variant.hasExtras) return true;
    return this.closed ? this.types.has(key) : !this.transients.has(key);
  }
}
