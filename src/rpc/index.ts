import { amountOption, badOption } from '../channel/options.ts';
import type { Channel } from '../channel/types.ts';
import { checkOptions } from '../core/options.ts';
import { Endpoint } from './endpoint.ts';
import { type Remote, remoteProxy } from './remote.ts';

export type { Remote };

/** About 25 days. A timer cannot hold more, so more counts as for ever. */
const MAX_TIMEOUT = 2 ** 31 - 1;

export interface RpcOptions {
  /** The object whose own functions, and whose class's methods, the other end may call. */
  expose?: object;
  /** How long, in ms, a call from this end waits for its answer, or a stream for each item. Default: for ever. */
  timeout?: number;
  /** How many of the other end's calls, streams included, may run here at once. Default 10,000. */
  maxCalls?: number;
}

/** Takes over a channel's reading, serves `expose` on it, and returns what the other end exposes. It ends with the channel. */
export function rpc<Api = unknown>(channel: Channel, options?: RpcOptions): Remote<Api> {
  if (typeof channel?.onMessage !== 'function' || typeof channel.sent !== 'number') {
    throw badOption("rpc's first argument", 'a channel; if it comes from connect(), await that');
  }
  checkOptions(options, ['expose', 'timeout', 'maxCalls'], 'rpc');
  const { expose } = options ?? {};
  if (expose !== undefined && (typeof expose !== 'object' || expose === null || expose instanceof Promise)) {
    throw badOption('expose', 'an object with methods');
  }
  const timeout = amountOption(options?.timeout, 'timeout', Infinity, 1);
  const { caller } = new Endpoint(channel, {
    expose,
    timeout: timeout > MAX_TIMEOUT ? undefined : timeout,
    maxCalls: amountOption(options?.maxCalls, 'maxCalls', 10_000, 1),
  });
  return remoteProxy((method, args) => caller.call(method, args));
}
