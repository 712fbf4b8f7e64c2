import { CablegramError, printable, quote } from '../../protocol/errors.ts';
import { MAX_NAME_LENGTH } from '../../protocol/layout.ts';
import { BINARY_TYPES } from '../../protocol/tags.ts';
import { checkOptions } from '../core/options.ts';
import { ValueError } from '../core/value-error.ts';
import { edgesOf } from '../values/edges.ts';
import { isObject, tagOf } from '../values/reflect.ts';
import { checkContainer, checkEdges, checkElements, checkMembers, checkUnion, isRecord, TYPEOF } from './checks.ts';
import { type Check, checkDefault, type Infer, isType, Type, type TypeKind, type TypeSpec } from './type.ts';
import { joinUnits } from './units.ts';
import { isUnknown } from './unknown-instance.ts';

/** What every builder of `t` takes last. */
export interface TypeOptions<T> {
  /** For data that lacks the field: a value, which is copied for each instance, or a function that makes one. */
  default?: T | (() => T);
  /** Stored with the data. Reading it as another unit is `UNIT_MISMATCH`. */
  unit?: string;
}

type Sized<T> = TypeOptions<T> & { length?: number };
type Options<T> = TypeOptions<NoInfer<T>>;
type Members = Record<string, Type>;
type OptionalKeys<M extends Members> = {
  [K in keyof M]: unknown extends Infer<M[K]> ? never : undefined extends Infer<M[K]> ? K : never;
}[keyof M];
type Flat<T> = { [K in keyof T]: T[K] };
type ObjectOf<M extends Members> = Flat<
  { -readonly [K in Exclude<keyof M, OptionalKeys<M>>]: Infer<M[K]> } & {
    -readonly [K in OptionalKeys<M>]?: Exclude<Infer<M[K]>, undefined>;
  }
>;

const bad = (message: string): CablegramError => new CablegramError('BAD_DEFINITION', message);

function make<T>(spec: TypeSpec, options: Sized<unknown> | undefined, sized = false): Type<T> {
  const owner = `t.${spec.kind}`;
  checkOptions(options, sized ? ['default', 'unit', 'length'] : ['default', 'unit'], owner, 'BAD_DEFINITION');
  const { unit = spec.unit, length = 0 } = options ?? {};
  if (unit !== undefined && (typeof unit !== 'string' || unit === '' || unit.length > MAX_NAME_LENGTH)) {
    throw bad(`The unit of ${owner} must be a string of 1 to ${MAX_NAME_LENGTH} characters`);
  }
  if (!Number.isInteger(length) || length < 0) throw bad(`The length of ${owner} must be a whole number`);
  const fallback = options?.default === undefined ? spec.fallback : { value: options.default };
  return new Type({ ...spec, unit, fallback });
}

function leaf<T>(kind: TypeKind, name: () => string, fits: (value: unknown) => boolean, options?: Sized<T>): Type<T> {
  const check: Check = (value) => (fits(value) ? undefined : { path: '', expected: name(), found: value });
  const type = make<T>({ kind, name, check }, options, kind === 'typedArray' || kind === 'bytes');
  checkDefault(type, `t.${kind}`);
  return type;
}

const primitive =
  <T>(kind: keyof typeof TYPEOF, name: string) =>
  (options?: TypeOptions<T>): Type<T> =>
    leaf(
      kind,
      () => name,
      (value) => typeof value === TYPEOF[kind],
      options,
    );

function container<T>(
  spec: Omit<TypeSpec, 'check'>,
  fits: (value: unknown) => boolean,
  inside: Parameters<typeof checkContainer>[2],
  options?: Sized<T>,
): Type<T> {
  const type: Type<T> = make(
    { ...spec, check: checkContainer(() => type, fits, inside) },
    options,
    spec.kind === 'array',
  );
  return type;
}

/** `inner`, or else the one value `extra`. */
function widened<T>(kind: TypeKind, inner: Type, extra: null | undefined, options?: TypeOptions<T>): Type<T> {
  const { spec } = given(inner, kind);
  const check: Check = (value, checking) => (value === extra ? undefined : spec.check(value, checking));
  const optional = spec.optional || extra === undefined;
  return make({ ...spec, kind, name: () => `${inner} or ${extra}`, check, optional }, options);
}

