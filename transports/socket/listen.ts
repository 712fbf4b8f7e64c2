import { createServer, type Socket } from 'node:net';
import { createServer as createTlsServer, type TlsOptions } from 'node:tls';
import { defaultCodec } from '../../src/codec/codec.ts';
import {
  addressOf,
  isClusterWorker,
  Listener,
  type Peer,
  peerOf,
  publicServer,
  type Server,
  serverTls,
  withTls,
} from '../internal/network/listener.ts';
import { networkSettings } from '../internal/network/options.ts';
import { ChannelServer, type OnChannel, SERVER_OPTIONS, type ServerOptions } from '../internal/network/server.ts';
import { SocketTransport } from '../internal/streams/socket-transport.ts';
import { bindPaddedName } from './abstract.ts';
import { ADDRESS_OPTIONS, type AddressOptions, socketAddress } from './address.ts';
import { bindPath } from './unix.ts';

/** The options of `listen`. */
export interface ListenOptions<In = unknown, User = unknown> extends ServerOptions<Peer, In, User>, AddressOptions {
  /** The options of `tls.createServer`, such as `key` and `cert`. */
  tls?: TlsOptions;
}

/**
 * Starts a server, which calls `onChannel` for each client that it lets in.
 *
 * @example
 * const server = await listen({ port: 7000 }, (channel) => {
 *   channel.onMessage((message) => channel.send(message));
 * });
 */
export async function listen<Out = unknown, In = Out, User = unknown>(
  options: ListenOptions<In, User> = {},
  onChannel: OnChannel<Peer, Out, In, User>,
): Promise<Server> {
  const settings = networkSettings(options, [...ADDRESS_OPTIONS, ...SERVER_OPTIONS], 'listen', defaultCodec);
  const address = socketAddress(options, true);
  const channels = new ChannelServer(settings, options, onChannel, isClusterWorker());
  const onSocket = (socket: Socket): void => {
    socket.setNoDelay(true);
    channels.admit(new SocketTransport(socket), peerOf(socket));
  };
  const tls = serverTls(options.tls, settings.handshakeTimeout);
  const server = tls ? withTls(() => createTlsServer(tls, onSocket)) : createServer(onSocket);
  const listener = new Listener(server, channels);
  if (tls) listener.waitForTls();
  await (address.path === undefined ? listener.bind(address) : bindPath(listener, address.path));
  const closeAlias = await bindPaddedName(server, address.path).catch(async (error) => {
    await listener.close(() => channels.close());
    throw error;
  });
  return publicServer(
    channels,
    () => addressOf(server),
    (closeOptions) => {
      closeAlias();
      return listener.close(() => channels.close(closeOptions));
    },
  );
}
