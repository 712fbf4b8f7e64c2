// The `input` option. A `t` type is used through its members, so that this file brings none of the code for classes.
import { CablegramError, printable, quote } from '../../protocol/errors.ts';
import { badOption } from '../channel/options.ts';
import type { Type } from '../classes/type.ts';
import { keyStep } from '../core/path.ts';
import { checkMethodNames, isRecord } from './options.ts';

/** Checks one argument: a type made with `t`, or a Standard Schema validator such as one of zod or valibot. */
export type InputSchema<T = unknown> =
  | Type<T>
  | {
      readonly '~standard': {
        readonly validate: (value: unknown) => unknown;
        readonly types?: { readonly output: T } | undefined;
      };
    };

export type InputRules = ReadonlyMap<string, readonly InputSchema[]>;

type Step = PropertyKey | { key: unknown };

interface Verdict {
  value?: unknown;
  issues?: readonly { message: string; path?: readonly Step[] }[];
}

type Refusal = CablegramError | undefined;
type Copy = (value: unknown) => unknown;

const isType = (schema: unknown): schema is Type => typeof (schema as Type | undefined)?.spec?.check === 'function';
const isSchema = (schema: InputSchema | undefined): boolean =>
  isType(schema) || typeof schema?.['~standard']?.validate === 'function';

/** It ends before a step that has no name: a member of a Set, or a key of a Map that is an object. */
function pathOf(steps: readonly Step[] = []): string {
  let path = '';
  for (const step of steps) {
    const key = typeof step === 'object' ? step?.key : step;
    if (typeof key === 'object') break;
    path += keyStep(String(key));
  }
  return path;
}

export function inputOption(value: unknown, exposed: object | undefined): InputRules | undefined {
  if (value === undefined) return undefined;
  if (!isRecord(value)) throw badOption('input', 'an object with an array of schemas for each method');
  checkMethodNames(Object.keys(value), exposed, 'input');
  const rules = new Map<string, InputSchema[]>();
  for (const [method, schemas] of Object.entries(value)) {
    if (!Array.isArray(schemas) || !Array.from(schemas).every(isSchema))
      throw badOption(`input of ${quote(method)}`, 'an array of types made with t, or Standard Schema validators');
    rules.set(method, [...schemas]);
  }
  return rules;
}

/**
 * Puts the checked value in the place of each argument, or returns why they are refused. It returns a promise only if a
 * validator does. `copy` copies a default.
 */
export function checkInput(
  method: string,
  schemas: readonly InputSchema[],
  args: unknown[],
  copy: Copy,
  from = 0,
): Refusal | Promise<Refusal> {
  const refuse = (position: number, why: string, path = ''): CablegramError =>
    new CablegramError('TYPE_MISMATCH', `Cannot call ${quote(method)}: ${why}`, { path: `.args[${position}]${path}` });
  const take = (position: number, { value, issues }: Verdict): Refusal => {
    if (issues) {
      return refuse(position, printable(String(issues[0]?.message)), pathOf(issues[0]?.path));
    }
    if (value !== undefined || position < args.length) args[position] = value;
    return undefined;
  };
  const extra = args.findIndex((value, position) => position >= schemas.length && value !== undefined);
  if (extra >= 0) return refuse(extra, `it takes at most ${schemas.length} argument${schemas.length === 1 ? '' : 's'}`);
  for (let position = from; position < schemas.length; position++) {
    const schema = schemas[position];
    if (isType(schema)) {
      const { check, fallback } = schema.spec;
      if (args[position] === undefined && fallback)
        args[position] = typeof fallback.value === 'function' ? fallback.value() : copy(fallback.value);
      const mismatch = check(args[position], { copy, verdicts: [new Map(), new Map()] });
      if (mismatch) return refuse(position, `expected ${mismatch.expected}`, mismatch.path);
      continue;
    }
    const verdict = schema['~standard'].validate(args[position]) as Verdict | Promise<Verdict>;
    if ('then' in verdict)
      return verdict.then((late) => take(position, late) ?? checkInput(method, schemas, args, copy, position + 1));
    const refusal = take(position, verdict);
    if (refusal) return refusal;
  }
  return undefined;
}
