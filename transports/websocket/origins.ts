import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { badOption } from '../../src/channel/options.ts';
import { isTls } from '../internal/network/listener.ts';

const isLoopback = (address = ''): boolean => address === '::1' || /^(::ffff:)?127\./.test(address);

const parse = (url: string): URL | undefined => (URL.canParse(url) ? new URL(url) : undefined);

/** Checks the `origins` option, and returns its entries as a browser would send them. */
export function originList(origins: readonly string[] = []): string[] {
  const expected = "an array of origins such as 'https://example.com', or ['*'] for every page";
  if (!Array.isArray(origins)) throw badOption('origins', expected);
  return origins.map((origin) => {
    if (origin === '*' || origin === 'null') return origin;
    const url = typeof origin === 'string' ? parse(origin) : undefined;
    if (!url?.host || url.host.includes('*') || url.pathname.length > 1) throw badOption('origins', expected);
    return `${url.protocol}//${url.host}`;
  });
}

/** A request with no origin is not from a web page. `ownToo` lets in pages from the server that the request was made to. */
export function originAllowed(request: IncomingMessage, origins: readonly string[], ownToo: boolean): boolean {
  const origin = request.headers.origin ?? (request.headers['sec-websocket-origin'] as string | undefined);
  if (origin === undefined || origins.includes(origin) || origins.includes('*')) return true;
  return ownToo && isOwnOrigin(request, origin);
}

function isOwnOrigin({ headers, socket }: IncomingMessage, origin: string): boolean {
  const page = parse(origin);
  // A plain server may stand behind a proxy that speaks TLS, but a TLS server has no plain pages.
  if (!page || !(page.protocol === 'https:' || (page.protocol === 'http:' && !isTls(socket)))) return false;
  if (page.host !== parse(`${page.protocol}//${headers.host}`)?.host) return false;
  // Any site can point its own name at 127.0.0.1, so on plain loopback only names that no site owns count.
  if (isTls(socket) || !isLoopback(socket.localAddress)) return true;
  return /(^|\.)localhost$/.test(page.hostname) || isIP(page.hostname.replace(/^\[|\]$/g, '')) !== 0;
}
