// ws can follow redirects, but it would take the token along, which is not in a header, and it follows them to a Unix
// socket too.
import { CablegramError } from '../../protocol/errors.ts';
import { withVerdict } from '../../protocol/refusal.ts';
import { refusedUpgrade } from './refusal.ts';
import type { WebSocketTransport } from './transport.ts';
import type { UpgradeRequest } from './upgrade.ts';
import { showUrl, webSocketUrl } from './url.ts';

const MAX_REDIRECTS = 10;
const REDIRECTS = [301, 302, 303, 307, 308];

/** Calls `open` for the request, and again for each redirect. Another origin gets no headers, and no client with a token. */
export async function followRedirects(
  first: UpgradeRequest,
  hasToken: boolean,
  open: (request: UpgradeRequest) => Promise<WebSocketTransport>,
): Promise<WebSocketTransport> {
  let request = first;
  for (let count = 0; ; count++) {
    try {
      return await open(request);
    } catch (error) {
      const response = refusedUpgrade(error);
      const location = response?.headers.location;
      if (location === undefined || !REDIRECTS.includes(response?.status ?? 0)) throw error;
      const { url: from, tls } = request;
      const refused = (why: string): CablegramError =>
        new CablegramError('REFUSED', `${showUrl(from)} redirects ${why}`, { cause: response });
      const url = targetOf(location, from);
      if (!url) throw refused('to something that is not a WebSocket URL');
      if (count === MAX_REDIRECTS) throw refused(`again, after ${MAX_REDIRECTS} redirects`);
      if (from.protocol === 'wss:' && url.protocol === 'ws:') throw refused(`to ${showUrl(url)}, which has no TLS`);
      if (url.origin === from.origin) {
        if (!url.username && !url.password) Object.assign(url, { username: from.username, password: from.password });
        request = { ...request, url };
      } else if (hasToken) {
        const advice = 'the token is not shown to another origin; connect there yourself if you trust it';
        throw withVerdict(refused(`to ${showUrl(url)}, and ${advice}`), 'refused');
      } else {
        const { servername: _, ...forAnyHost } = tls ?? {};
        request = { url, headers: {}, tls: tls && forAnyHost };
      }
    }
  }
}

function targetOf(location: string, from: URL): URL | undefined {
  try {
    return webSocketUrl(new URL(location, from));
  } catch {
    return undefined;
  }
}
