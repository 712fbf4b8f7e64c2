// What `cablegram/websocket` is in a browser: the client half, on the built-in WebSocket.
import type { Channel } from '../../src/channel/types.ts';
import { stay } from '../internal/stay/connection.ts';
import type { LastingConnection, StayOptions } from '../internal/stay/types.ts';
import { openWebSocketClient, type WebSocketClientOptions } from './client.ts';
import { connectInPage } from './page.ts';

export { webSocketOf } from './details.ts';
export { overWebSocket } from './over.ts';

/** Connects to a server made by `listen`, and resolves when it has let this client in. */
export function connect<Out = unknown, In = Out>(
  url: string | URL,
  options?: WebSocketClientOptions<In>,
): Promise<Channel<Out, In>> {
  return connectInPage(openWebSocketClient, url, options);
}

/** Keeps a connection to a server for as long as that wants this client. */
export function stayConnected<Out = unknown, In = Out, Api = undefined>(
  url: string | URL,
  options?: WebSocketClientOptions<In> & StayOptions<Out, In, Api>,
): LastingConnection<Api> {
  return stay((each: WebSocketClientOptions<In>) => connect<Out, In>(url, each), options);
}
