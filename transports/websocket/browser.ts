// What `cablegram/websocket` is in a browser: the client half, on the built-in WebSocket.
import { CablegramError } from '../../protocol/errors.ts';
import type { Channel } from '../../src/channel/types.ts';
import { CLIENT_OPTIONS, type ClientOptions, openClient } from '../internal/network/client.ts';
import { connectError, type Dial, whenConnected } from '../internal/network/dial.ts';
import { networkSettings } from '../internal/network/options.ts';
import { WebSocketTransport } from './transport.ts';
import { showUrl, webSocketUrl } from './url.ts';

export { overWebSocket } from './over.ts';

/** Connects to a server made by `listen`, and resolves when it has let this client in. */
export async function connect<Out = unknown, In = Out>(
  url: string | URL,
  options?: ClientOptions<In>,
): Promise<Channel<Out, In>> {
  const settings = networkSettings(options, CLIENT_OPTIONS, 'connect');
  return openClient(dialer(webSocketUrl(url)), settings, options);
}

function dialer(url: URL): Dial {
  return async (signal) => {
    let socket: WebSocket;
    try {
      socket = new WebSocket(url);
    } catch (cause) {
      throw connectError(showUrl(url), cause);
    }
    const transport = new WebSocketTransport(socket);
    await whenConnected(
      signal,
      (settle) => {
        const fail = (): void => {
          // A browser hides which it was.
          const causes = "the server is not there, or this page's origin is not among its origins";
          settle(new CablegramError('REFUSED', `Cannot connect to ${showUrl(url)}: ${causes}`));
        };
        socket.addEventListener('open', () => settle());
        socket.addEventListener('error', fail);
        socket.addEventListener('close', fail);
      },
      () => socket.close(),
    );
    return transport;
  };
}
