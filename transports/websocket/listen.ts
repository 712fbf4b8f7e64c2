import type { Server as HttpServer, IncomingMessage, ServerResponse } from 'node:http';
import type { Server as HttpsServer } from 'node:https';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { TlsOptions } from 'node:tls';
import type { CablegramError } from '../../protocol/errors.ts';
import { badOption, checkFunction } from '../../src/channel/options.ts';
import { defaultCodec } from '../../src/codec/codec.ts';
import { builtin } from '../internal/builtin.ts';
import {
  type Address,
  addressOf,
  hangUp,
  isClusterWorker,
  Listener,
  LOOPBACK,
  publicServer,
  type Server,
  serverTls,
  tcpAddress,
  withTls,
} from '../internal/network/listener.ts';
import { networkSettings } from '../internal/network/options.ts';
import { ChannelServer, type OnChannel, SERVER_OPTIONS, type ServerOptions } from '../internal/network/server.ts';
import { attach, type OnUpgrade, pathOf } from './attach.ts';
import { socketFacts } from './details.ts';
import { checkWebSocket, ForeignWebSocket, type WebSocketLike } from './foreign-socket.ts';
import { refusal } from './refusal.ts';
import { type AcceptUpgrade, acceptUpgrade } from './upgrade.ts';
import { peerFor, statusFor, UPGRADE_OPTIONS, type UpgradeOptions, Upgrader, type WebSocketPeer } from './upgrader.ts';
import { type WsSettings, wsAccepter, wsSettings } from './with-ws.ts';

/** The options of `listen`. */
export interface ListenOptions<In = unknown, User = unknown>
  extends ServerOptions<WebSocketPeer, In, User>,
    UpgradeOptions {
  /** Default `127.0.0.1`, which other machines cannot reach. */
  host?: string;
  /** 0 or none means any free port. */
  port?: number;
  /** For `wss:`, the options of `tls.createServer`, such as `key` and `cert`. */
  tls?: TlsOptions;
  /** Your own server to attach to, instead of `host`, `port` and `tls`. It is left open by `close`. */
  server?: HttpServer | HttpsServer;
  /** Listens nowhere: clients come only through `handleUpgrade` and `handleWebSocket`. */
  noServer?: boolean;
  /** The only URL path to answer, such as `/live`. Default: all. */
  path?: string;
  /** With `server`, keeps upgrades to `path` from all of its other `upgrade` listeners, access checks included. */
  exclusive?: boolean;
}

/** What `listen` gives. Its two handlers are for a framework's own route, and apply all options but `path`. */
export interface WebSocketServer extends Server {
  /** Takes over an HTTP upgrade, given the arguments of a Node server's `'upgrade'` event. */
  handleUpgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void;
  /** Takes over a WebSocket that a framework has accepted. Call it before any `await`, or the first message may be lost. */
  handleWebSocket(socket: WebSocketLike, request: IncomingMessage): void;
}

type Channels = Pick<ChannelServer<WebSocketPeer>, 'refused' | 'pending' | 'close' | 'settings' | 'stats'>;

const NAMES = ['host', 'port', 'tls', 'server', 'noServer', 'path', 'exclusive'];

/**
 * Starts a WebSocket server, or attaches to your HTTP server, and calls `onChannel` for each client that it lets in.
 *
 * @example
 * const everyone = new Group();
 * await listen({ port: 8080 }, (channel) => {
 *   everyone.add(channel);
 *   channel.onMessage((message) => everyone.send(message, { except: channel }));
 * });
 */
