import type { Agent } from 'node:http';
import { type ConnectionOptions, createSecureContext } from 'node:tls';
import { badOption } from '../../src/channel/options.ts';
import type { Channel } from '../../src/channel/types.ts';
import { refresh } from '../internal/network/dial.ts';
import { withTls } from '../internal/network/listener.ts';
import type { NetworkSettings, Refreshable } from '../internal/network/options.ts';
import { type OpenClient, type OpenWebSocket, openWebSocketClient, type WebSocketClientOptions } from './client.ts';
import { isNoProtocol, PROTOCOL_NAME, protocolList } from './protocols.ts';
import { followRedirects } from './redirects.ts';
import { refusedUpgrade } from './refusal.ts';
import type { WebSocketTransport } from './transport.ts';
import { namesIn, requestUpgrade, type UpgradeRequest } from './upgrade.ts';
import { webSocketUrl } from './url.ts';
import { requestWithWs, wsSettings } from './with-ws.ts';

/** The options of `connect`. */
export interface ConnectOptions<In = unknown> extends WebSocketClientOptions<In> {
  /** For the upgrade request. A function, which may be async, is asked again at each reconnect. Not in a browser. */
  headers?: Refreshable<Record<string, string>>;
  /** For a `wss:` URL, the options of `tls.connect`, such as `ca`. Not in a browser. */
  tls?: ConnectionOptions;
  /** Makes each connection, as the agent of `https-proxy-agent` does through an HTTP proxy. Not in a browser. */
  agent?: Agent;
  /** Follows up to ten redirects. Another origin gets no `headers`, and with a `token` it is `REFUSED`. Only in Node. */
  followRedirects?: boolean;
  /** With `plain`, offers to compress messages: `true`, or the options that the package ws takes for it. Not in a browser. */
  perMessageDeflate?: boolean | object;
}

const NAMES = ['headers', 'tls', 'protocols', 'agent', 'followRedirects', 'perMessageDeflate'];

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
  return openClient(options, NAMES, (settings) => opener(webSocketUrl(url), options ?? {}, settings));
}

function checkObject<Value>(value: Value, name: string): Value {
  if (value !== undefined && (typeof value !== 'object' || value === null)) throw badOption(name, 'an object');
  return value;
}

const isOffer = (header: string): boolean => header.toLowerCase() === 'sec-websocket-protocol';

function opener(url: URL, options: ConnectOptions, settings: NetworkSettings): OpenWebSocket {
  const { headers, tls, agent, followRedirects: follows = false } = options;
  if (checkObject(tls, 'tls') && url.protocol !== 'wss:') throw badOption('With the tls option, the URL', 'a wss: URL');
  if (typeof follows !== 'boolean') throw badOption('followRedirects', 'true or false');
  const protocols = protocolList(options.protocols);
  const forWs = { ...wsSettings(options, settings), agent: checkObject(agent, 'agent') };
  const needsWs = agent !== undefined || protocols.length > 0 || forWs.perMessageDeflate !== false;
  // Made here, so that a bad key is not reported as a failure to connect.
  const secure = tls && { ...tls, secureContext: tls.secureContext ?? withTls(() => createSecureContext(tls)) };

  const openOnce = (request: UpgradeRequest, signal: AbortSignal): Promise<WebSocketTransport> => {
    if (!needsWs && !process.versions.bun) return requestUpgrade(request, signal);
    // ws must be told of subprotocols that are offered in a header.
    const inHeader = needsWs ? Object.entries(request.headers).find(([name]) => isOffer(name))?.[1] : undefined;
    return requestWithWs(request, protocols.length > 0 ? protocols : namesIn(inHeader), forWs, signal);
  };
  const open = (all: Record<string, string>, signal: AbortSignal): Promise<WebSocketTransport> => {
    const request = { url, headers: all, tls: secure };
    if (!follows) return openOnce(request, signal);
    return followRedirects(request, settings.token !== undefined, (next) => openOnce(next, signal));
  };

  return async (signal, plain) => {
    const given = checkObject(await refresh(headers, 'headers', signal), 'headers');
    const all = { ...given, ...(plain?.bearer !== undefined && { Authorization: `Bearer ${plain.bearer}` }) };
    const hasOffer = protocols.length > 0 || Object.keys(all).some(isOffer);
    if (plain === undefined || hasOffer || !PROTOCOL_NAME.test(plain.format)) return open(all, signal);
    try {
      return await open({ ...all, 'Sec-WebSocket-Protocol': plain.format }, signal);
    } catch (error) {
      if (refusedUpgrade(error)?.status !== 400 && !isNoProtocol(error)) throw error;
      return open(all, signal);
    }
  };
}
