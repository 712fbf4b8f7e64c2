// A server and a client of each library behind one face. Each is used as its own manual advises.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';

/** It answers each message with the same. */
export interface EchoServer {
  readonly port: number;
  broadcast(message: unknown): void;
}

export interface Library {
  serve(): Promise<EchoServer>;
  /** Resolves to the client's `send`. */
  connect(port: number, onMessage: (message: unknown) => void): Promise<(message: unknown) => void>;
}

const HOST = '127.0.0.1';

/** It keeps each message until the client acknowledges it, which no peer does. */
export const WITH_RECONNECT = 'cablegram, reconnect';

async function cablegram(reconnect: boolean): Promise<Library> {
  const { Group } = await import('cablegram');
  const { connect, listen } = await import('cablegram/websocket');
  return {
    async serve() {
      const group = new Group();
      const server = await listen({}, (channel) => {
        group.add(channel);
        channel.onMessage((message) => channel.send(message));
      });
      return { port: server.address.port as number, broadcast: (message) => group.send(message) };
    },
    async connect(port, onMessage) {
      const channel = await connect(`ws://${HOST}:${port}`, { reconnect });
      channel.onMessage(onMessage);
      return (message) => channel.send(message);
    },
  };
}

export const LIBRARIES: Record<string, () => Promise<Library>> = {
  cablegram: () => cablegram(false),
  [WITH_RECONNECT]: () => cablegram(true),

  async 'ws + msgpackr'() {
    const { pack, unpack } = await import('msgpackr');
    const { WebSocket, WebSocketServer } = await import('ws');
    return {
      async serve() {
        const server = new WebSocketServer({ host: HOST, port: 0 });
        server.on('connection', (socket) => {
          socket.on('error', () => {}).on('message', (data: Buffer) => socket.send(pack(unpack(data))));
        });
        await once(server, 'listening');
        const broadcast = (message: unknown): void => {
          const bytes = pack(message);
          for (const socket of server.clients) socket.send(bytes);
        };
        return { port: (server.address() as AddressInfo).port, broadcast };
      },
      async connect(port, onMessage) {
        const socket = new WebSocket(`ws://${HOST}:${port}`).on('message', (data: Buffer) => onMessage(unpack(data)));
        await once(socket, 'open');
        return (message) => socket.send(pack(message));
      },
    };
  },

  async 'socket.io'() {
    const { Server } = await import('socket.io');
    const { io } = await import('socket.io-client');
    return {
      async serve() {
        const http = createServer();
        const server = new Server(http).on('connection', (socket) => {
          socket.on('m', (message) => socket.emit('m', message));
        });
        await once(http.listen(0, HOST), 'listening');
        return { port: (http.address() as AddressInfo).port, broadcast: (message) => server.emit('m', message) };
      },
      async connect(port, onMessage) {
        const socket = io(`ws://${HOST}:${port}`, { transports: ['websocket'], forceNew: true }).on('m', onMessage);
        await new Promise<void>((resolve) => socket.once('connect', resolve));
        return (message) => socket.emit('m', message);
      },
    };
  },
};
