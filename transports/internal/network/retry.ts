// The server's half of `stayConnected`.
import type { FramedChannel } from '../../../src/channel/channel.ts';
import type { CloseOptions } from '../../../src/channel/types.ts';

/** The options of a server's `close`. */
export interface ServerCloseOptions extends CloseOptions {
  /** Tells the clients that use `stayConnected` to come back, each after a pause of its own. Without it they stop. */
  retry?: boolean;
}

const SPREAD_MS_PER_CLIENT = 2;
const MIN_SPREAD_MS = 1000;
const MAX_SPREAD_MS = 30_000;

/** The server chooses the pauses, because only it knows how many clients are about to arrive at the next one. */
export function askToReturn(channels: ReadonlySet<Pick<FramedChannel, 'isOpen' | 'sendRetry'>>): void {
  const spread = Math.min(MAX_SPREAD_MS, Math.max(MIN_SPREAD_MS, channels.size * SPREAD_MS_PER_CLIENT));
  // A client that is being thrown out is not asked back.
  for (const channel of channels) if (channel.isOpen) channel.sendRetry(Math.floor(Math.random() * spread));
}
