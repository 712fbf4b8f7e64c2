import { randomFillSync } from 'node:crypto';
import type { Socket } from 'node:net';
import { type ConnectionOptions, createSecureContext } from 'node:tls';
import { WebSocket, type ClientOptions as WsOptions } from 'ws';
import { CablegramError, reasonOf } from '../../protocol/errors.ts';
import { badOption } from '../../src/channel/options.ts';
import type { Channel } from '../../src/channel/types.ts';
import { CLIENT_OPTIONS, type ClientOptions, openClient } from '../internal/network/client.ts';
import { connectError, type Dial, whenConnected } from '../internal/network/dial.ts';
import { withTls } from '../internal/network/listener.ts';
import { networkSettings } from '../internal/network/options.ts';
import { isLoopback } from './origins.ts';
import { MAX_PIECE_BYTES, WebSocketTransport } from './transport.ts';
import { showUrl, webSocketUrl } from './url.ts';

export interface ConnectOptions<In = unknown> extends ClientOptions<In> {
  /** For the upgrade request. Not in a browser. */
  headers?: Record<string, string>;
  /** For a `wss:` URL, the options of `tls.connect`, such as `ca`. Not in a browser. */
  tls?: ConnectionOptions;
}

/** Connects to a server made by `listen`, and resolves when it has let this client in. */
export async function connect<Out = unknown, In = Out>(
  url: string | URL,
  options?: ConnectOptions<In>,
): Promise<Channel<Out, In>> {
  const settings = networkSettings(options, [...CLIENT_OPTIONS, 'headers', 'tls'], 'connect');
  const target = webSocketUrl(url);
  const { headers, tls } = options ?? {};
  for (const [name, value] of Object.entries({ headers, tls })) {
    if (value !== undefined && (typeof value !== 'object' || value === null)) throw badOption(name, 'an object');
  }
  if (tls && target.protocol !== 'wss:') throw badOption('With the tls option, the URL', 'a wss: URL');
  // Made here, because `ws` would report a bad key as a failure to connect.
  const secure = tls && { ...tls, secureContext: tls.secureContext ?? withTls(() => createSecureContext(tls)) };
  return openClient(dialer(target, { ...(secure as WsOptions), headers }), settings, options);
}

function dialer(url: URL, options: WsOptions): Dial {
  return async (signal) => {
    let stream: Socket | undefined;
    const socket = open(url, { ...options, generateMask: (mask) => chooseMask(mask, stream) });
    const transport = new WebSocketTransport(socket);
    await whenConnected(
      signal,
      (settle) => {
        socket.once('upgrade', (response) => {
          stream = response.socket;
        });
        socket.once('open', () => {
          if (stream) transport.watch(stream);
          settle();
        });
        socket.once('unexpected-response', (_request, { statusCode }) => {
          settle(new CablegramError('REFUSED', `${showUrl(url)} refused the WebSocket with HTTP status ${statusCode}`));
        });
        socket.once('error', (cause) => settle(connectError(showUrl(url), cause)));
      },
      () => socket.terminate(),
    );
    return transport;
  };
}

function open(url: URL, options: WsOptions): WebSocket {
  try {
    return new WebSocket(url, { ...options, perMessageDeflate: false, maxPayload: MAX_PIECE_BYTES });
  } catch (cause) {
    throw new CablegramError('BAD_OPTION', `The headers or tls option cannot be used: ${reasonOf(cause)}`, { cause });
  }
}

/**
 * Masking keeps a proxy on the way from mistaking our bytes for HTTP, and costs more than all else in a large transfer.
 * No proxy is on the way on loopback, and none can read TLS, so there the mask is zero, which `ws` skips at both ends.
 */
function chooseMask(mask: Buffer, stream: Socket | undefined): void {
  if (stream && ('encrypted' in stream || isLoopback(stream.remoteAddress))) mask.fill(0);
  else randomFillSync(mask);
}
