import type { CablegramError } from '../../protocol/errors.ts';
import { MAX_NAME_BYTES } from '../../protocol/pieces.ts';
import { checkOptions } from '../core/options.ts';
import { CONNECTION, FramedChannel, InLane } from './channel.ts';
import type { Connection } from './connection.ts';
import type { Lane } from './lane.ts';
import { badOption, CHANNEL_OPTIONS, type ChannelSettings, channelSettings, checkedText } from './options.ts';
import { ignore } from './promises.ts';
import type { Transport } from './transport.ts';
import type { Channel, ChannelOptions } from './types.ts';

/**
 * Gives another channel on the same connection. Both ends ask for the same name, in any order. It has its own order and
 * backpressure, and closes with the first channel. Options that are not given are those of the first channel, but for
 * `as`. While it is open, asking for the name again gives the same channel.
 *
 * @example
 * ```ts
 * const api = rpc<Api>(channel);
 * subchannel<never, News>(channel, 'news').onMessage(show);
 * ```
 */
export function subchannel<Out = unknown, In = Out>(
  channel: Channel<never, unknown>,
  name: string,
  options?: ChannelOptions<In>,
): Channel<Out, In> {
  const connection = (channel as Partial<FramedChannel> | undefined)?.[CONNECTION];
  if (connection === undefined) throw badOption("subchannel's first argument", 'a channel that Cablegram has opened');
  checkedText(name, "A subchannel's name", MAX_NAME_BYTES);
  const settings = inherit(connection.first.settings, options);
  return (connection.find(name) ?? open(connection, name, settings)) as Channel<Out, In>;
}

function inherit(first: ChannelSettings, options: ChannelOptions | undefined): ChannelSettings {
  checkOptions(options, CHANNEL_OPTIONS, 'subchannel');
  const {
    format = first.format,
    highWaterMark = first.highWaterMark,
    maxQueuedBytes = first.maxQueuedBytes,
    onTraffic = first.onTraffic,
  } = options ?? {};
  const own = { ...options, format, highWaterMark, maxQueuedBytes, onTraffic };
  // Checked before they are merged, so that a wrong option is not spread into a right one.
  const checked = channelSettings(own, [], 'subchannel', first.limits, first.codec);
  const given = Object.entries(options?.limits ?? {}).filter(([, value]) => value !== undefined);
  // The limits of a codec of its own go before the first channel's, which have those of the first codec in them already.
  const limits = checked.codec === first.codec ? { ...first.limits, ...Object.fromEntries(given) } : checked.limits;
  return channelSettings({ ...own, limits }, [], 'subchannel', first.transportLimits, first.codec);
}

function open(connection: Connection<FramedChannel>, name: string, settings: ChannelSettings): FramedChannel {
  let lane: Lane;
  try {
    lane = connection.openLane(name);
  } catch (error) {
    return failed(error as CablegramError, settings);
  }
  const channel = new FramedChannel(new InLane(connection, lane), settings, connection.options);
  connection.join(name, channel);
  return channel;
}

/**
 * A channel that has ended with `error`. The caller did nothing wrong, so its methods reject and `subchannel` does not
 * throw.
 */
function failed(error: CablegramError, settings: ChannelSettings): FramedChannel {
  const nowhere: Transport = { start: ignore, write: ignore, close: ignore, abort: ignore };
  const channel = new FramedChannel(nowhere, settings);
  channel.fail(error);
  return channel;
}
