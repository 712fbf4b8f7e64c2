import { CablegramError, printable, quote } from '../../protocol/errors.ts';
import { MAX_NAME_LENGTH } from '../../protocol/layout.ts';
import { checkOptions } from '../core/options.ts';
import { ancestry } from '../values/builtins.ts';
import type { Fields } from '../values/properties.ts';
import { isObject, tagOf } from '../values/reflect.ts';
import { hiddenState } from './hidden-state.ts';
import type { ClassOf, ClassOptions, Keys, StateKey } from './options.ts';
import { isType, type Type } from './type.ts';

export type { ClassOptions };

/** @internal The options once checked, with their types forgotten. */
export interface Rules {
  name: string;
  aliases?: readonly string[];
  version?: number;
  migrate?: Readonly<Record<number, (old: Fields) => unknown>>;
  fields?: Readonly<Record<string, Type>>;
  transient?: Readonly<Record<string, (instance: object) => unknown>>;
  save?: (instance: object) => unknown;
  createFrom?: readonly string[];
  create?: (state: Fields) => unknown;
  load?: (instance: object, state: Fields) => unknown;
}

const OPTIONS = [
  'name',
  'aliases',
  'version',
  'migrate',
  'fields',
  'transient',
  'save',
  'createFrom',
  'create',
  'load',
];
const LISTS = ['aliases', 'createFrom'] as const;
const TABLES = ['migrate', 'fields', 'transient'] as const;
const HOOKS = ['save', 'create', 'load'] as const;

/** How a class travels. Make one with `defineClass`, and give it to a `Codec`. */
export class ClassDefinition<out T = object> {
  /** Only carries `T`; it does not exist at run time. */
  declare readonly '~type': T;
  /** The class's identity in data. */
  readonly name: string;
  /** The version that it writes, from 1. */
  readonly version: number;
  /** The declared fields with their types, if it has any. */
  readonly fields: Readonly<Record<string, Type>> | undefined;
  /** @internal */
  readonly rules: Rules;
  /** @internal */
  readonly Class: object;
  /** @internal */
  readonly instancePrototype: object;
  /** @internal The definition that this one was derived from. */
  readonly origin: ClassDefinition | undefined;

  /** @internal */
  constructor(Class: unknown, options: unknown, origin?: ClassDefinition) {
    if (typeof Class !== 'function' || !isObject(Class.prototype)) {
      throw new CablegramError('BAD_DEFINITION', 'defineClass takes a class, then its options');
    }
    checkOptions(options, OPTIONS, 'defineClass', 'BAD_DEFINITION');
    const rules = { ...(options as Rules) };
    const problem = problemWith(rules, Class.prototype);
    if (problem) {
      const name = typeof rules.name === 'string' ? quote(rules.name) : printable(Class.name || '(anonymous)');
      throw new CablegramError('BAD_DEFINITION', `Bad definition of ${name}: ${problem}`);
    }
    for (const list of LISTS) rules[list] &&= [...rules[list]];
    for (const table of TABLES) if (rules[table]) Object.assign(rules, { [table]: Object.freeze({ ...rules[table] }) });
    this.name = rules.name;
    this.version = rules.version ?? 1;
    this.fields = rules.fields;
    this.rules = rules;
    this.Class = Class;
    this.instancePrototype = Class.prototype;
    this.origin = origin;
  }

  /**
   * This definition for a subclass, or for the same class, with `options` laid over it. In a codec that has both, it
   * takes this one's place: data of this name is read as the subclass.
   */
  derive<
    Sub extends T,
    State extends object = never,
    Field extends string = never,
    const Needed extends StateKey<Sub, State, Field> = StateKey<Sub, State, Field>,
    Transient extends string = never,
    Option extends keyof ClassOptions<unknown> = never,
  >(
    Class: ClassOf<Sub>,
    options?: Omit<ClassOptions<Sub, State, Field, Needed, Transient, Option>, 'name'> & Keys<Option>,
  ): ClassDefinition<Sub> {
    checkOptions(options, OPTIONS.slice(1), 'derive', 'BAD_DEFINITION');
    const prototype: unknown = (Class as { prototype?: unknown } | undefined)?.prototype;
    if (
      prototype !== this.instancePrototype &&
      !Object.prototype.isPrototypeOf.call(this.instancePrototype, prototype as object)
    ) {
      throw new CablegramError('BAD_DEFINITION', `derive takes the class of ${quote(this.name)} or a subclass of it`);
    }
    const own = this.rules;
    const added = (options ?? {}) as Partial<Rules>;
    if (own.create && !added.create && prototype !== this.instancePrototype) {
      throw new CablegramError('BAD_DEFINITION', `${quote(this.name)} has \`create\`, so its subclass needs its own`);
    }
    const rules: Rules = { ...own, ...added, aliases: [...(own.aliases ?? []), ...(added.aliases ?? [])] };
    for (const table of TABLES) {
      if (own[table] && added[table]) Object.assign(rules, { [table]: { ...own[table], ...added[table] } });
    }
    return new ClassDefinition(Class, rules, this as ClassDefinition<unknown> as ClassDefinition);
  }
}

