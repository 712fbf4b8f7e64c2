import { FramedChannel } from '../../src/channel/channel.ts';
import { badOption, channelSettings } from '../../src/channel/options.ts';
import type { Channel, ChannelOptions } from '../../src/channel/types.ts';
import type { Codec } from '../../src/codec/codec.ts';
import { LOCAL_LIMITS } from '../../src/core/limits.ts';
import { type Port, PortTransport } from './transport.ts';

/** A web worker's `self`, as the DOM's typings see it: they take it for a window. */
export interface WorkerScope {
  /** Posts a message to the page. */
  postMessage(message: unknown, options: { transfer: never[] }): void;
}

/** A worker is sure to be starting, so early sends can wait longer to learn its limits. */
const WORKER_GREETING_WAIT_MS = 5000;

/** The body of `overPort`. */
export function openPort<Out, In>(
  port: Port | WorkerScope,
  options: ChannelOptions<In> | undefined,
  defaultCodec: Codec,
): Channel<Out, In> {
  const settings = channelSettings(options, [], 'overPort', LOCAL_LIMITS, defaultCodec);
  if (typeof port?.postMessage !== 'function' || !('on' in port || 'addEventListener' in port)) {
    throw badOption("overPort's first argument", 'a MessagePort or a Worker');
  }
  const greetingWait = 'terminate' in port ? WORKER_GREETING_WAIT_MS : undefined;
  const transport = new PortTransport(port as Port);
  return new FramedChannel(transport, settings, { trusted: true, greetingWait, threads: transport });
}
