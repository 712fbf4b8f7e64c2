import { defaultCodec } from '../codec/codec.ts';
import { NETWORK_LIMITS } from '../core/limits.ts';
import { FramedChannel } from './channel.ts';
import { channelSettings, checkFunction } from './options.ts';
import type { Transport } from './transport.ts';
import type { Channel, ChannelOptions } from './types.ts';

/** Opens a channel over a transport of your own. Its default limits are those of a network link. */
export function overTransport<Out = unknown, In = Out>(
  transport: Transport,
  options?: ChannelOptions<In>,
): Channel<Out, In> {
  const settings = channelSettings(options, [], 'overTransport', NETWORK_LIMITS, defaultCodec);
  for (const method of ['start', 'write', 'close', 'abort'] as const) {
    checkFunction(transport?.[method], `transport.${method}`);
  }
  return new FramedChannel(transport, settings);
}
