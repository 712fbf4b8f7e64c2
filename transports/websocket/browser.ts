// What `cablegram/websocket` is in a browser: the client half, on the built-in WebSocket.
import { badOption } from '../../src/channel/options.ts';
import type { Channel } from '../../src/channel/types.ts';
import { connectError } from '../internal/network/dial.ts';
import { type OpenWebSocket, openWebSocketClient, type WebSocketClientOptions, whenOpen } from './client.ts';
import { showUrl, webSocketUrl } from './url.ts';

export { overWebSocket } from './over.ts';

/** Connects to a server made by `listen`, and resolves when it has let this client in. */
export async function connect<Out = unknown, In = Out>(
  url: string | URL,
  options?: WebSocketClientOptions<In>,
): Promise<Channel<Out, In>> {
  return openWebSocketClient(options, [], () => opener(webSocketUrl(url)));
}

function opener(url: URL): OpenWebSocket {
  const open = (signal: AbortSignal, protocol?: string): ReturnType<OpenWebSocket> => {
    let socket: WebSocket;
    try {
      socket = protocol === undefined ? new WebSocket(url) : new WebSocket(url, protocol);
    } catch (cause) {
      throw connectError(showUrl(url), cause);
    }
    return whenOpen(socket, showUrl(url), signal);
  };
  return async (signal, plain) => {
    if (plain?.bearer !== undefined) throw badOption('In a browser, with plain, token', 'left out: put it in the URL');
    // A browser drops a server that ignores the offer, as most do that speak JSON.
    if (plain === undefined || plain.format === 'json') return open(signal);
    try {
      return await open(signal, plain.format);
    } catch {
      signal.throwIfAborted();
      return open(signal);
    }
  };
}
