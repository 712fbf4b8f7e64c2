import { badOption } from './options.ts';
import type { Channel } from './types.ts';

/** What `statsOf` gives for a channel. Each count is from its opening. */
export interface ChannelStats {
  /** The messages that `send` or a group has taken. */
  messagesSent: number;
  /** The messages that have been read. */
  messagesReceived: number;
  /** The size of the messages sent, before any compression. */
  bytesSent: number;
  /** The size of the messages read. */
  bytesReceived: number;
  /** The bytes that its connection has given to the transport, for all of its channels and after compression. */
  wireBytesSent: number;
  /** The same, for what the transport has brought. */
  wireBytesReceived: number;
  /** How often its connection was resumed after a cut. */
  reconnects: number;
}

/** What `statsOf` gives for a server: the sums over all its clients, past and present, and their subchannels. */
export interface ServerStats extends ChannelStats {
  /** The clients that it has now, counting those that may still reconnect. */
  clients: number;
  /** The clients that it has let in. */
  accepted: number;
  /** The clients that it has turned away, or that failed before they were let in. */
  refusals: number;
  /** The bytes that it holds now for its clients, as `maxBufferedBytes` counts them. */
  bufferedBytes: number;
}

export type MessageCounts = Pick<ChannelStats, 'messagesSent' | 'messagesReceived' | 'bytesSent' | 'bytesReceived'>;

/** The key of the method behind `statsOf`. Two copies of the package agree on it. */
export const STATS: unique symbol = /* @__PURE__ */ Symbol.for('cablegram.stats');

/** Makes a server an argument for `statsOf`. */
export const withStats = <Server extends object>(server: Server, value: () => ServerStats): Server =>
  Object.defineProperty(server, STATS, { value });

export const noCounts = (): MessageCounts => ({ messagesSent: 0, messagesReceived: 0, bytesSent: 0, bytesReceived: 0 });

export function addCounts<Counts extends MessageCounts>(sum: Counts, more: Counts): Counts {
  for (const key of Object.keys(more) as (keyof MessageCounts)[]) sum[key] += more[key];
  return sum;
}

/**
 * Counts what a channel or a server has done so far.
 *
 * @example
 * ```ts
 * const { clients, messagesSent, wireBytesSent } = statsOf(server);
 * ```
 */
export function statsOf<Out, In>(channel: Channel<Out, In>): ChannelStats;
export function statsOf(server: { readonly address: unknown; close(): Promise<void> }): ServerStats;
export function statsOf(subject: object): ChannelStats {
  const read = (subject as { [STATS]?: () => ChannelStats } | undefined)?.[STATS];
  if (typeof read !== 'function') throw badOption("statsOf's argument", 'a channel, or what `listen` gave');
  return read.call(subject);
}
