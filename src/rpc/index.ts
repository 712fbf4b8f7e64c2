import { amountOption, badOption, checkFunction } from '../channel/options.ts';
import type { Channel } from '../channel/types.ts';
import { checkOptions } from '../core/options.ts';
import { Endpoint, endpoints } from './endpoint.ts';
import { type InputSchema, inputOption } from './input.ts';
import { callSettings, methodsOption, middlewareOption } from './options.ts';
import { createRemote, type Remote } from './remote.ts';
import type { CallInFlight, Middleware } from './types.ts';

export { type CheckedOptions, checked } from './checked.ts';
export { currentCall } from './invocation.ts';
export { type Original, type Stub, withOptions } from './remote.ts';
export { byReference } from './stubs.ts';
export type { CallContext, CallOptions, Meta } from './types.ts';
export type { CallInFlight, InputSchema, Middleware, Remote };

const OPTIONS = [
  ...['expose', 'methods', 'input', 'middleware', 'interceptors', 'mapError', 'transfer'],
  ...['timeout', 'itemTimeout', 'window', 'maxCalls', 'maxReferences'],
];

/** The options of {@link rpc}. */
export interface RpcOptions {
  /** The object whose own functions, and whose class's methods, the other end may call. */
  expose?: object;
  /** The only methods of `expose` that may be called. Default: all, TypeScript's `private` ones included. */
  methods?: readonly string[];
  /** For each method that it lists, one schema for each argument. A call that does not fit is refused with `TYPE_MISMATCH`. */
  input?: { readonly [method: string]: readonly InputSchema[] | undefined };
  /** Run, first to last, around each call of an exposed method or of a remote object that this end serves. */
  middleware?: readonly Middleware[];
  /** Run, first to last, around each call that this end makes. */
  interceptors?: readonly Middleware[];
  /** How long, in ms, a call from this end waits for its answer. Default: for ever. */
  timeout?: number;
  /** How long, in ms, a stream that this end reads may take over each item. It may be `Infinity`. Default: `timeout`. */
  itemTimeout?: number;
  /** How many items a stream that this end reads or sends may run ahead of its reader, from 1 to 256. Default 256. */
  window?: number;
  /** How many of this end's remote objects the other end may hold at once. Default 10,000. */
  maxReferences?: number;
  /** How many of the other end's calls, streams included, may run here at once. Default 10,000. */
  maxCalls?: number;
  /**
   * Is given whatever a method, stream or callback throws at this end, and returns what the other end gets in its
   * place. Use it to log errors and to hide their details. If it returns `undefined`, the error goes as it is.
   */
  mapError?: (error: unknown, method: string) => unknown;
  /**
   * Between threads, moves the large buffers in the arguments and results that this end sends, for all methods or for
   * those listed. They become empty here. On other links they are borrowed, and must not change until they have left.
   */
  transfer?: boolean | readonly string[];
}

/**
 * Takes over a channel's reading, serves `expose` on it, and returns what the other end exposes. It ends with the channel.
 *
 * @example
 * ```ts
 * import { fork } from 'cablegram/process';
 * import { rpc } from 'cablegram/rpc';
 *
 * // The child runs: rpc(parent(), { expose: { add: (a, b) => a + b } })
 * const child = rpc<{ add(a: number, b: number): number }>(fork('child.js'));
 * console.log(await child.add(1, 2));
 * ```
 */
export function rpc<Api = unknown>(
  channel: Channel | Omit<Channel, 'flush' | 'closeReason' | 'queuedBytes'>,
  options?: RpcOptions,
): Remote<Api> {
  if (typeof channel?.onMessage !== 'function' || typeof channel.sent !== 'number') {
    throw badOption("rpc's first argument", 'a channel; if it comes from connect(), await that');
  }
  checkOptions(options, OPTIONS, 'rpc');
  const { expose, methods, mapError } = options ?? {};
  if (expose !== undefined && (typeof expose !== 'object' || expose === null || expose instanceof Promise)) {
    throw badOption('expose', 'an object with methods');
  }
  if (mapError !== undefined) checkFunction(mapError, 'mapError');
  const calls = callSettings(options ?? {});
  const endpoint = new Endpoint(channel as Channel, {
    expose,
    methods: methodsOption(methods, expose),
    input: inputOption(options?.input, expose),
    middleware: middlewareOption(options?.middleware, 'middleware'),
    mapError,
    transfers: calls.transfers,
    calls,
    maxCalls: amountOption(options?.maxCalls, 'maxCalls', 10_000, 1),
    maxReferences: amountOption(options?.maxReferences, 'maxReferences', 10_000),
  });
  endpoints.set(channel, endpoint);
  return createRemote(endpoint.caller.dispatch, calls);
}

/**
 * Lists the calls on a channel that have not ended, in both directions, oldest first.
 *
 * @example
 * ```ts
 * console.table(callsInFlight(channel));
 * ```
 */
export function callsInFlight(channel: Pick<Channel<never, unknown>, 'closed'>): CallInFlight[] {
  const endpoint = endpoints.get(channel);
  if (endpoint === undefined) throw badOption("callsInFlight's argument", 'a channel that was given to rpc()');
  return endpoint.callsInFlight();
}
