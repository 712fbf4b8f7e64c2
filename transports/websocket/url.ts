import { quote } from '../../protocol/errors.ts';
import { badOption } from '../../src/channel/options.ts';

/** The `ws:` or `wss:` URL that the user means. In a page it may be relative. */
export function webSocketUrl(given: string | URL): URL {
  let url: URL | undefined;
  try {
    if (typeof given === 'string' || given instanceof URL) url = new URL(given, globalThis.location?.href);
  } catch {
    // Reported below.
  }
  if (!url || !/^(ws|http)s?:$/.test(url.protocol)) throw badOption('The URL', 'a ws:, wss:, http: or https: URL');
  url.protocol = url.protocol.replace('http', 'ws');
  url.hash = '';
  return url;
}

/** For errors. A URL's password and query may be secret. */
export const showUrl = (url: URL): string => quote(url.origin + url.pathname, 200);
