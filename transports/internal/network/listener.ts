// What the socket and WebSocket servers share in Node: addresses, peers, and the life of the listening socket.

import { once } from 'node:events';
import type { ListenOptions, Server as NetServer, Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { PeerCertificate, TLSSocket, TlsOptions } from 'node:tls';
import { CablegramError, reasonOf } from '../../../protocol/errors.ts';
import { badOption, closeTimeout } from '../../../src/channel/options.ts';
import { ignore } from '../../../src/channel/promises.ts';
import { type ServerStats, withStats } from '../../../src/channel/stats.ts';
import { IS_NODE, tcpOf } from '../streams/node-internals.ts';
import type { PendingConnections } from './bounds.ts';
import type { ServerCloseOptions } from './retry.ts';
import type { Credentials } from './server.ts';

/** Where a server listens: a host and a port, or the path of a Unix socket or a Windows pipe. */
export type Address =
  | { readonly host: string; readonly port: number; readonly path?: undefined }
  | { readonly path: string; readonly host?: undefined; readonly port?: undefined };

/** What `listen` gives. `await using` closes it. */
export interface Server extends AsyncDisposable {
  /** Where it listens, with the port that the system chose if you gave none. */
  readonly address: Address;
  /** Stops listening, and closes every channel gracefully. The options are given to each channel's `close`. */
  close(options?: ServerCloseOptions): Promise<void>;
}

/** A client, as its server sees it. */
export interface Peer extends Credentials {
  /** The client's IP address. Absent on a Unix socket or a pipe. */
  readonly address?: string;
  /** The client's port. */
  readonly port?: number;
  /** The certificate that a TLS client showed. */
  readonly certificate?: PeerCertificate;
  /** Over TLS, whether that certificate was verified. */
  readonly authorized?: boolean;
}

export const LOOPBACK = '127.0.0.1';
/** Node's default of 511 makes a burst of clients wait a second to try again. */
const BACKLOG = 4096;

/** `node:cluster` is slow to load, and only a process that was forked can be a worker. */
export const isClusterWorker = (): boolean =>
  process.send !== undefined &&
  (process.getBuiltinModule?.('node:cluster') as { isWorker?: boolean })?.isWorker === true;

export const isTls = (socket: Socket): boolean => (socket as TLSSocket).encrypted === true;

export function peerOf(socket: Socket): Peer {
  const peer = { address: socket.remoteAddress, port: socket.remotePort };
  if (!isTls(socket)) return peer;
  const certificate = (socket as TLSSocket).getPeerCertificate?.();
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

/** How long a refused client may take to read why. Closing sooner would reset the connection, and lose that. */
const LINGER_MS = 1000;

/** Sends the last words, if any, and frees the socket. */
export function hangUp(socket: Duplex, lastWords?: string): void {
  socket.on('error', ignore);
  if (lastWords === undefined || !socket.writable) {
    socket.destroy();
    return;
  }
  socket.resume().end(lastWords);
  setTimeout(() => socket.destroy(), LINGER_MS).unref();
}

interface ListenerOwner {
  readonly pending: PendingConnections;
  refused(error: CablegramError, peer?: Peer): void;
}

/** A listening socket of our own, and its connections. */
export class Listener {
  /** Called as it stops listening. */
  onClosing: () => void = ignore;
  private readonly server: NetServer;
  private readonly owner: ListenerOwner;
  private readonly sockets = new Set<Socket>();
  private readonly waiting = new Map<Socket, (error: CablegramError) => void>();
  private readonly refused = new WeakSet<Socket>();

  constructor(server: NetServer, owner: ListenerOwner) {
    this.server = server;
    this.owner = owner;
    const listener = this;
    // One function for all sockets, since a closure for each is a part of what an idle client costs.
    function onClose(this: Socket): void {
      listener.sockets.delete(this);
      listener.stopWaiting(this);
    }
    server.on('connection', (socket) => this.sockets.add(socket.on('close', onClose)));
    server.on('tlsClientError', (cause: Error, socket: Socket) => {
      const error = new CablegramError('REFUSED', `A client's TLS handshake failed: ${reasonOf(cause)}`, { cause });
      this.stopWaiting(socket);
      if (!this.refused.has(tcpOf(socket))) owner.refused(error, peerOf(socket));
      socket.destroy();
    });
  }

  /** Counts a socket as in the handshake, until `stopWaiting`. If it is refused meanwhile, it is sent `lastWords`. */
  wait(socket: Socket, lastWords?: (error: CablegramError) => string): void {
    const refuse = (error: CablegramError): void => {
      this.waiting.delete(tcpOf(socket));
      this.refused.add(tcpOf(socket));
      this.owner.refused(error, peerOf(socket));
      hangUp(socket, lastWords?.(error));
    };
    this.waiting.set(tcpOf(socket), refuse);
    this.owner.pending.add(refuse);
  }

  /** Counts each new connection as in the handshake until its TLS is set up. */
  waitForTls(): void {
    if (!IS_NODE) return;
    this.server.on('connection', (socket) => this.wait(socket));
    this.server.prependListener('secureConnection', (socket) => this.stopWaiting(socket));
  }

  stopWaiting(socket: Socket): void {
    const refuse = this.waiting.get(tcpOf(socket));
    this.waiting.delete(tcpOf(socket));
    if (refuse) this.owner.pending.delete(refuse);
  }

  async bind(where: ListenOptions): Promise<void> {
    try {
      await once(this.server.listen({ ...where, backlog: BACKLOG }), 'listening');
    } catch (cause) {
      throw new CablegramError('IO', `Cannot listen: ${reasonOf(cause)}`, { cause });
    }
    this.server.on('error', (cause) => {
      this.owner.refused(new CablegramError('IO', `Cannot accept a connection: ${reasonOf(cause)}`, { cause }));
    });
  }

  /** Stops listening, waits for `closeChannels`, and drops the connections that never had a channel. */
  async close(closeChannels: () => Promise<void>): Promise<void> {
    this.onClosing();
    const closed = new Promise((resolve) => this.server.close(resolve));
    await closeChannels();
    for (const socket of this.sockets) socket.destroy();
    // Bun 1.3 never calls back once a server has closed one of its WebSockets.
    if (!process.versions.bun) await closed;
  }
}

/** The public face of a server. `close` is run once, however often it is asked for. */
export function publicServer(
  channels: { stats(): ServerStats },
  address: () => Address,
  close: (options: ServerCloseOptions) => Promise<void>,
): Server {
  let closing: Promise<void> | undefined;
  let lastAddress: Address | undefined;
  const server: Server = {
    get address() {
      return lastAddress ?? address();
    },
    async close(options) {
      const timeout = closeTimeout(options, ['retry']);
      if (typeof (options?.retry ?? false) !== 'boolean') throw badOption('retry', 'true or false');
      lastAddress ??= address();
      closing ??= close({ ...options, timeout });
      await closing;
    },
    [Symbol.asyncDispose]: () => server.close(),
  };
  return withStats(server, () => channels.stats());
}
