// The `as` option.
import { CablegramError, printable, quote } from '../../protocol/errors.ts';
import { type ClassDefinition, isDefinition } from '../classes/definition.ts';
import { type Checking, isType, mismatchError, type Type } from '../classes/type.ts';
import { keyStep } from '../core/path.ts';
import { hookFailed, ValueError } from '../core/value-error.ts';
import { isObject } from '../values/reflect.ts';

/** The part of the Standard Schema interface (zod, valibot and others) that is used here. */
interface StandardSchema<T> {
  readonly '~standard': {
    readonly validate: (value: unknown) => unknown;
    readonly types?: { readonly output: T } | undefined;
  };
}

interface Verdict {
  value?: unknown;
  issues?: readonly { message: string; path?: readonly (PropertyKey | { key: unknown })[] }[];
}

/** What `as` takes: a class definition, a `t` type or a Standard Schema validator. */
export type Expectation<T> = ClassDefinition<T> | Type<T> | StandardSchema<T>;

const isAsync = (): CablegramError =>
  new CablegramError('BAD_OPTION', '`as` was given an async validator; decode without it, then await the validator');

/** A function that checks a value and returns the result to hand out. */
export function expecter<T>(as: Expectation<T>): (value: unknown, checking: () => Checking) => T {
  if (isDefinition(as)) {
    return (value) => {
      if (Object.prototype.isPrototypeOf.call(as.instancePrototype, value as object)) return value as T;
      throw mismatchError({ path: '', expected: `an instance of ${quote(as.name)}`, found: value }).at('');
    };
  }
  if (isType(as)) return (value, checking) => checkType(as as Type<T>, value, checking());
  const schema = as as StandardSchema<T>;
  if (typeof schema?.['~standard']?.validate !== 'function') {
    throw new CablegramError(
      'BAD_OPTION',
      '`as` takes a class definition, a type made with t, or a Standard Schema validator',
    );
  }
  if ('async' in schema && schema.async === true) throw isAsync();
  return (value) => validate(schema, value);
}

function checkType<T>(type: Type<T>, value: unknown, checking: Checking): T {
  try {
    const mismatch = type.spec.check(value, checking);
    if (mismatch) throw mismatchError(mismatch);
    return value as T;
  } catch (thrown) {
    throw (thrown instanceof ValueError ? thrown : hookFailed('Checking the type', thrown)).at('');
  }
}

function validate<T>(schema: StandardSchema<T>, value: unknown): T {
  let verdict: Verdict;
  try {
    verdict = schema['~standard'].validate(value) as Verdict;
  } catch (cause) {
    throw hookFailed('The validator', cause).at('');
  }
  if ('then' in verdict) {
    Promise.resolve(verdict).catch(() => {});
    throw isAsync();
  }
  const { issues } = verdict;
  if (!issues) return verdict.value as T;
  const path = (issues[0]?.path ?? []).map((step) => keyStep(String(isObject(step) ? step.key : step))).join('');
  const more = issues.length > 1 ? `, and ${issues.length - 1} more` : '';
  const message = `The validator refused the value: ${printable(String(issues[0]?.message))}${more}`;
  throw new CablegramError('TYPE_MISMATCH', message, { path, cause: issues });
}
