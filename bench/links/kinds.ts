import { once } from 'node:events';
import { type AddressInfo, connect, createServer, Socket } from 'node:net';
import { type Channel, subchannel } from 'cablegram';
import { fork, parent } from 'cablegram/process';
import * as socket from 'cablegram/socket';
import * as websocket from 'cablegram/websocket';
import { Packr, PackrStream, UnpackrStream } from 'msgpackr';
import { WebSocket, WebSocketServer } from 'ws';
import { NATS_KINDS } from './nats.ts';
import { rawSocket } from './raw.ts';
import { channelWire, type Job, type LinkKind, spawnFar, type Wire } from './wire.ts';

const HOST = '127.0.0.1';

/** Without `moreTypes`, msgpackr turns a `Float64Array` into bytes. */
const packrOptions = ({ arrayBytes }: Job) => ({ moreTypes: arrayBytes > 0 });

/** Joins the writes of a turn, as a program that is tuned for speed does. */
function corked(wire: Wire, stream: Socket): Wire {
  const send = (message: unknown): unknown => {
    if (stream.writableCorked === 0) {
      stream.cork();
      process.nextTick(() => stream.uncork());
    }
    return wire.send(message);
  };
  return { ...wire, send };
}

/** The same link, over which the messages of a turn go as one array. */
function arrayPerTick({ near, far }: LinkKind): LinkKind {
  const joined = (wire: Wire): Wire => {
    const waiting: unknown[] = [];
    return {
      send: (message) => waiting.push(message) === 1 && process.nextTick(() => wire.send(waiting.splice(0))),
      onMessage: (listener) =>
        wire.onMessage((messages) => {
          for (const message of messages as unknown[]) listener(message);
        }),
    };
  };
  return {
    near: (job) => near(job).then(({ wire, stop }) => ({ wire: joined(wire), stop })),
    far: async (job) => joined(await far(job)),
  };
}

function packrStreams(stream: Socket, job: Job): Wire {
  const packer = new PackrStream(packrOptions(job));
  packer.pipe(stream.setNoDelay(true)).on('error', () => process.exit());
  const unpacker = stream.pipe(new UnpackrStream(packrOptions(job)));
  return { send: (message) => packer.write(message), onMessage: (listener) => unpacker.on('data', listener) };
}

function childSend(serialization?: 'advanced'): LinkKind {
  return {
    async near(job) {
      const child = spawnFar(job, 'ipc', serialization);
      await once(child, 'message');
      const wire: Wire = {
        send: (message) => child.send(message as object),
        onMessage: (listener) => child.on('message', listener),
      };
      return { wire, stop: () => child.kill() };
    },
    far() {
      process.send?.('ready');
      return { send: (message) => process.send?.(message), onMessage: (listener) => process.on('message', listener) };
    },
  };
}

function ourChild(use: (channel: Channel) => Channel): LinkKind {
  return {
    async near(job) {
      const child = fork(job.program, { args: [JSON.stringify(job)], execArgv: [] });
      return { wire: channelWire(use(child), job), stop: () => child.process.kill() };
    },
    far: (job) => channelWire(use(parent()), job),
  };
}

function ourServer(listen: typeof socket.listen, dial: (port: number) => Promise<Channel>): LinkKind {
  return {
    near: (job) =>
      new Promise((resolve) => {
        const child = listen({}, async (channel) => {
          const started = await child;
          resolve({ wire: channelWire(channel, job), stop: () => started.kill() });
        }).then(({ address }) => spawnFar({ ...job, port: address.port }));
      }),
    far: async (job) => channelWire(await dial(job.port as number), job),
  };
}

interface Coding {
  pack(message: unknown): string | Uint8Array;
  unpack(data: Buffer): unknown;
}

function packrCoding(job: Job): Coding {
  // Each direction sends a record's keys once.
  const [out, back] = [0, 1].map(() => new Packr({ ...packrOptions(job), sequential: true }));
  return { pack: (message) => out.pack(message), unpack: (data) => back.unpack(data) };
}

const jsonCoding = (): Coding => ({ pack: JSON.stringify, unpack: (data) => JSON.parse(data.toString()) });

function packrPipe(cork = false): LinkKind {
  const wireOf = (stream: Socket, job: Job): Wire =>
    cork ? corked(packrStreams(stream, job), stream) : packrStreams(stream, job);
  return {
    async near(job) {
      const child = spawnFar(job, 'pipe');
      return { wire: wireOf(child.stdio[3] as Socket, job), stop: () => child.kill() };
    },
    far: (job) => wireOf(new Socket({ fd: 3 }), job),
  };
}

function plainWebSocket(coding: (job: Job) => Coding, cork = false): LinkKind {
  const wireOf = (link: WebSocket, job: Job): Wire => {
    const { pack, unpack } = coding(job);
    const wire: Wire = {
      send: (message) => link.send(pack(message)),
      onMessage: (listener) => link.on('message', (data: Buffer) => listener(unpack(data))),
    };
    return cork ? corked(wire, (link as unknown as { _socket: Socket })._socket) : wire;
  };
  return {
    async near(job) {
      const server = new WebSocketServer({ host: HOST, port: 0 });
      await once(server, 'listening');
      const child = spawnFar({ ...job, port: (server.address() as AddressInfo).port });
      const [link] = await once(server, 'connection');
      await once(link, 'message');
      return { wire: wireOf(link, job), stop: () => child.kill() };
    },
    async far(job) {
      const link = new WebSocket(`ws://${HOST}:${job.port}`, { perMessageDeflate: false });
      await once(link, 'open');
      link.send('ready');
      return wireOf(link, job);
    },
  };
}

export const KINDS: Record<string, LinkKind> = {
  process: ourChild((channel) => channel),
  'process, subchannel': ourChild((channel) => subchannel(channel, 'data')),
  'child.send json': childSend(),
  'child.send advanced': childSend('advanced'),
  'child.send json, array per tick': arrayPerTick(childSend()),
  'msgpackr streams': packrPipe(),
  'msgpackr streams, corked': packrPipe(true),
  'msgpackr streams, array per tick': arrayPerTick(packrPipe()),
  'raw socket': rawSocket,

  socket: ourServer(socket.listen, (port) => socket.connect({ port })),
  'socket, reconnect': ourServer(socket.listen, (port) => socket.connect({ port, reconnect: true })),
  'msgpackr streams over TCP': {
    async near(job) {
      const server = createServer().listen(0, HOST);
      await once(server, 'listening');
      const child = spawnFar({ ...job, port: (server.address() as AddressInfo).port });
      const [stream] = await once(server, 'connection');
      return { wire: packrStreams(stream, job), stop: () => child.kill() };
    },
    far: (job) => packrStreams(connect(job.port as number, HOST), job),
  },

  websocket: ourServer(websocket.listen, (port) => websocket.connect(`ws://${HOST}:${port}`)),
  'websocket, reconnect': ourServer(websocket.listen, (port) =>
    websocket.connect(`ws://${HOST}:${port}`, { reconnect: true }),
  ),
  'ws + msgpackr': plainWebSocket(packrCoding),
  'ws + msgpackr, corked': plainWebSocket(packrCoding, true),
  'ws + msgpackr, array per tick': arrayPerTick(plainWebSocket(packrCoding)),
  'ws + JSON': plainWebSocket(jsonCoding),
  'ws + JSON, corked': plainWebSocket(jsonCoding, true),
  'ws + JSON, array per tick': arrayPerTick(plainWebSocket(jsonCoding)),

  ...NATS_KINDS,
};
