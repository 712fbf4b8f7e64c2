import { connect as connectPlain, isIP, type OnReadOpts, type Socket } from 'node:net';
import { type ConnectionOptions, connect as connectTls } from 'node:tls';
import { quote } from '../../protocol/errors.ts';
import { badOption } from '../../src/channel/options.ts';
import type { Channel } from '../../src/channel/types.ts';
import { defaultCodec } from '../../src/codec/codec.ts';
import { CLIENT_OPTIONS, type ClientOptions, openClient } from '../internal/network/client.ts';
import { connectError, type Dial, whenConnected } from '../internal/network/dial.ts';
import { type Address, withTls } from '../internal/network/listener.ts';
import { networkSettings } from '../internal/network/options.ts';
import { directSocket } from '../internal/streams/socket-transport.ts';
import { inletFor } from '../internal/streams/tls-inlet.ts';
import { paddedName } from './abstract.ts';
import { ADDRESS_OPTIONS, type AddressOptions, socketAddress } from './address.ts';

/** The options of `connect`. */
export interface ConnectOptions<In = unknown> extends ClientOptions<In>, AddressOptions {
  /** `true`, or the options of `tls.connect`, such as `ca`. */
  tls?: boolean | ConnectionOptions;
}

/**
 * Connects to a server made by `listen`, and resolves when it has let this client in.
 *
 * @example
 * const channel = await connect({ host: 'example.com', port: 7000, reconnect: true });
 * await channel.send({ at: new Date() });
 */
export async function connect<Out = unknown, In = Out>(options: ConnectOptions<In>): Promise<Channel<Out, In>> {
  const settings = networkSettings(options, [...ADDRESS_OPTIONS, ...CLIENT_OPTIONS], 'connect', defaultCodec);
  const address = socketAddress(options ?? {}, false);
  const { tls = false } = options;
  if (typeof tls !== 'boolean' && (typeof tls !== 'object' || tls === null)) {
    throw badOption('tls', 'true, or the options of tls.connect');
  }
  const secure = tls === true ? {} : tls || undefined;
  const dial = dialer(address, secure);
  const padded = paddedName(address.path);
  if (padded === undefined) return openClient(dial, settings, options);
  const dialPadded = dialer({ path: padded }, secure);
  const dialEither: Dial = (...args) =>
    dial(...args).catch((error) => dialPadded(...args).catch(() => Promise.reject(error)));
  return openClient(dialEither, settings, options);
}

function dialer(address: Address, tls: ConnectionOptions | undefined): Dial {
  const { host, port, path } = address;
  const target = path === undefined ? quote(`${host}:${port}`) : quote(path, 200);
  const open = (onread: OnReadOpts): Socket => {
    const where = path === undefined ? { host, port, onread } : { path, onread };
    if (!tls) return connectPlain(where);
    return withTls(() => connectTls({ servername: host && !isIP(host) ? host : undefined, ...tls, ...where }));
  };
  return async (signal) => {
    const { socket, transport } = directSocket(open, inletFor(tls !== undefined));
    await whenConnected(
      signal,
      (settle) => {
        socket.once(tls ? 'secureConnect' : 'connect', () => settle());
        socket.once('error', (cause) => settle(connectError(target, cause)));
      },
      () => socket.destroy(),
    );
    socket.setNoDelay(true);
    return transport;
  };
}
