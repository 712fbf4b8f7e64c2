// The Node client in applications that have changed Node's HTTP client, and toward servers that are not ours.
import { once } from 'node:events';
import http from 'node:http';
import { connect as netConnect, Socket } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { WebSocketServer } from 'ws';
import { msgpack } from '../../../src/formats/msgpack/index.ts';
import { connect } from '../../../transports/websocket/index.ts';
import { failure, sleep } from '../../support/channels.ts';
import { echo, expectEcho, startServer, ws } from '../internal/network/kinds.ts';
import { httpServer } from './servers.ts';

test('the global agent is not used, nor made again', async () => {
  const { globalAgent } = http;
  http.globalAgent = new (class extends http.Agent {
    constructor({ sockets }) {
      super({ maxSockets: sockets });
    }
    createConnection = () => expect.unreachable();
  })({ sockets: 1 });
  onTestFinished(() => void Object.assign(http, { globalAgent }));
  await expectEcho(ws.connect((await startServer(ws, {}, echo)).port));
});

test('a library that watches the socket, as nock does, sees all its bytes', async () => {
  const { port } = await startServer(ws, {}, echo);
  let watched = 0;
  let socket;
  const { connect: original } = Socket.prototype;
  const spy = vi.spyOn(Socket.prototype, 'connect').mockImplementation(function (...args) {
    socket = this;
    this.push = (chunk) => {
      watched += chunk?.length ?? 0;
      return Socket.prototype.push.call(this, chunk);
    };
    return original.apply(this, args);
  });
  onTestFinished(() => spy.mockRestore());
  const channel = await ws.connect(port);
  await Promise.all([channel.send('a'), channel.receive()]);
  expect(watched).toBe(socket.bytesRead);
  await channel.close();
});

test.each([
  [['json', msgpack], msgpack],
  [[msgpack, 'json'], 'json'],
])('a plain client that only listens is served in its own format (%#)', async (served, plain) => {
  const { port } = await startServer(ws, { plain: served }, (channel) => channel.send([7, 55]));
  const channel = await ws.connect(port, { plain });
  expect(await channel.receive()).toEqual([7, 55]);
  await channel.close();
});

test('a server that refuses subprotocols is asked again, and its text is not read as MessagePack', async () => {
  const { server, url } = await httpServer();
  const verifyClient = ({ req }, done) => done(!req.headers['sec-websocket-protocol'], 400);
  new WebSocketServer({ server, verifyClient }).on('connection', (socket) => socket.send('7'));
  const channel = await connect(url, { plain: msgpack });
  expect(await failure(channel.receive())).toMatchObject({ code: 'MALFORMED' });
});

const TEXT = Buffer.from('"日本語"');
const CUTS = [...TEXT.keys()].slice(1);

test.each(CUTS)('a first message that is cut at byte %i reaches a plain client', async (cut) => {
  const { server, url } = await httpServer();
  const theirs = new WebSocketServer({ noServer: true });
  server.on('upgrade', (request, socket, head) => {
    socket.cork();
    theirs.handleUpgrade(request, socket, head, async () => {
      socket.write(Buffer.of(0x81, TEXT.length, ...TEXT.subarray(0, cut)));
      socket.uncork();
      await sleep(20);
      socket.end(TEXT.subarray(cut));
    });
  });
  expect(await (await connect(url, { plain: 'json' })).receive()).toBe('日本語');
});

test.each(CUTS)('a first message that is cut at byte %i reaches a plain server', async (cut) => {
  let received;
  const { port } = await startServer(ws, { plain: 'json' }, (channel) => {
    received = channel.receive();
  });
  const socket = netConnect({ host: '127.0.0.1', port, noDelay: true });
  onTestFinished(() => socket.destroy());
  const key = `Sec-WebSocket-Key: ${Buffer.alloc(16).toString('base64')}`;
  socket.write(
    `GET / HTTP/1.0\r\nConnection: upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n${key}\r\n\r\n`,
  );
  await once(socket, 'data');
  socket.write(Buffer.of(0x81, 0x80 + TEXT.length, 0, 0, 0, 0, ...TEXT.subarray(0, cut)));
  await expect.poll(() => received !== undefined, { interval: 5 }).toBe(true);
  socket.write(TEXT.subarray(cut));
  expect(await received).toBe('日本語');
});
