// What `cablegram/lite` is in a browser.
import type { Channel } from '../../src/channel/types.ts';
import { stay } from '../internal/stay/connection.ts';
import type { LastingConnection, StayOptions } from '../internal/stay/types.ts';
import type { WebSocketClientOptions } from '../websocket/client.ts';
import { connectInPage } from '../websocket/page.ts';
import { openLiteClient } from './client.ts';

export * from './common.ts';

/** Connects to a WebSocket server made by `listen`, as `cablegram/websocket` does. */
export function connect<Out = unknown, In = Out>(
  url: string | URL,
  options?: Omit<WebSocketClientOptions<In>, 'plain'>,
): Promise<Channel<Out, In>> {
  return connectInPage(openLiteClient, url, options);
}

/** Keeps a connection to a WebSocket server, as `cablegram/websocket` does. */
export function stayConnected<Out = unknown, In = Out, Api = undefined>(
  url: string | URL,
  options?: Omit<WebSocketClientOptions<In>, 'plain'> & StayOptions<Out, In, Api>,
): LastingConnection<Api> {
  return stay((each: WebSocketClientOptions<In>) => connect<Out, In>(url, each), options);
}