export async function listen<Out = unknown, In = Out, User = unknown>(
  options: ListenOptions<In, User> = {},
  onChannel: OnChannel<WebSocketPeer, Out, In, User>,
): Promise<WebSocketServer> {
  const names = [...NAMES, ...UPGRADE_OPTIONS, ...SERVER_OPTIONS];
  checkFunction(onChannel, 'onChannel');
  const withFacts: typeof onChannel = (channel, peer) => {
    socketFacts.set(channel, socketFacts.get(peer) ?? {});
    return onChannel(channel, peer);
  };
  const channels = new ChannelServer(
    networkSettings(options, names, 'listen', defaultCodec),
    options,
    withFacts,
    isClusterWorker(),
  );
  checkPlace(options);
  const { server, noServer = false, path, exclusive = false } = options;
  const accept = await accepter(wsSettings(options, channels.settings));
  const upgrader = new Upgrader(channels, accept, options, noServer || !!server, (format) =>
    networkSettings({ ...options, format }, names, 'listen', defaultCodec),
  );
  const handleUpgrade = (request: IncomingMessage, socket: Duplex, head: Buffer = Buffer.alloc(0)): void =>
    upgrader.handleUpgrade(request, socket as Socket, head);
  const handleWebSocket = (socket: WebSocketLike, request: IncomingMessage): void => {
    checkWebSocket(socket, 'handleWebSocket');
    if (!request?.headers || !request.socket) throw badOption("handleWebSocket's second argument", "Node's request");
    upgrader.handleSocket(new ForeignWebSocket(socket), request);
  };
  const handlers = { handleUpgrade, handleWebSocket };
  if (!server && !noServer) return Object.assign(await listenAlone(channels, options, handleUpgrade), handlers);

  const patience = channels.settings.handshakeTimeout / 2;
  const onTaken = (error: CablegramError, request: IncomingMessage): void => channels.refused(error, peerFor(request));
  const detach = server && (await attach({ server, path, exclusive, patience, onUpgrade: handleUpgrade, onTaken }));
  const address = (): Address => (server ? addressOf(server) : { host: LOOPBACK, port: 0 });
  const attached = publicServer(channels, address, (closeOptions) => {
    detach?.();
    return channels.close(closeOptions);
  });
  return Object.assign(attached, handlers);
}

/** Outside Bun, ws gets only the clients that use permessage-deflate. Our own framing bounds memory better. */
async function accepter(settings: WsSettings): Promise<AcceptUpgrade> {
  if (process.versions.bun) return wsAccepter(settings);
  if (!settings.perMessageDeflate) return acceptUpgrade;
  const acceptWithWs = await wsAccepter(settings);
  return (upgrade, onLink) => {
    const isOffered = upgrade.request.headers['sec-websocket-extensions']?.includes('permessage-deflate');
    (isOffered ? acceptWithWs : acceptUpgrade)(upgrade, onLink);
  };
}

function checkPlace({ server, noServer = false, exclusive = false, path, host, port, tls }: ListenOptions): void {
  if (path !== undefined && !(typeof path === 'string' && /^\/[^?#]*$/.test(path))) {
    throw badOption('path', "the path of a URL, such as '/live'");
  }
  if (typeof noServer !== 'boolean') throw badOption('noServer', 'true or false');
  if (typeof exclusive !== 'boolean') throw badOption('exclusive', 'true or false');
  if (noServer && (server ?? path ?? host ?? port ?? tls) !== undefined) {
    throw badOption('With noServer, each of server, path, host, port and tls', 'left out');
  }
  if (server === undefined) return;
  if (typeof server?.address !== 'function') throw badOption('server', 'an HTTP or HTTPS server');
  if ((host ?? port ?? tls) !== undefined) throw badOption('With server, each of host, port and tls', 'left out');
}

async function listenAlone(channels: Channels, options: ListenOptions, onUpgrade: OnUpgrade): Promise<Server> {
  const { path } = options;
  const address = tcpAddress(options.host, options.port ?? 0, 0);
  const tls = serverTls(options.tls, channels.settings.handshakeTimeout);
  const onRequest = (_request: IncomingMessage, response: ServerResponse): void => {
    if (response.socket?.writableEnded) return;
    response.writeHead(426, { connection: 'close', upgrade: 'websocket' }).end('This is a WebSocket server.\n');
  };
  const https = tls && (await import('node:https'));
  const server = https
    ? withTls(() => https.createServer(tls, onRequest))
    : builtin('node:http').createServer(onRequest);
  const listener = new Listener(server, channels);
  if (tls) listener.waitForTls();
  // Bun tells of a connection only with its request.
  if (!process.versions.bun) {
    server.on(tls ? 'secureConnection' : 'connection', (socket: Socket) => {
      listener.wait(socket, (error) => refusal(statusFor(error)));
    });
  }
  server.on('upgrade', (request, socket: Socket, head) => {
    listener.stopWaiting(socket);
    if (socket.writableEnded) socket.resume();
    else if (path === undefined || pathOf(request) === path) onUpgrade(request, socket, head);
    else hangUp(socket, refusal(404));
  });
  await listener.bind(address);
  return publicServer(
    channels,
    () => addressOf(server),
    (closeOptions) => listener.close(() => channels.close(closeOptions)),
  );
}
