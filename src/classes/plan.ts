import { CablegramError, quote } from '../../protocol/errors.ts';
import { type ClassLabel, MAX_CLASSES } from '../../protocol/layout.ts';
import { ancestry, type Builtin, PLAIN } from '../values/builtins.ts';
import { hasMember } from './checks.ts';
import type { ClassDefinition, Rules } from './definition.ts';
import type { Type } from './type.ts';

/** A class's definition joined with those of its bases in one codec. */
export class ClassPlan {
  readonly kind = 'instance';
  readonly label: ClassLabel;
  /** The built-in that the class extends, if it is more than `Object`. */
  readonly base: Builtin | undefined;
  /** The declared fields of every level. */
  readonly types = new Map<string, Type>();
  readonly transients = new Map<string, (instance: object) => unknown>();
  /** Whether only declared fields travel. */
  readonly closed: boolean;
  /** Whether an instance is its own state: no `save`, and no built-in contents. */
  readonly isOwnState: boolean;
  readonly create: Rules['create'];
  readonly createFrom: Rules['createFrom'];
  private readonly declared: readonly string[];
  private readonly allRequired: boolean;

  /** `levels` are the definitions, base first. With none, it is the plan by which `clone` copies an undefined class. */
  constructor(
    readonly name: string,
    readonly prototype: object,
    readonly levels: readonly ClassDefinition[],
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
    const { base } = ancestry(prototype);
    this.base = base === PLAIN ? undefined : base;
    this.closed = levels.length > 0 && levels.every(({ fields }) => fields);
    this.isOwnState = !this.base && !levels.some(({ rules }) => rules.save);
    this.create = levels.at(-1)?.rules.create;
    this.createFrom = levels.at(-1)?.rules.createFrom;
    this.declared = [...this.types.keys()];
    this.allRequired = ![...this.types.values()].some(({ spec }) => spec.optional);
    this.label = {
      classes: levels.map(({ name, version }) => ({ name, version })).reverse(),
      units: [...this.types].flatMap(([key, { unit }]) => (unit === undefined ? [] : [[key, unit] as const])),
      hasContents: this.base !== undefined,
    };

    const creator = levels.find(({ rules }) => rules.create);
    if (creator && !this.create) throw this.bad(`its base ${quote(creator.name)} has \`create\`, so it needs its own`);
    if (levels.length > MAX_CLASSES) throw this.bad(`it has more than ${MAX_CLASSES} defined classes in its ancestry`);
  }

  bad(problem: string): CablegramError {
    return new CablegramError('BAD_DEFINITION', `Bad definition of ${quote(this.name)}: ${problem}`);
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
    return this.closed ? this.types.has(key) : !this.transients.has(key);
  }
}
