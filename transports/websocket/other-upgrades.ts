// Requests that offer an upgrade to something other than a WebSocket. Java's client and `curl --http2` offer h2c with
// every request. A server may ignore the offer (RFC 9110, 7.8), and Node does, until it has an `upgrade` listener.
import type { Server as HttpServer, IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { hangUp } from '../internal/network/listener.ts';
import { IS_NODE, serveHttp } from '../internal/streams/node-internals.ts';
import { refusal } from './refusal.ts';

/** Node keeps this many headers of a request, unless the server has a `maxHeadersCount`. */
const USUAL_HEADERS_COUNT = 1000;

export const offersWebSocket = ({ headers }: IncomingMessage): boolean => /\bwebsocket\b/i.test(headers.upgrade ?? '');

/** Has the server read the request again, without its `Upgrade` header. Returns `false` where that cannot be done. */
export function serveWithoutUpgrade(
  server: HttpServer,
  request: IncomingMessage,
  socket: Socket,
  head: Buffer,
): boolean {
  if (!IS_NODE || socket !== request.socket) return false;
  const { method, url, httpVersion, rawHeaders } = request;
  // If Node has dropped the header that gives the body's length, the body would be read as another request.
  if (rawHeaders.length / 2 >= ((server.maxHeadersCount ?? USUAL_HEADERS_COUNT) || Infinity)) {
    hangUp(socket, refusal(431));
    return true;
  }
  let text = `${method} ${url} HTTP/${httpVersion}\r\n`;
  for (let i = 0; i < rawHeaders.length; i += 2) {
    if (rawHeaders[i].toLowerCase() !== 'upgrade') text += `${rawHeaders[i]}:${rawHeaders[i + 1]}\r\n`;
  }
  socket.unshift(Buffer.concat([Buffer.from(`${text}\r\n`, 'latin1'), head]));
  serveHttp(server, socket);
  return true;
}

interface Deciding {
  shouldUpgradeCallback?(request: IncomingMessage): boolean;
}

/**
 * Newer versions of Node ask before they take a request for an upgrade, which saves reading it twice. This says no
 * where `isOrdinary` holds, until the returned function is called.
 */
export function declineUpgrades(server: HttpServer, isOrdinary: (request: IncomingMessage) => boolean): () => void {
  const deciding = server as Deciding;
  const { shouldUpgradeCallback: earlier } = deciding;
  let isActive = true;
  const decide = (request: IncomingMessage): boolean =>
    !(isActive && isOrdinary(request)) && Boolean(earlier?.call(server, request));
  if (earlier) deciding.shouldUpgradeCallback = decide;
  return () => {
    isActive = false;
    if (deciding.shouldUpgradeCallback === decide) deciding.shouldUpgradeCallback = earlier;
  };
}
