import { type ConnectionOptions, createSecureContext } from 'node:tls';
import { badOption } from '../../src/channel/options.ts';
import type { Channel } from '../../src/channel/types.ts';
import { refresh } from '../internal/network/dial.ts';
import { withTls } from '../internal/network/listener.ts';
import type { Refreshable } from '../internal/network/options.ts';
import { type OpenClient, type OpenWebSocket, openWebSocketClient, type WebSocketClientOptions } from './client.ts';
import { PROTOCOL_NAME, requestUpgrade } from './upgrade.ts';
import { webSocketUrl } from './url.ts';

/** The options of `connect`. */
export interface ConnectOptions<In = unknown> extends WebSocketClientOptions<In> {
  /** For the upgrade request. A function, which may be async, is asked again at each reconnect. Not in a browser. */
  headers?: Refreshable<Record<string, string>>;
  /** For a `wss:` URL, the options of `tls.connect`, such as `ca`. Not in a browser. */
  tls?: ConnectionOptions;
}

/**
 * Connects to a WebSocket server, and resolves when it has let this client in.
 *
 * @example
 * const channel = await connect('wss://example.com/live', { token: () => getToken(), reconnect: true });
 * await channel.send({ at: new Date() });
 */
export async function connect<Out = unknown, In = Out>(
  url: string | URL,
  options?: ConnectOptions<In>,
): Promise<Channel<Out, In>> {
  return connectInNode(openWebSocketClient, url, options);
}

/** The body of `connect` in Node. */
export async function connectInNode<Out, In>(
  openClient: OpenClient,
  url: string | URL,
  options: ConnectOptions<In> | undefined,
): Promise<Channel<Out, In>> {
  return openClient(options, ['headers', 'tls'], () => opener(webSocketUrl(url), options ?? {}));
}

function checkObject<Value>(value: Value, name: string): Value {
  if (value !== undefined && (typeof value !== 'object' || value === null)) throw badOption(name, 'an object');
  return value;
}

function opener(url: URL, { headers, tls }: Pick<ConnectOptions, 'headers' | 'tls'>): OpenWebSocket {
  if (checkObject(tls, 'tls') && url.protocol !== 'wss:') throw badOption('With the tls option, the URL', 'a wss: URL');
  // Made here, so that a bad key is not reported as a failure to connect.
  const secure = tls && { ...tls, secureContext: tls.secureContext ?? withTls(() => createSecureContext(tls)) };
  return async (signal, plain) => {
    const given = checkObject(await refresh(headers, 'headers', signal), 'headers');
    const all = { ...given, ...(plain?.bearer !== undefined && { Authorization: `Bearer ${plain.bearer}` }) };
    const hasOffer = Object.keys(all).some((name) => name.toLowerCase() === 'sec-websocket-protocol');
    if (plain === undefined || hasOffer || !PROTOCOL_NAME.test(plain.format))
      return requestUpgrade(url, all, secure, signal);
    try {
      return await requestUpgrade(url, { ...all, 'Sec-WebSocket-Protocol': plain.format }, secure, signal);
    } catch (error) {
      if ((error as { cause?: { status?: number } }).cause?.status !== 400) throw error;
      return requestUpgrade(url, all, secure, signal);
    }
  };
}