function given(type: unknown, kind: TypeKind): Type {
  if (isType(type)) return type;
  throw bad(`t.${kind} takes types made with t, such as t.int(), with the parentheses`);
}

const ofLength = (length?: number): string => (length === undefined ? '' : ` of length ${length}`);
const hasLength = (value: unknown, length?: number): boolean =>
  length === undefined || (value as unknown[]).length === length;
const isView = (value: unknown, name: string): boolean => ArrayBuffer.isView(value) && tagOf(value) === name;

function union<const A extends readonly Type[]>(...alternatives: A): Type<Infer<A[number]>>;
function union<const A extends readonly Type[]>(
  ...alternativesAndOptions: [...A, Options<Infer<A[number]>>]
): Type<Infer<A[number]>>;
function union(...parts: unknown[]): Type {
  const last = parts.at(-1);
  const options = isObject(last) && !isType(last) ? (parts.pop() as object) : undefined;
  const alternatives = parts.map((part) => given(part, 'union'));
  if (alternatives.length === 0) throw bad('t.union needs at least one type');
  const spec: TypeSpec = {
    kind: 'union',
    name: () => alternatives.join(' or '),
    check: checkUnion(() => type, alternatives),
    unit: joinUnits(alternatives.map((alternative) => ['', alternative])),
    optional: alternatives.some((alternative) => alternative.spec.optional),
  };
  const type: Type = make(spec, options);
  return type;
}

/** With a `length`, it also describes a member that is a tuple of that length. */
function array<T, A extends readonly T[] = T[]>(
  type: Type<T>,
  options: TypeOptions<NoInfer<T>[]> & { length: NoInfer<A['length']> },
): Type<A>;
function array<T>(type: Type<T>, options?: Sized<NoInfer<T>[]>): Type<T[]>;
function array(type: Type, options?: Sized<unknown[]>): Type {
  const length = options?.length;
  const spec = { kind: 'array', name: () => `an array${ofLength(length)}`, unit: given(type, 'array').unit } as const;
  const fits = (value: unknown): boolean => Array.isArray(value) && hasLength(value, length);
  return container(spec, fits, (value, checking) => checkElements(value as unknown[], type, checking), options);
}

/**
 * The types of fields and messages. Each builder takes `{ default, unit }` last.
 *
 * @example
 * const order = decode(bytes, { as: t.object({ id: t.int(), tags: t.array(t.string()) }) });
 */
