// What `cablegram/lite` is in Node and in a browser alike.
import type { Channel, ChannelOptions } from '../../src/channel/types.ts';
import { liteCodec } from '../../src/codec/lite.ts';
import { openPort, type WorkerScope } from '../port/open.ts';
import type { Port } from '../port/transport.ts';

export { CablegramError, type ErrorCode } from '../../protocol/errors.ts';
export { subchannel } from '../../src/channel/subchannel.ts';
export { clone, decode, encode } from '../../src/codec/lite.ts';
export { byReference, currentCall, type Remote, rpc, type Stub, withOptions } from '../../src/rpc/index.ts';
export type { ConnectionState, LastingConnection } from '../internal/stay/types.ts';
export type { Channel };

/** Opens a channel over a `MessagePort`, a `Worker`, or a web worker's `self`, as `cablegram/port` does. */
export function overPort<Out = unknown, In = Out>(
  port: Port | WorkerScope,
  options?: ChannelOptions<In>,
): Channel<Out, In> {
  return openPort(port, options, liteCodec);
}
