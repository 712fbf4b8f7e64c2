import { amountOption, badOption, checkFunction } from '../channel/options.ts';
import type { Channel } from '../channel/types.ts';
import { checkOptions } from '../core/options.ts';
import { Endpoint, endpoints } from './endpoint.ts';
import { type InputSchema, inputOption } from './input.ts';
import { callSettings, methodsOption, middlewareOption } from './options.ts';
import { createRemote, type Remote } from './remote.ts';
import type { RpcOptions } from './rpc-options.ts';
import type { CallChannel } from './sender.ts';
import type { CallInFlight, Middleware } from './types.ts';

export { type CheckedOptions, checked } from './checked.ts';
export { currentCall } from './invocation.ts';
export { type Original, type Stub, withOptions } from './remote.ts';
export { byReference } from './stubs.ts';
export type { CallContext, CallOptions, Meta } from './types.ts';
export type { CallInFlight, InputSchema, Middleware, Remote, RpcOptions };

const OPTIONS = [
  ...['expose', 'methods', 'input', 'middleware', 'interceptors', 'mapError', 'transfer'],
  ...['timeout', 'itemTimeout', 'window', 'maxCalls', 'maxReferences'],
];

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
  const calls = callSettings(options ?? {}, (channel as CallChannel).userCodec);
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
