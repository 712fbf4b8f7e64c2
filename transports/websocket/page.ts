// A client on the built-in WebSocket, which heeds what the browser tells its page.
import { CablegramError } from '../../protocol/errors.ts';
import type { FramedChannel } from '../../src/channel/channel.ts';
import { badOption } from '../../src/channel/options.ts';
import { Watchdog } from '../../src/channel/timers.ts';
import type { Channel } from '../../src/channel/types.ts';
import { connectError } from '../internal/network/dial.ts';
import type { NetworkSettings } from '../internal/network/options.ts';
import { onUnload, onWake } from '../internal/network/page.ts';
import { type OpenClient, type OpenWebSocket, type WebSocketClientOptions, whenOpen } from './client.ts';
import { noProtocol, protocolList } from './protocols.ts';
import type { WebSocketTransport } from './transport.ts';
import { showUrl, webSocketUrl } from './url.ts';

/** How long a probe waits with `reconnect`, where a false alarm costs only a new connection. */
const PROBE_MS = 1500;

interface Connection {
  readonly socket: WebSocket;
  readonly link: WebSocketTransport;
}

/** The body of `connect` in a browser. */
export async function connectInPage<Out, In>(
  openClient: OpenClient,
  url: string | URL,
  options: WebSocketClientOptions<In> | undefined,
): Promise<Channel<Out, In>> {
  let present: Connection;
  const open = (): OpenWebSocket =>
    opener(webSocketUrl(url), protocolList(options?.protocols), (connection) => {
      present = connection;
    });
  const channel = (await openClient(options, ['protocols'], open)) as FramedChannel<Out, In>;
  const { heartbeat, handshakeTimeout } = channel.settings as NetworkSettings;
  const patience = options?.reconnect ? PROBE_MS : handshakeTimeout;
  // A page cannot ping a plain server.
  if (heartbeat && options?.plain === undefined) channel.closed.then(onWake(() => probe(channel, present, patience)));
  // The browser closes the socket with 1001, as a proxy does that restarts, so the server would keep the channel.
  if (options?.reconnect) channel.closed.then(onUnload(() => channel.abort('the page was closed')));
  return channel;
}

/** Gives the connection up unless something arrives on it within `ms`. */
function probe(channel: Pick<FramedChannel, 'ping'>, { socket, link }: Connection, ms: number): void {
  if (socket.readyState !== socket.OPEN) return;
  const deadline = Watchdog.deadline(ms, () =>
    link.fail(new CablegramError('TIMEOUT', `The server did not answer in ${ms} ms, and is taken for dead`)),
  );
  socket.addEventListener('message', () => deadline.stop(), { once: true });
  channel.ping();
}

function opener(url: URL, protocols: string[], onOpen: (connection: Connection) => void): OpenWebSocket {
  const open = async (signal: AbortSignal, offer?: string | string[]): ReturnType<OpenWebSocket> => {
    let socket: WebSocket;
    try {
      socket = offer === undefined ? new WebSocket(url) : new WebSocket(url, offer);
    } catch (cause) {
      throw connectError(showUrl(url), cause);
    }
    const link = await whenOpen(socket, showUrl(url), signal);
    onOpen({ socket, link });
    return link;
  };
  return async (signal, plain) => {
    if (plain?.bearer !== undefined) throw badOption('In a browser, with plain, token', 'left out: put it in the URL');
    if (protocols.length > 0) {
      const link = await open(signal, protocols);
      if (link.protocol) return link;
      link.abort();
      throw noProtocol(`${showUrl(url)} agreed to`, protocols);
    }
    // A browser drops a server that ignores the offer, as most do that speak JSON.
    if (plain === undefined || plain.format === 'json') return open(signal);
    try {
      return await open(signal, plain.format);
    } catch {
      signal.throwIfAborted();
      return open(signal);
    }
  };
}