export const t = Object.freeze({
  /** `true` or `false`. */
  bool: primitive<boolean>('bool', 'a boolean'),
  /** A whole number. */
  int: (options?: TypeOptions<number>): Type<number> => leaf('int', () => 'an integer', Number.isInteger, options),
  /** Any number, `NaN` and the infinities included. */
  float: primitive<number>('float', 'a number'),
  /** A `bigint` of any size. */
  bigint: primitive<bigint>('bigint', 'a bigint'),
  /** Any string. */
  string: primitive<string>('string', 'a string'),
  /** A `Date`. */
  date: (options?: TypeOptions<Date>): Type<Date> =>
    leaf(
      'date',
      () => 'a Date',
      (value) => value instanceof Date || tagOf(value) === 'Date',
      options,
    ),

  /** A `Uint8Array` or `Buffer`. */
  bytes<T extends Uint8Array = Uint8Array>(options?: Sized<NoInfer<T>>): Type<T> {
    const fits = (value: unknown): boolean => isView(value, 'Uint8Array') && hasLength(value, options?.length);
    return leaf('bytes', () => `a Uint8Array${ofLength(options?.length)}`, fits, options);
  },

  /** Any value. It takes on the type of the member that it describes, without checking it. */
  any: <T = unknown>(options?: Options<T>) =>
    leaf<T>(
      'any',
      () => 'any value',
      () => true,
      options,
    ) as Type<T> & { readonly kind: 'any' },

  /** One of these values: `t.enum(['on', 'off'])`. */
  enum<const V extends readonly (string | number | bigint | boolean | null)[]>(
    values: V,
    options?: Options<V[number]>,
  ): Type<V[number]> {
    if (!Array.isArray(values) || values.length === 0) throw bad('t.enum takes an array of at least one value');
    const allowed = new Set<unknown>(values);
    const name = (): string =>
      `one of ${values.map((value) => (typeof value === 'string' ? quote(value) : String(value))).join(', ')}`;
    return leaf('enum', name, (value) => allowed.has(value), options);
  },

  /** `type` or `undefined`. The field may be absent. */
  optional: <T>(type: Type<T>, options?: Options<T>): Type<T | undefined> =>
    widened('optional', type, undefined, options),
  /** `type` or `null`. */
  nullable: <T>(type: Type<T>, options?: Options<T | null>): Type<T | null> => widened('nullable', type, null, options),
  /** Any of these types. The first that fits is taken. */
  union,

  /** An object with these members. Others that it has are kept. */
  object<M extends Members>(members: M, options?: Options<ObjectOf<M>>): Type<ObjectOf<M>> {
    if (!isRecord(members)) throw bad('t.object takes an object of types');
    const entries = Object.entries(members).map(([key, type]) => [key, given(type, 'object')] as const);
    const spec = { kind: 'object', name: () => 'an object', unit: joinUnits(entries) } as const;
    return container(spec, isRecord, (value, checking) => checkMembers(value, entries, checking), options);
  },

  /** An object used as a dictionary: any keys, with values of `type`. */
  record<T>(type: Type<T>, options?: Options<Record<string, T>>): Type<Record<string, T>> {
    const spec = { kind: 'record', name: () => 'an object', unit: given(type, 'record').unit } as const;
    return container(
      spec,
      isRecord,
      (value, checking) => checkEdges(edgesOf(value, 'object', false), [type], checking),
      options,
    );
  },

  array,

  /** A `Set` whose members have `type`. */
  set<T>(type: Type<T>, options?: Options<Set<T>>): Type<Set<T>> {
    const spec = { kind: 'set', name: () => 'a Set', unit: given(type, 'set').unit } as const;
    const fits = (value: unknown): boolean => value instanceof Set || tagOf(value) === 'Set';
    return container(
      spec,
      fits,
      (value, checking) => checkEdges(edgesOf(value, 'set', false), [type], checking),
      options,
    );
  },

  /** A `Map` with keys and values of these types. */
  map<K, V>(key: Type<K>, value: Type<V>, options?: Options<Map<K, V>>): Type<Map<K, V>> {
    const unit = joinUnits([
      ['keys', given(key, 'map')],
      ['', given(value, 'map')],
    ]);
    const fits = (map: unknown): boolean => map instanceof Map || tagOf(map) === 'Map';
    const spec = { kind: 'map', name: () => 'a Map', unit } as const;
    return container(
      spec,
      fits,
      (map, checking) => checkEdges(edgesOf(map, 'map', false), [key, value], checking),
      options,
    );
  },

  /** A typed array of this class: `t.typedArray(Float64Array, { length: 3 })`. */
  typedArray<T extends ArrayBufferView>(
    Class: { new (length: number): T; readonly name: string },
    options?: Sized<NoInfer<T>>,
  ): Type<T> {
    const name = Class?.name;
    if (!BINARY_TYPES.includes(name) || !name.endsWith('Array'))
      throw bad('t.typedArray takes a class such as Float64Array');
    const fits = (value: unknown): boolean => isView(value, name) && hasLength(value, options?.length);
    return leaf('typedArray', () => `a ${name}${ofLength(options?.length)}`, fits, options);
  },

  /** An instance of the class or of a subclass. The function lets a class name itself, or one that comes later. */
  instance<T extends object>(getClass: () => { readonly prototype: T }, options?: Options<T>): Type<T> {
    if (typeof getClass !== 'function' || /^class\b/.test(String(getClass))) {
      throw bad('t.instance takes a function that returns the class: t.instance(() => Signal)');
    }
    let Class: (new () => T) | undefined;
    const resolve = (): (new () => T) => {
      const found = getClass();
      if (typeof found !== 'function')
        throw new ValueError('BAD_DEFINITION', 'The function given to t.instance returned no class');
      Class = found as new () => T;
      return Class;
    };
    const name = (): string => `an instance of ${printable((Class ?? resolve()).name || '(anonymous)')}`;
    const check: Check = (value, { allowUnknown }) =>
      value instanceof (Class ?? resolve()) || (allowUnknown && isUnknown(value))
        ? undefined
        : { path: '', expected: name(), found: value };
    return make({ kind: 'instance', name, check }, options);
  },
});
