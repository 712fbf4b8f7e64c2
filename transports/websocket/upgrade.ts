// The opening handshake of RFC 6455, at both ends.
import { createHash, randomBytes } from 'node:crypto';
import type { ClientRequest, IncomingMessage } from 'node:http';
import { isIP, connect as netConnect, type Socket } from 'node:net';
import { type ConnectionOptions, connect as tlsConnect } from 'node:tls';
import { CablegramError, reasonOf } from '../../protocol/errors.ts';
import { builtin } from '../internal/builtin.ts';
import { connectError, whenConnected } from '../internal/network/dial.ts';
import { brokenWebSocket } from './frames.ts';
import { NodeWebSocket } from './node-socket.ts';
import { PROTOCOL_NAME } from './protocols.ts';
import { readRefusal } from './refusal.ts';
import type { WebSocketTransport } from './transport.ts';
import { showUrl } from './url.ts';

const KEY_SUFFIX = '258EAFA5-E914-47DA-95CA-C5AB0DC85B11';
const KEY = /^[+/0-9A-Za-z]{22}==$/;

const acceptKey = (key: string): string =>
  createHash('sha1')
    .update(key + KEY_SUFFIX)
    .digest('base64');

export const namesIn = (list: string | undefined): string[] => list?.split(',').map((name) => name.trim()) ?? [];

/** The subprotocols that a client offers. */
export const protocolsOf = ({ headers }: IncomingMessage): string[] => namesIn(headers['sec-websocket-protocol']);

/** What is wrong with an upgrade request, if anything. */
export function upgradeProblem(request: IncomingMessage): string | undefined {
  const { method, headers } = request;
  if (method !== 'GET') return 'its method is not GET';
  if (headers.upgrade?.toLowerCase() !== 'websocket') return 'it is not for a WebSocket';
  if (!KEY.test(headers['sec-websocket-key'] ?? '')) return 'its Sec-WebSocket-Key is missing or invalid';
  if (!['13', '8'].includes(headers['sec-websocket-version'] ?? '')) return 'its Sec-WebSocket-Version is not 13';
  return protocolsOf(request).every((name) => PROTOCOL_NAME.test(name)) ? undefined : 'it names an invalid subprotocol';
}

/** Answers a request that has no `upgradeProblem`. */
export type AcceptUpgrade = (
  upgrade: { request: IncomingMessage; socket: Socket; head: Buffer; protocol: string | undefined },
  onLink: (link: WebSocketTransport) => void,
) => void;

export const acceptUpgrade: AcceptUpgrade = ({ request, socket, head, protocol }, onLink) => {
  const key = acceptKey(request.headers['sec-websocket-key'] as string);
  const headers = ['Upgrade: websocket', 'Connection: Upgrade', `Sec-WebSocket-Accept: ${key}`];
  if (protocol) headers.push(`Sec-WebSocket-Protocol: ${protocol}`);
  socket.write(`HTTP/1.1 101 Switching Protocols\r\n${headers.join('\r\n')}\r\n\r\n`);
  onLink(new NodeWebSocket(socket, head, false, protocol));
};

/** What a client asks for. */
export interface UpgradeRequest {
  /** A `ws:` or `wss:` URL. */
  readonly url: URL;
  readonly headers: Record<string, string>;
  readonly tls: ConnectionOptions | undefined;
}

/** Opens a WebSocket that has our own framing. */
export async function requestUpgrade(
  { url, headers, tls }: UpgradeRequest,
  signal: AbortSignal,
): Promise<WebSocketTransport> {
  const key = randomBytes(16).toString('base64');
  const request = await startRequest(url, headers, tls, key);
  let link: NodeWebSocket | undefined;
  await whenConnected(
    signal,
    (settle) => {
      let isRefused = false;
      request.on('error', (cause) => isRefused || settle(connectError(showUrl(url), cause)));
      request.once('response', (response) => {
        isRefused = true;
        readRefusal(url, response).then(settle);
      });
      request.once('upgrade', (response, socket, head) => {
        link = new NodeWebSocket(socket, head, true, response.headers['sec-websocket-protocol']);
        const problem = responseProblem(response, key, request.getHeader('sec-websocket-protocol'));
        settle(problem ? brokenWebSocket(problem) : undefined);
      });
      request.end();
    },
    () => (link ? link.abort() : request.destroy()),
  );
  return link as NodeWebSocket;
}

/** What is wrong with a server's answer to an upgrade request, if anything. */
function responseProblem({ headers }: IncomingMessage, key: string, offered: unknown = ''): string | undefined {
  if (headers['sec-websocket-accept'] !== acceptKey(key) || headers.upgrade?.toLowerCase() !== 'websocket') {
    return 'it did not accept the upgrade with the right key';
  }
  if (headers['sec-websocket-extensions']) return 'it chose an extension';
  const chosen = headers['sec-websocket-protocol'];
  return chosen && !namesIn(String(offered)).includes(chosen)
    ? 'it chose a subprotocol that was not offered'
    : undefined;
}

async function startRequest(
  url: URL,
  headers: Record<string, string>,
  tls: ConnectionOptions | undefined,
  key: string,
): Promise<ClientRequest> {
  const isSecure = url.protocol === 'wss:';
  const send = isSecure ? (await import('node:https')).request : builtin('node:http').request;
  const own = { Connection: 'Upgrade', Upgrade: 'websocket', 'Sec-WebSocket-Version': '13', 'Sec-WebSocket-Key': key };
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const defaultPort = isSecure ? 443 : 80;
  const target = { host, port: Number(url.port) || defaultPort };
  // With a connection of its own the request uses no agent, so what the application has done to the global one cannot matter.
  const createConnection = (): Socket =>
    isSecure ? tlsConnect({ ...target, servername: isIP(host) ? '' : host, ...tls }) : netConnect(target);
  try {
    return send(url.href.replace('ws', 'http'), {
      createConnection,
      defaultPort,
      ...tls,
      headers: { ...headers, ...own },
    });
  } catch (cause) {
    throw new CablegramError('BAD_OPTION', `The headers or tls option cannot be used: ${reasonOf(cause)}`, { cause });
  }
}
