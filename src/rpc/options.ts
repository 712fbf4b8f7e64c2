import { CablegramError, quote } from '../../protocol/errors.ts';
import { amountOption, badOption } from '../channel/options.ts';
import { hasMethod } from './methods.ts';

/** About 25 days. A timer cannot hold more, so more counts as for ever. */
const MAX_TIMEOUT = 2 ** 31 - 1;

const isNames = (value: unknown): value is string[] =>
  Array.isArray(value) && value.every((name) => typeof name === 'string');

export function timeoutOption(value: unknown): number | undefined {
  const timeout = amountOption(value, 'timeout', Infinity, 1);
  return timeout > MAX_TIMEOUT ? undefined : timeout;
}

/** Returns a test of whether a method's buffers are to be moved. */
export function transferOption(value: unknown = false): (method: string) => boolean {
  if (typeof value === 'boolean') return () => value;
  if (!isNames(value)) throw badOption('transfer', 'true, false or an array of method names');
  const names = new Set(value);
  return (method) => names.has(method);
}

export function methodsOption(value: unknown, exposed: object | undefined): ReadonlySet<string> | undefined {
  if (value === undefined) return undefined;
  if (!isNames(value)) throw badOption('methods', 'an array of method names');
  const missing = value.find((name) => !hasMethod(exposed, name));
  if (missing === undefined) return new Set(value);
  throw new CablegramError('BAD_OPTION', `methods lists ${quote(missing)}, but expose has no such method`);
}
