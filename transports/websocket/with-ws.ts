// Connections that are given to the package `ws`: those that need more than our own framing has, and all under Bun,
// whose HTTP sockets cannot be taken over.
import type { IncomingMessage } from 'node:http';
import type { ClientOptions, WebSocket } from 'ws';
import { CablegramError, reasonOf } from '../../protocol/errors.ts';
import type { ChannelSettings } from '../../src/channel/options.ts';
import { badOption } from '../../src/channel/options.ts';
import { connectError, whenConnected } from '../internal/network/dial.ts';
import { whenOpen } from './client.ts';
import { ForeignWebSocket } from './foreign-socket.ts';
import { brokenWebSocket } from './frames.ts';
import { noProtocol } from './protocols.ts';
import { readRefusal } from './refusal.ts';
import type { WebSocketTransport } from './transport.ts';
import type { AcceptUpgrade, UpgradeRequest } from './upgrade.ts';
import { showUrl } from './url.ts';

/** The protocol's bound on a WebSocket message of an end that runs Cablegram. */
const MAX_PIECE_BYTES = 2 ** 20;

/** The options of ws that both ends take. */
export interface WsSettings {
  readonly perMessageDeflate: boolean | object;
  readonly maxPayload: number;
}

/** Checks `perMessageDeflate`. ws gathers and inflates a whole message before we see it, so it is given our limit. */
export function wsSettings(
  { perMessageDeflate = false, plain }: { perMessageDeflate?: boolean | object; plain?: unknown },
  settings: ChannelSettings,
): WsSettings {
  if (typeof perMessageDeflate !== 'boolean' && (typeof perMessageDeflate !== 'object' || !perMessageDeflate)) {
    throw badOption('perMessageDeflate', 'true, false or the options that ws takes for it');
  }
  const isPlain = [plain ?? []].flat().length > 0;
  if (perMessageDeflate && !isPlain)
    throw badOption('With perMessageDeflate, plain', 'given too (between two Cablegram ends, use compress instead)');
  const maxBytes = isPlain ? settings.openCodec().limits.maxBytes : 0;
  // ws keeps the limit in 32 bits.
  return { perMessageDeflate, maxPayload: Math.min(Math.max(maxBytes, MAX_PIECE_BYTES), 2 ** 31 - 1) };
}

export async function wsAccepter(settings: WsSettings): Promise<AcceptUpgrade> {
  const { WebSocketServer } = await import('ws');
  const chosen = new WeakMap<IncomingMessage, string | undefined>();
  const sockets = new WebSocketServer({
    ...settings,
    noServer: true,
    clientTracking: false,
    handleProtocols: (_offered, request) => chosen.get(request) ?? false,
  });
  return ({ request, socket, head, protocol }, onLink) => {
    chosen.set(request, protocol);
    sockets.handleUpgrade(request, socket, head, (webSocket) => onLink(new ForeignWebSocket(webSocket)));
  };
}

/** As `requestUpgrade`, but the server must agree to one of `protocols` if there are any. */
export async function requestWithWs(
  { url, headers, tls }: UpgradeRequest,
  protocols: string[],
  options: WsSettings & Pick<ClientOptions, 'agent'>,
  signal: AbortSignal,
): Promise<WebSocketTransport> {
  const { WebSocket } = await import('ws');
  let socket: WebSocket;
  try {
    // Bun's own ws takes the TLS options as `tls`.
    socket = new WebSocket(url, protocols, { ...tls, tls, headers, ...options } as ClientOptions);
  } catch (cause) {
    const message = `The headers, tls or agent option cannot be used: ${reasonOf(cause)}`;
    throw new CablegramError('BAD_OPTION', message, { cause });
  }
  // Nor does it tell why it could not connect.
  if (process.versions.bun) return whenOpen(socket, showUrl(url), signal);
  const link = new ForeignWebSocket(socket);
  await whenConnected(
    signal,
    (settle) => {
      let isAnswered = false;
      socket.once('open', () => settle());
      socket.once('upgrade', (response) => {
        isAnswered = true;
        if (protocols.length > 0 && !response.headers['sec-websocket-protocol']) {
          settle(noProtocol(`${showUrl(url)} agreed to`, protocols));
        }
      });
      socket.once('unexpected-response', (_request, response) => {
        socket.off('error', fail);
        readRefusal(url, response).then(settle);
      });
      const fail = (cause: Error): void =>
        settle(isAnswered ? brokenWebSocket(reasonOf(cause)) : connectError(showUrl(url), cause));
      socket.once('error', fail);
    },
    () => link.abort(),
  );
  return link;
}
