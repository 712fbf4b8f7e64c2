import {
  createServer,
  type Server as HttpServer,
  type IncomingMessage,
  type ServerResponse,
  STATUS_CODES,
} from 'node:http';
import { createServer as createHttpsServer, type Server as HttpsServer } from 'node:https';
import type { Socket } from 'node:net';
import type { TlsOptions } from 'node:tls';
import { WebSocketServer } from 'ws';
import { CablegramError, quote, reasonOf } from '../../protocol/errors.ts';
import { badOption } from '../../src/channel/options.ts';
import { ignore } from '../../src/channel/promises.ts';
import { Watchdog } from '../../src/channel/timers.ts';
import { handshakeTimedOut } from '../internal/network/client.ts';
import {
  addressOf,
  Listener,
  type Peer,
  peerOf,
  publicServer,
  type Server,
  serverTls,
  tcpAddress,
  withTls,
} from '../internal/network/listener.ts';
import { networkSettings } from '../internal/network/options.ts';
import { ChannelServer, type OnChannel, SERVER_OPTIONS, type ServerOptions } from '../internal/network/server.ts';
import { originAllowed, originList } from './origins.ts';
import { MAX_PIECE_BYTES, WebSocketTransport } from './transport.ts';

export interface WebSocketPeer extends Peer {
  /** The upgrade request, with its URL, headers and cookies. */
  readonly request: IncomingMessage;
}

export interface ListenOptions<In = unknown> extends ServerOptions<WebSocketPeer, In> {
  /** Default `127.0.0.1`. */
  host?: string;
  /** 0 or none means any free port. */
  port?: number;
  /** For `wss:`, the options of `tls.createServer`, such as `key` and `cert`. */
  tls?: TlsOptions;
  /** Your own server to attach to, instead of `host`, `port` and `tls`. It is left open by `close`. */
  server?: HttpServer | HttpsServer;
  /** The only URL path to answer, such as `/live`. Default: all. */
  path?: string;
  /** The origins whose pages may connect, besides that of `server` itself. Default: none. */
  origins?: readonly string[];
}

type Channels = Pick<ChannelServer<WebSocketPeer>, 'admit' | 'report' | 'close' | 'settings'>;
type OnUpgrade = (request: IncomingMessage, socket: Socket, head: Buffer) => void;

/** Marks our upgrade listeners with the path that each answers, or `undefined` for all. */
const ANSWERS = Symbol('path');

const answers = (listener: object, path: string | undefined): boolean =>
  ANSWERS in listener && (listener[ANSWERS] === undefined || path === undefined || listener[ANSWERS] === path);

/** Starts a server, or attaches to yours, and calls `onChannel` for each client that it lets in. */
export async function listen<Out = unknown, In = Out>(
  options: ListenOptions<In> = {},
  onChannel: OnChannel<WebSocketPeer, Out, In>,
): Promise<Server> {
  const names = ['host', 'port', 'tls', 'server', 'path', 'origins', ...SERVER_OPTIONS];
  const channels = new ChannelServer(networkSettings(options, names, 'listen'), options, onChannel);
  const { server, host, port, tls } = options;
  if (server === undefined) return listenAlone(channels, options);
  if (typeof server?.address !== 'function') throw badOption('server', 'an HTTP or HTTPS server');
  if ((host ?? port ?? tls) !== undefined) throw badOption('With server, each of host, port and tls', 'left out');
  const onUpgrade = upgrader(channels, server, options);
  if (server.listeners('upgrade').some((listener) => answers(listener, options.path))) {
    throw badOption('Where listen is attached to one server twice, path', 'given, and different each time');
  }
  server.on('upgrade', Object.assign(onUpgrade, { [ANSWERS]: options.path }));
  return publicServer(
    () => addressOf(server),
    (closeOptions) => {
      server.off('upgrade', onUpgrade);
      return channels.close(closeOptions);
    },
  );
}

async function listenAlone(channels: Channels, options: ListenOptions): Promise<Server> {
  const { handshakeTimeout } = channels.settings;
  const address = tcpAddress(options.host, options.port ?? 0, 0);
  const tls = serverTls(options.tls, handshakeTimeout);
  const onRequest = (_request: IncomingMessage, response: ServerResponse): void => {
    response.writeHead(426, { connection: 'close', upgrade: 'websocket' }).end('This is a WebSocket server.\n');
  };
  const server = tls ? withTls(() => createHttpsServer(tls, onRequest)) : createServer(onRequest);
  const onUpgrade = upgrader(channels, server, options);

  const deadlines = new WeakMap<Socket, Watchdog>();
  server.on(tls ? 'secureConnection' : 'connection', (socket: Socket) => {
    const deadline = Watchdog.deadline(handshakeTimeout, () => {
      channels.report(handshakeTimedOut(handshakeTimeout));
      socket.destroy();
    });
    deadlines.set(socket, deadline);
    socket.once('close', () => deadline.stop());
  });
  server.on('upgrade', (request, socket: Socket, head) => {
    deadlines.get(socket)?.stop();
    onUpgrade(request, socket, head);
  });

  const listener = new Listener(server, (error) => channels.report(error));
  await listener.bind(address);
  return publicServer(
    () => addressOf(server),
    (closeOptions) => listener.close(() => channels.close(closeOptions)),
  );
}

function upgrader(channels: Channels, server: HttpServer | HttpsServer, options: ListenOptions): OnUpgrade {
  const { path } = options;
  if (path !== undefined && !(typeof path === 'string' && /^\/[^?#]*$/.test(path))) {
    throw badOption('path', "the path of a URL, such as '/live'");
  }
  const origins = originList(options.origins);
  const attached = options.server !== undefined;
  const peerFor = (request: IncomingMessage): WebSocketPeer => ({ ...peerOf(request.socket), request });
  const sockets = new WebSocketServer({ noServer: true, clientTracking: false, maxPayload: MAX_PIECE_BYTES });
  sockets.on('wsClientError', (cause, socket, request) => {
    const error = new CablegramError('MALFORMED', `A bad upgrade request came: ${reasonOf(cause)}`, { cause });
    channels.report(error, peerFor(request));
    turnAway(socket as Socket, 400);
  });

  return (request, socket, head) => {
    // Node leaves an upgraded socket with no listener for errors, and one that nobody answers open for good.
    socket.on('error', ignore);
    const wanted = request.url?.split('?')[0];
    if (path !== undefined && wanted !== path) {
      const mayAnswer = (listener: object): boolean => !(ANSWERS in listener) || answers(listener, wanted);
      const isUnwanted = !attached || !server.listeners('upgrade').some(mayAnswer);
      if (isUnwanted && !socket.writableEnded) turnAway(socket, 404);
    } else if (originAllowed(request, origins, attached)) {
      sockets.handleUpgrade(request, socket, head, (webSocket) => {
        const transport = new WebSocketTransport(webSocket);
        transport.watch(socket);
        channels.admit(transport, peerFor(request));
      });
    } else {
      const message = `A page from ${quote(request.headers.origin ?? '')} was refused; to let it in, add that to origins`;
      channels.report(new CablegramError('REFUSED', message), peerFor(request));
      turnAway(socket, 403);
    }
  };
}

function turnAway(socket: Socket, status: number): void {
  const response = `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\nContent-Length: 0\r\n\r\n`;
  socket.end(response, () => socket.destroy());
}
