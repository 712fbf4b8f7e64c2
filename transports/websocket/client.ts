// What `connect` is in Node and in a browser alike.

import { CablegramError } from '../../protocol/errors.ts';
import { badOption } from '../../src/channel/options.ts';
import type { Channel } from '../../src/channel/types.ts';
import { defaultCodec } from '../../src/codec/codec.ts';
import { CLIENT_OPTIONS, type ClientOptions, openClient } from '../internal/network/client.ts';
import { type Dial, whenConnected } from '../internal/network/dial.ts';
import { type NetworkSettings, networkSettings } from '../internal/network/options.ts';
import { type SocketFacts, socketFacts } from './details.ts';
import { ForeignWebSocket, type WebSocketLike } from './foreign-socket.ts';
import { type PlainFormat, PlainTransport, plainFormat } from './plain.ts';
import type { WebSocketTransport } from './transport.ts';

export interface WebSocketClientOptions<In = unknown> extends ClientOptions<In> {
  /**
   * Speaks to a server that does not run Cablegram, with one message in each WebSocket message: `'json'`, or a format
   * such as `msgpack`. It excludes `reconnect` and `format`. In Node, `token` goes in an `Authorization: Bearer` header.
   */
  plain?: PlainFormat;
  /** Subprotocols to offer, best first. A server that agrees to none of them is `REFUSED`. */
  protocols?: readonly string[];
}

/** What a plain client tells the server as it connects. */
export interface PlainRequest {
  /** The name of its format, to be offered as a subprotocol. Our server has no other way to know a silent client's. */
  readonly format: string;
  /** A token for the `Authorization` header. */
  readonly bearer: string | undefined;
}

/** Opens a WebSocket. If the server will not have a plain client's subprotocol, it tries again without. */
export type OpenWebSocket = (signal: AbortSignal, plain?: PlainRequest) => Promise<WebSocketTransport>;

/** `opener` is called once the options have been checked. */
export async function openWebSocketClient<Out, In>(
  options: WebSocketClientOptions<In> | undefined,
  ownNames: readonly string[],
  opener: (settings: NetworkSettings) => OpenWebSocket,
): Promise<Channel<Out, In>> {
  const names = [...CLIENT_OPTIONS, 'plain', ...ownNames];
  const format = options?.plain === undefined ? undefined : plainFormat(options.plain);
  if (format && (options?.reconnect || options?.format))
    throw badOption('With plain, each of reconnect and format', 'left out');
  const settings = networkSettings(format ? { ...options, format } : options, names, 'connect', defaultCodec);
  const open = opener(settings);
  const { maxQueuedBytes } = settings;
  const facts: SocketFacts = {};
  const dial: Dial = async (signal, bearer) => {
    const link = await open(signal, format && { format: format.name, bearer });
    facts.protocol = link.protocol;
    facts.plain = format && new PlainTransport(link, { format, maxQueuedBytes });
    return facts.plain ?? link;
  };
  const channel = await openClient<Out, In>(dial, settings, options);
  socketFacts.set(channel, facts);
  return channel;
}

/** The full entry and `cablegram/lite` each have one, with their own codec. */
export type OpenClient = typeof openWebSocketClient;

/** Waits for a socket that hides why it could not connect. */
export async function whenOpen(
  socket: WebSocketLike,
  target: string,
  signal: AbortSignal,
): Promise<WebSocketTransport> {
  const link = new ForeignWebSocket(socket);
  await whenConnected(
    signal,
    (settle) => {
      const fail = (): void => {
        const causes = "the server is not there, refuses the upgrade, or lacks this page's origin among its origins";
        settle(new CablegramError('REFUSED', `Cannot connect to ${target}: ${causes}`));
      };
      socket.addEventListener('open', () => settle());
      socket.addEventListener('error', fail);
      socket.addEventListener('close', fail);
    },
    () => link.abort(),
  );
  return link;
}