/**
 * Describes a class from outside, so that its instances travel as themselves.
 *
 * @example
 * const codec = new Codec({ types: [defineClass(Circle, { name: 'geo.Circle' })] });
 * const circle = codec.decode(codec.encode(new Circle(2))); // a Circle, with its methods
 */
export function defineClass<
  T extends object,
  State extends object = never,
  Field extends string = never,
  const Needed extends StateKey<T, State, Field> = StateKey<T, State, Field>,
  Transient extends string = never,
  Option extends keyof ClassOptions<unknown> = never,
>(
  Class: ClassOf<T>,
  options: ClassOptions<T, State, Field, Needed, Transient, Option> & Keys<Option>,
): ClassDefinition<T> {
  return new ClassDefinition(Class, options);
}

/** By its members, since it may come from another copy of the package. */
export const isDefinition = (value: unknown): value is ClassDefinition =>
  isObject(value) && 'rules' in value && 'instancePrototype' in value;

const isName = (name: unknown): boolean => typeof name === 'string' && name !== '' && name.length <= MAX_NAME_LENGTH;
const isFunction = (value: unknown): boolean => typeof value === 'function';
const isAsync = (hook: unknown): boolean => tagOf(hook) === 'AsyncFunction';
const isList = (list: unknown): boolean => list === undefined || (Array.isArray(list) && list.every(isName));
const isTable = (table: unknown, fits: (value: unknown) => boolean): boolean =>
  table === undefined || (isObject(table) && !Array.isArray(table) && Object.values(table).every(fits));

function problemWith(rules: Rules, prototype: object): string | undefined {
  const { name, version = 1, migrate, fields, transient, createFrom, create } = rules;
  if (!isName(name)) return `it needs a \`name\` of 1 to ${MAX_NAME_LENGTH} characters, which identifies it in data`;
  if (!isList(rules.aliases)) return '`aliases` must be an array of names';
  if (!Number.isSafeInteger(version) || version < 1) return '`version` must be a whole number from 1';
  if (!isTable(migrate, isFunction)) return '`migrate` must have a function under each earlier version';
  const stray = Object.keys(migrate ?? {}).find((from) => !/^[1-9]\d*$/.test(from) || Number(from) >= version);
  if (stray !== undefined)
    return `\`migrate\` has a step from ${quote(stray)}, which is not a version before ${version}`;
  if (!isTable(fields, isType)) return '`fields` must hold types made with t, such as t.int()';
  if (!Object.keys(fields ?? {}).every((key) => key.length <= MAX_NAME_LENGTH))
    return 'the name of a field is too long';
  if (!isTable(transient, isFunction)) return '`transient` must have a function for each member, such as () => null';
  const both = Object.keys(transient ?? {}).find(
    (key) => (fields && Object.hasOwn(fields, key)) || createFrom?.includes?.(key),
  );
  if (both !== undefined) return `${quote(both)} is transient, so it cannot be in \`fields\` or \`createFrom\``;
  const hook = HOOKS.find((key) => rules[key] !== undefined && !isFunction(rules[key]));
  if (hook) return `\`${hook}\` must be a function`;
  const late = Object.values(migrate ?? {}).some(isAsync) ? 'migrate' : HOOKS.find((key) => isAsync(rules[key]));
  if (late) return `\`${late}\` cannot be async, because encoding and decoding never wait`;
  if (!isList(createFrom)) return '`createFrom` must be an array of field names';
  if (createFrom && !create) return '`createFrom` needs `create`';

  const { chain } = ancestry(prototype);
  if (chain.length === 0) return 'it is a built-in class, which needs no definition';
  const hidden = create ? undefined : hiddenState(chain);
  return hidden && `${hidden.reason}, so only its constructor can make an instance; add \`create\``;
}
