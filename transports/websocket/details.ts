// What a channel's WebSocket has that a channel does not: a subprotocol and close codes.
import { CONNECTION, type FramedChannel } from '../../src/channel/channel.ts';
import { badOption } from '../../src/channel/options.ts';
import type { Channel } from '../../src/channel/types.ts';
import type { PlainTransport } from './plain.ts';
import { isCloseCode } from './transport.ts';

/** The WebSocket under a channel. */
export interface WebSocketDetails {
  /** The subprotocol that the two ends agreed on. */
  readonly protocol: string | undefined;
  /** With a plain end, the code that its WebSocket has closed with, or 1006 if it was cut. */
  readonly closeCode: number | undefined;
  /** As the channel's `close`. A plain end is also given `code`, such as 1001, or your own from 3000 to 4999. */
  close(code: number, reason?: string): Promise<void>;
}

/** What is kept for each channel. */
export interface SocketFacts {
  protocol?: string;
  plain?: PlainTransport;
}

/** By channel, and on a server by peer too. */
export const socketFacts = /* @__PURE__ */ new WeakMap<object, SocketFacts>();

/**
 * Gives the subprotocol and the close codes of a channel that `connect` or `listen` made.
 *
 * @example
 * await webSocketOf(channel).close(4001, 'Your session has expired');
 */
export function webSocketOf<Out, In>(channel: Channel<Out, In>): WebSocketDetails {
  // A subchannel has the WebSocket of the first channel.
  const first = (channel as unknown as Partial<FramedChannel> | undefined)?.[CONNECTION]?.first ?? channel;
  const facts = socketFacts.get(first);
  if (!facts) throw badOption("webSocketOf's argument", "a channel from connect or listen of 'cablegram/websocket'");
  return {
    get protocol() {
      return facts.protocol;
    },
    get closeCode() {
      return facts.plain?.closeCode;
    },
    close(code, reason) {
      if (!isCloseCode(code)) return Promise.reject(badOption('code', '1000 to 1003, 1007 to 1014, or 3000 to 4999'));
      facts.plain?.closeWith(code);
      return first.close({ reason });
    },
  };
}
