import { LinkChannel } from '../../src/channel/channel.ts';
import { badOption } from '../../src/channel/options.ts';
import { Watchdog } from '../../src/channel/timers.ts';
import type { Channel } from '../../src/channel/types.ts';
import { handshakeTimedOut } from '../internal/network/client.ts';
import { checkToken, Gate } from '../internal/network/gate.ts';
import { type NetworkOptions, networkSettings } from '../internal/network/options.ts';
import { type WebSocketLike, WebSocketTransport } from './transport.ts';

/**
 * Opens a channel over a WebSocket that you made or accepted. With `token`, a socket that was made from a URL shows it,
 * and one that a server accepted demands it.
 */
export function overWebSocket<Out = unknown, In = Out>(
  socket: WebSocketLike,
  options?: NetworkOptions<In>,
): Channel<Out, In> {
  const settings = networkSettings(options, [], 'overWebSocket');
  if (typeof socket?.send !== 'function' || typeof socket.addEventListener !== 'function') {
    throw badOption("overWebSocket's first argument", 'a WebSocket');
  }
  const { token, heartbeat, handshakeTimeout } = settings;
  const transport = new WebSocketTransport(socket);
  if (!socket.url && token !== undefined) {
    const gate = new Gate(transport, handshakeTimeout, (hello) => checkToken(hello.token, token));
    return new LinkChannel(gate, settings, { heartbeat });
  }
  const channel = new LinkChannel<Out, In>(transport, settings, { heartbeat, token });
  const deadline = Watchdog.deadline(handshakeTimeout, () => channel.fail(handshakeTimedOut(handshakeTimeout)));
  const stop = (): void => deadline.stop();
  channel.opened.then(stop, stop);
  return channel;
}
