// Opens the transport that an address names. Each is loaded only when it is needed.

import { CablegramError } from '../protocol/errors.ts';
import type { Channel } from '../src/channel/types.ts';
import type { Codec } from '../src/codec/codec.ts';
import type { Peer } from '../transports/internal/network/listener.ts';
import { type Address, showHost } from './address.ts';
import { FORMATS, type OwnFormat } from './formats.ts';

export interface TransportOptions {
  format: OwnFormat;
  token?: string;
  baud: number;
  origin?: string[];
}

export interface Watcher {
  /** `peer` is the client's address, where it has one. */
  onChannel(channel: Channel, peer?: string): void;
  onError(error: CablegramError, peer?: string): void;
}

export async function connectTo(address: Address, codec: Codec, options: TransportOptions): Promise<Channel> {
  const { token, baud: baudRate } = options;
  const common = { codec, format: FORMATS[options.format] };
  switch (address.kind) {
    case 'socket': {
      const { connect } = await import('../transports/socket/index.ts');
      return connect({ ...common, ...address.where, token, tls: address.secure });
    }
    case 'websocket': {
      const { connect } = await import('../transports/websocket/index.ts');
      return connect(address.url, { ...common, token });
    }
    case 'serial': {
      const { connect } = await import('../transports/serial/index.ts');
      return connect({ ...common, path: address.path, baudRate });
    }
  }
}

/** Starts a server. Its `address` is one that `send` takes. */
export async function serve(
  address: Exclude<Address, { kind: 'serial' }>,
  codec: Codec,
  { format, token, origin: origins }: TransportOptions,
  watcher: Watcher,
): Promise<{ address: string; close(): Promise<void> }> {
  if (address.secure) throw new CablegramError('BAD_OPTION', 'listen has no certificate, so it takes no TLS address');
  const nameOf = (peer?: Peer) => peer?.address && showHost(peer.address, peer.port);
  const onChannel = (channel: Channel, peer: Peer) => watcher.onChannel(channel, nameOf(peer));
  const onError = (error: CablegramError, peer?: Peer) => watcher.onError(error, nameOf(peer));
  const common = { codec, format: FORMATS[format], token, onError };

  if (address.kind === 'socket') {
    const { listen } = await import('../transports/socket/index.ts');
    const server = await listen({ ...common, ...address.where }, onChannel);
    const { host, port, path } = server.address;
    return { address: host === undefined ? `unix:${path}` : `tcp://${showHost(host, port)}`, close: server.close };
  }
  const { listen } = await import('../transports/websocket/index.ts');
  const { hostname, port, pathname } = address.url;
  const where = { host: hostname.replace(/^\[|\]$/g, ''), port: Number(port || 80) };
  const server = await listen(
    { ...common, ...where, path: pathname === '/' ? undefined : pathname, origins },
    onChannel,
  );
  return { address: `ws://${hostname}:${server.address.port}${pathname}`, close: server.close };
}
