import { createServer, type Socket } from 'node:net';
import { createServer as createTlsServer, type TlsOptions } from 'node:tls';
import {
  addressOf,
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
import { ADDRESS_OPTIONS, type AddressOptions, socketAddress } from './address.ts';
import { bindPath } from './unix.ts';

export interface ListenOptions<In = unknown> extends ServerOptions<Peer, In>, AddressOptions {
  /** The options of `tls.createServer`, such as `key` and `cert`. */
  tls?: TlsOptions;
}

/** Starts a server, which calls `onChannel` for each client that it lets in. */
export async function listen<Out = unknown, In = Out>(
  options: ListenOptions<In> = {},
  onChannel: OnChannel<Peer, Out, In>,
): Promise<Server> {
  const settings = networkSettings(options, [...ADDRESS_OPTIONS, ...SERVER_OPTIONS], 'listen');
  const address = socketAddress(options, true);
  const channels = new ChannelServer(settings, options, onChannel);
  const onSocket = (socket: Socket): void => {
    socket.setNoDelay(true);
    channels.admit(new SocketTransport(socket), peerOf(socket));
  };
  const tls = serverTls(options.tls, settings.handshakeTimeout);
  const server = tls ? withTls(() => createTlsServer(tls, onSocket)) : createServer(onSocket);
  const listener = new Listener(server, (error, socket) => channels.report(error, socket && peerOf(socket)));
  await (address.path === undefined ? listener.bind(address) : bindPath(listener, address.path));
  return publicServer(
    () => addressOf(server),
    (closeOptions) => listener.close(() => channels.close(closeOptions)),
  );
}
