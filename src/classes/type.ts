import { CablegramError, quote } from '../../protocol/errors.ts';
import type { Budget } from '../core/budget.ts';
import { hookFailed, ValueError } from '../core/value-error.ts';
import type { Importer } from '../values/exports.ts';
import { classOfInstance, isObject, nameOfInstance } from '../values/reflect.ts';

/** Where and how a value differs from its type. */
export interface Mismatch {
  readonly path: string;
  readonly expected: string;
  readonly found: unknown;
  /** Whether the field is absent, and not merely `undefined`. */
  readonly isMissing?: boolean;
}

/** The circumstances of the checks on one message. */
export interface Checking {
  /** Set on reading, where a missing member takes a copy of its default. */
  readonly copy?: (value: unknown) => unknown;
  /** While trying an alternative of a union: a default makes up for a missing member, but is not filled in. */
  readonly trial?: boolean;
  /** Whether an instance of an unknown class passes for one of any class. */
  readonly allowUnknown?: boolean;
  /** What real and trial checks found in containers, so that one which many objects share is checked once. */
  readonly verdicts?: readonly [real: Verdicts, trial: Verdicts];
  /** On reading, pays for the built-ins that take more memory than their bytes. */
  readonly budget?: Pick<Budget, 'spend'>;
  /** What the references in the message stand for. */
  readonly importer?: Importer;
}

type Verdicts = Map<Type, Map<object, Mismatch | undefined>>;

export type Check = (value: unknown, checking: Checking) => Mismatch | undefined;

export type TypeKind =
  | 'bool'
  | 'int'
  | 'float'
  | 'bigint'
  | 'string'
  | 'date'
  | 'bytes'
  | 'any'
  | 'enum'
  | 'optional'
  | 'nullable'
  | 'union'
  | 'object'
  | 'record'
  | 'array'
  | 'set'
  | 'map'
  | 'typedArray'
  | 'instance';

/** @internal */
export interface TypeSpec {
  kind: TypeKind;
  /** How an error names the type. Lazy, because a class may not exist yet when the type is made. */
  name(): string;
  check: Check;
  unit?: string;
  /** Whether a record may lack a member of this type. */
  optional?: boolean;
  fallback?: { value: unknown };
}

/** The type of a field or a message, made with `t`. */
export class Type<out T = unknown> {
  /** Only carries `T`; it does not exist at run time. */
  declare readonly '~type': T;
  /** The name of the builder that made it, such as `int`. */
  readonly kind: TypeKind;
  /** The unit of measure, which is stored with the data and compared on reading. */
  readonly unit: string | undefined;
  /** @internal */
  readonly spec: TypeSpec;

  /** @internal */
  constructor(spec: TypeSpec) {
    this.kind = spec.kind;
    this.unit = spec.unit;
    this.spec = spec;
  }

  /** What it accepts, in the words of an error message. */
  toString(): string {
    return this.spec.name();
  }
}

/** By its members, since it may come from another copy of the package. */
export const isType = (value: unknown): value is Type => typeof (value as Type | undefined)?.spec?.check === 'function';

/** The values that a type accepts. */
export type Infer<T extends Type> = T['~type'];

/** A fresh default of a type that has one. */
export function defaultOf(type: Type, { copy }: Checking, step?: string): unknown {
  const value = type.spec.fallback?.value;
  try {
    return typeof value === 'function' ? value() : isObject(value) ? copy?.(value) : value;
  } catch (cause) {
    throw hookFailed('Making a default', cause, undefined, step);
  }
}

/** Checks a default. That waits until the type is in a definition, when the classes that it names may exist. */
export function checkDefault(type: Type, field: string): void {
  const { fallback, check } = type.spec;
  if (!fallback || typeof fallback.value === 'function') return;
  const mismatch = check(fallback.value, { copy: (value) => value, trial: true });
  if (!mismatch) return;
  throw new CablegramError(
    'BAD_DEFINITION',
    `The default of ${field} does not fit: ${mismatchError(mismatch).message}`,
  );
}

function show(value: unknown): string {
  if (typeof value === 'string') return `the string ${quote(value, 40)}`;
  if (typeof value === 'bigint' || typeof value === 'symbol' || typeof value === 'function') return `a ${typeof value}`;
  if (!isObject(value)) return String(value);
  if (Array.isArray(value)) return `an array of length ${value.length}`;
  const name = classOfInstance(value) ? nameOfInstance(value) : 'Object';
  return name === 'Object' ? 'an object' : `an instance of ${name}`;
}

export function mismatchError(mismatch: Mismatch, culprit?: object, context = ''): ValueError {
  const { path, expected, found, isMissing } = mismatch;
  const outcome = isMissing ? 'but the field is missing' : `found ${show(found)}`;
  return new ValueError('TYPE_MISMATCH', `Expected ${expected}${context}, ${outcome}`, { culprit, suffix: path });
}
