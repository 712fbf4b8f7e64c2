import type { Channel, ChannelOptions } from '../../src/channel/types.ts';
import { defaultCodec } from '../../src/codec/codec.ts';
import { openPort, type WorkerScope } from './open.ts';
import type { Port } from './transport.ts';

export type { Port };

/**
 * Opens a channel over a `MessagePort`, a `Worker`, or a web worker's `self`. Other messages on the port are passed over,
 * but none may be a bare `Uint8Array`.
 *
 * @example
 * ```ts
 * const channel = overPort(new Worker('./worker.js')); // and in the worker: overPort(parentPort)
 * await channel.send({ pixels }, { transfer: true });
 * ```
 */
export function overPort<Out = unknown, In = Out>(
  port: Port | WorkerScope,
  options?: ChannelOptions<In>,
): Channel<Out, In> {
  return openPort(port, options, defaultCodec);
}
