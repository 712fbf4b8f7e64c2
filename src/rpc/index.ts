import { amountOption, badOption, checkFunction } from '../channel/options.ts';
import type { Channel } from '../channel/types.ts';
import { checkOptions } from '../core/options.ts';
import { Endpoint } from './endpoint.ts';
import { methodsOption, timeoutOption, transferOption } from './options.ts';
import { type Remote, remoteProxy } from './remote.ts';

export type { Remote };

/** The options of {@link rpc}. */
export interface RpcOptions {
  /** The object whose own functions, and whose class's methods, the other end may call. */
  expose?: object;
  /** The only methods of `expose` that may be called. Default: all, TypeScript's `private` ones included. */
  methods?: readonly string[];
  /** How long, in ms, a call from this end waits for its answer, or a stream for each item. Default: for ever. */
  timeout?: number;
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
  checkOptions(options, ['expose', 'methods', 'timeout', 'maxCalls', 'mapError', 'transfer'], 'rpc');
  const { expose, methods, mapError } = options ?? {};
  if (expose !== undefined && (typeof expose !== 'object' || expose === null || expose instanceof Promise)) {
    throw badOption('expose', 'an object with methods');
  }
  if (mapError !== undefined) checkFunction(mapError, 'mapError');
  const transfers = transferOption(options?.transfer);
  const { caller } = new Endpoint(channel as Channel, {
    expose,
    methods: methodsOption(methods, expose),
    mapError,
    transfers,
    timeout: timeoutOption(options?.timeout),
    maxCalls: amountOption(options?.maxCalls, 'maxCalls', 10_000, 1),
  });
  return remoteProxy((method, args) => caller.call(method, args, transfers(method)));
}
