// What the socket and WebSocket servers share in Node: addresses, peers, and the life of the listening socket.
import { once } from 'node:events';
import type { ListenOptions, Server as NetServer, Socket } from 'node:net';
import type { PeerCertificate, TLSSocket, TlsOptions } from 'node:tls';
import { CablegramError, reasonOf } from '../../../protocol/errors.ts';
import { badOption, closeTimeout } from '../../../src/channel/options.ts';

export type Address =
  | { readonly host: string; readonly port: number; readonly path?: undefined }
  | { readonly path: string; readonly host?: undefined; readonly port?: undefined };

export interface Server extends AsyncDisposable {
  readonly address: Address;
  /** Stops listening, and closes every channel in order. `timeout` is given to each channel's `close`. */
  close(options?: { timeout?: number }): Promise<void>;
}

export interface Peer {
  /** The client's IP address and port. Absent on a Unix socket or a pipe. */
  readonly address?: string;
  readonly port?: number;
  /** The certificate that a TLS client showed. */
  readonly certificate?: PeerCertificate;
  /** Over TLS, whether that certificate was verified. */
  readonly authorized?: boolean;
}

export const LOOPBACK = '127.0.0.1';
/** Node's default of 511 makes a burst of clients wait a second to try again. */
const BACKLOG = 4096;

export function peerOf(socket: Socket): Peer {
  const peer = { address: socket.remoteAddress, port: socket.remotePort };
  if (!('encrypted' in socket)) return peer;
  const certificate = (socket as TLSSocket).getPeerCertificate();
  const { authorized } = socket as TLSSocket;
  return { ...peer, certificate: certificate?.raw ? certificate : undefined, authorized };
}

export function tcpAddress(host: unknown = LOOPBACK, port: unknown, leastPort: number): { host: string; port: number } {
  if (typeof host !== 'string' || host === '') throw badOption('host', 'a host name or an IP address');
  if (typeof port !== 'number' || !Number.isInteger(port) || port < leastPort || port > 65_535) {
    throw badOption('port', `a whole number from ${leastPort} to 65535`);
  }
  return { host, port };
}

/** A server that is not listening has port 0. */
export function addressOf(server: NetServer): Address {
  const address = server.address();
  if (typeof address === 'string') return { path: address };
  return { host: address?.address ?? LOOPBACK, port: address?.port ?? 0 };
}

/** Checks a server's `tls` option, and gives its handshake our time limit. */
export function serverTls(tls: TlsOptions | undefined | false, handshakeTimeout: number): TlsOptions | undefined {
  if (tls === undefined || tls === false) return undefined;
  if (typeof tls !== 'object' || tls === null) throw badOption('tls', 'the options of tls.createServer');
  return { handshakeTimeout: Math.min(handshakeTimeout, 2 ** 31 - 1), ...tls };
}

/** Runs `make`, which may throw because of the user's `tls` option. */
export function withTls<Made>(make: () => Made): Made {
  try {
    return make();
  } catch (cause) {
    throw new CablegramError('BAD_OPTION', `The tls option cannot be used: ${reasonOf(cause)}`, { cause });
  }
}

/** A listening socket of our own, and its connections. */
export class Listener {
  private readonly server: NetServer;
  private readonly sockets = new Set<Socket>();
  private readonly report: (error: CablegramError, socket?: Socket) => void;

  constructor(server: NetServer, report: (error: CablegramError, socket?: Socket) => void) {
    this.server = server;
    this.report = report;
    server.on('connection', (socket) => {
      this.sockets.add(socket);
      socket.once('close', () => this.sockets.delete(socket));
    });
    server.on('tlsClientError', (cause: Error, socket: Socket) => {
      report(new CablegramError('REFUSED', `A client's TLS handshake failed: ${reasonOf(cause)}`, { cause }), socket);
      socket.destroy();
    });
  }

  async bind(where: ListenOptions): Promise<void> {
    try {
      await once(this.server.listen({ ...where, backlog: BACKLOG }), 'listening');
    } catch (cause) {
      throw new CablegramError('IO', `Cannot listen: ${reasonOf(cause)}`, { cause });
    }
    this.server.on('error', (cause) => {
      this.report(new CablegramError('IO', `Cannot accept a connection: ${reasonOf(cause)}`, { cause }));
    });
  }

  /** Stops listening, waits for `closeChannels`, and drops the connections that never had a channel. */
  async close(closeChannels: () => Promise<void>): Promise<void> {
    const closed = new Promise((resolve) => this.server.close(resolve));
    await closeChannels();
    for (const socket of this.sockets) socket.destroy();
    await closed;
  }
}

/** The public face of a server. `close` is run once, however often it is asked for. */
export function publicServer(address: () => Address, close: (options: { timeout: number }) => Promise<void>): Server {
  let closing: Promise<void> | undefined;
  let lastAddress: Address | undefined;
  const server: Server = {
    get address() {
      return lastAddress ?? address();
    },
    async close(options) {
      const timeout = closeTimeout(options);
      lastAddress ??= address();
      closing ??= close({ timeout });
      await closing;
    },
    [Symbol.asyncDispose]: () => server.close(),
  };
  return server;
}
