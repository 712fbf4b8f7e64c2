import { STREAM_WINDOW } from '../../protocol/calls.ts';
import { CablegramError, quote } from '../../protocol/errors.ts';
import { amountOption, badOption } from '../channel/options.ts';
import type { Codec } from '../codec/codec.ts';
import { InterceptedCalls } from './intercepted.ts';
import { hasMethod } from './methods.ts';
import { SignalWatch } from './signals.ts';
import type { CallOptions, Meta, Middleware } from './types.ts';

/** About 25 days. A timer cannot hold more, so more counts as for ever. */
export const MAX_TIMEOUT = 2 ** 31 - 1;

/** The checked options of the calls that are made through one proxy. */
export interface CallSettings {
  readonly signals: SignalWatch;
  readonly intercepted: InterceptedCalls;
  /** Tells which instances to search, in arguments that are never sent. */
  readonly codec: Codec | undefined;
  readonly timeout: number | undefined;
  /** If it is `undefined`, `timeout` holds for items too. */
  readonly itemTimeout: number | undefined;
  readonly window: number | undefined;
  readonly signal: AbortSignal | undefined;
  readonly meta: Meta | undefined;
  readonly transfers: (method: string) => boolean;
  readonly interceptors: readonly Middleware[] | undefined;
}

type Options = CallOptions & { transfer?: boolean | readonly string[] };

export function callSettings(
  options: Options & { interceptors?: readonly Middleware[] } = {},
  codec?: Codec,
): CallSettings {
  const defaults: CallSettings = {
    signals: new SignalWatch(),
    intercepted: new InterceptedCalls(),
    codec,
    timeout: undefined,
    itemTimeout: undefined,
    window: undefined,
    signal: undefined,
    meta: undefined,
    transfers: transferOption(),
    interceptors: middlewareOption(options.interceptors, 'interceptors'),
  };
  return withCallOptions(defaults, options);
}

export function withCallOptions(settings: CallSettings, options: Options = {}): CallSettings {
  const { timeout, itemTimeout, window, signal, meta, transfer } = options;
  if (signal !== undefined && !(signal instanceof AbortSignal)) throw badOption('signal', 'an AbortSignal');
  if (meta !== undefined && !isRecord(meta)) throw badOption('meta', 'an object');
  if (window !== undefined && !(Number.isInteger(window) && window >= 1 && window <= STREAM_WINDOW))
    throw badOption('window', `a whole number from 1 to ${STREAM_WINDOW}`);
  return {
    signals: settings.signals,
    intercepted: settings.intercepted,
    codec: settings.codec,
    timeout: timeout === undefined ? settings.timeout : timeoutOption(timeout),
    itemTimeout: itemTimeout === undefined ? settings.itemTimeout : amountOption(itemTimeout, 'itemTimeout', 0, 1),
    window: window ?? settings.window,
    signal: signal ?? settings.signal,
    meta: meta === undefined ? settings.meta : { ...settings.meta, ...meta },
    transfers: transfer === undefined ? settings.transfers : transferOption(transfer),
    interceptors: settings.interceptors,
  };
}

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !(Symbol.iterator in value);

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

export function middlewareOption(value: unknown, name: string): readonly Middleware[] | undefined {
  if (value === undefined) return undefined;
  if (!Array.isArray(value) || !Array.from(value).every((each) => typeof each === 'function'))
    throw badOption(name, 'an array of functions');
  return value.length === 0 ? undefined : [...value];
}

export function methodsOption(value: unknown, exposed: object | undefined): ReadonlySet<string> | undefined {
  if (value === undefined) return undefined;
  if (!isNames(value)) throw badOption('methods', 'an array of method names');
  checkMethodNames(value, exposed, 'methods');
  return new Set(value);
}

export function checkMethodNames(names: readonly string[], exposed: object | undefined, option: string): void {
  const missing = names.find((name) => !hasMethod(exposed, name));
  if (missing !== undefined)
    throw new CablegramError('BAD_OPTION', `${option} lists ${quote(missing)}, but expose has no such method`);
}
