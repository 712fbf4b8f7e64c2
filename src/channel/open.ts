import type { Transport } from './transport.ts';
import type { Channel, ChannelOptions } from './types.ts';

export declare function overTransport<Out = unknown, In = Out>(
  transport: Transport,
  options?: ChannelOptions<In>,
): Channel<Out, In>;
