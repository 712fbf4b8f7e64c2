// The recipes of docs/websockets.md, and life beside other WebSocket servers.
import { once } from 'node:events';
import fastifyWebSocket from '@fastify/websocket';
import { serve } from '@hono/node-server';
import express from 'express';
import Fastify from 'fastify';
import { Hono } from 'hono';
import { Server as SocketIoServer } from 'socket.io';
import { io } from 'socket.io-client';
import { describe, expect, it, onTestFinished } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { connect, listen } from '../../../transports/websocket/index.ts';
import { failure, sleep } from '../../support/channels.ts';
import { Cutter } from '../../support/cutter.ts';
import { echo, expectEcho, startServer, ws } from '../internal/network/kinds.ts';
import { httpServer } from './servers.ts';

const host = '127.0.0.1';
const pageAt = async (port: number) =>
  (await fetch(`http://${host}:${port}/`, { headers: { connection: 'close' } })).text();
const firstMessage = async (url: string) => {
  const socket = new WebSocket(url);
  const [data] = await once(socket, 'message');
  socket.terminate();
  return String(data);
};

/** Checks a channel to `/live` that is cut once. */
async function expectResuming(port: number, options = {}): Promise<void> {
  const cutter = await new Cutter(port).start();
  onTestFinished(() => cutter.close());
  const channel = await connect(`ws://${host}:${cutter.port}/live`, { reconnect: true, ...options });
  cutter.cut();
  await expectEcho(channel);
}

describe('listen serves a path of', () => {
  it('Express', async () => {
    const server = express()
      .get('/', (_, response) => response.send('page'))
      .listen(0, host);
    onTestFinished(() => void server.close());
    await Promise.all([once(server, 'listening'), startServer(ws, { server, path: '/live' }, echo)]);
    expect(await pageAt(server.address().port)).toBe('page');
    await expectResuming(server.address().port);
  });

  it('Hono', async () => {
    const app = new Hono().get('/', (context) => context.text('page'));
    const server = serve({ fetch: app.fetch, port: 0, hostname: host, overrideGlobalObjects: false });
    onTestFinished(() => void server.close());
    await Promise.all([once(server, 'listening'), startServer(ws, { server, path: '/live' }, echo)]);
    expect(await pageAt(server.address().port)).toBe('page');
    await expectResuming(server.address().port);
  });

  it('Fastify, beside @fastify/websocket, and closes with it', async () => {
    const app = Fastify();
    await app.register(fastifyWebSocket);
    app.get('/', async () => 'page').get('/old', { websocket: true }, (socket) => socket.send('old'));
    const live = await listen({ server: app.server, path: '/live' }, echo);
    app.addHook('preClose', () => live.close());
    await app.listen({ port: 0, host });
    const { port } = live.address;
    expect([await pageAt(port), await firstMessage(`ws://${host}:${port}/old`)]).toEqual(['page', 'old']);
    await expectResuming(port);
    const channel = await connect(`ws://${host}:${port}/live`);
    await app.close();
    expect(await channel.closed).toBeUndefined();
  });

  it.each([
    ['before', { path: '/old' }],
    ['before', {}],
    ['after', { path: '/old' }],
  ])('a server that got a ws server %s, with %j', async (when, options) => {
    const { server, port, url } = await httpServer();
    let connections = 0;
    const addWs = () =>
      new WebSocketServer({ server, ...options }).on('connection', (socket) => socket.send(`old ${++connections}`));
    if (when === 'before') addWs();
    const ours = await startServer(ws, { server, path: '/live' }, echo);
    if (when === 'after') addWs();
    await expectResuming(port);
    expect(await firstMessage(`${url}/old`)).toBe('old 1');
    await ours.server.close();
    if (options.path) expect((await failure(connect(`${url}/live`))).cause).toEqual({ status: 400 });
  });

  it('a server that has socket.io, which ends upgrades that seem unanswered', async () => {
    const { server, url } = await httpServer();
    const theirs = new SocketIoServer(server, { destroyUpgradeTimeout: 20 }).on('connection', (socket) =>
      socket.emit('old'),
    );
    onTestFinished(() => theirs.disconnectSockets(true));
    await startServer(ws, { server, path: '/live', beforeUpgrade: () => sleep(60).then(() => true) }, echo);
    await expectEcho(connect(`${url}/live`));
    const client = io(url, { transports: ['websocket'], reconnection: false });
    await new Promise((resolve) => client.once('old', resolve));
    client.close();
  });

  it('a server with a listener that answers every path, only if it is exclusive', async () => {
    const { server, url } = await httpServer();
    const theirs = new WebSocketServer({ noServer: true });
    server.on('upgrade', (request, socket, head) =>
      theirs.handleUpgrade(request, socket, head, (it) => it.send('old')),
    );
    const shared = await startServer(ws, { server, path: '/a' }, echo);
    await startServer(ws, { server, path: '/b', exclusive: true }, echo);
    expect(await firstMessage(`${url}/a`)).toBe('old');
    expect(shared.errors).toMatchObject([{ code: 'REFUSED', message: expect.stringContaining('exclusive') }]);
    await expectEcho(connect(`${url}/b`));
  });
});

describe.each(['/live', undefined])("with the path %s, the application's own listener may refuse", (path) => {
  const DENIED = 'HTTP/1.1 401 Unauthorized\r\nContent-Length: 0\r\n\r\n';
  const guards = {
    'with two parameters': (request, socket) => request.headers.cookie || socket.destroy(),
    'with three': (request, socket, _head) => request.headers.cookie || socket.destroy(),
    'by ending': (request, socket, _head) => request.headers.cookie || socket.end(DENIED),
    'by only answering': (request, socket, _head) => request.headers.cookie || socket.write(DENIED),
    bound: ((_first, request, socket, _head) => request.headers.cookie || socket.destroy()).bind(null, 0),
    'after an await': async (request, socket, _head) => {
      await sleep(30);
      if (!request.headers.cookie) socket.destroy();
    },
  };

  it.each(Object.keys(guards).flatMap((name) => ['before', 'after'].map((when) => [name, when])))(
    '%s, added %s',
    async (name, when) => {
      const { server, url } = await httpServer();
      if (path) new WebSocketServer({ server });
      if (when === 'before') server.on('upgrade', guards[name]);
      const { accepted } = await startServer(ws, { server, path }, echo);
      if (when === 'after') server.on('upgrade', guards[name]);
      server.on('connection', (socket) => onTestFinished(() => socket.destroy()));
      await failure(connect(`${url}/live`));
      await expectEcho(connect(`${url}/live`, { headers: { cookie: 'a=b' } }));
      expect(accepted).toHaveLength(1);
    },
  );
});

describe("from a framework's own route", () => {
  it('handleUpgrade takes the arguments of an upgrade event, also after an await', async () => {
    const { server, port, url } = await httpServer();
    const live = await startServer(ws, { noServer: true }, echo);
    server.on('upgrade', async (request, socket, head) => {
      await sleep(5);
      live.server.handleUpgrade(request, socket, head);
    });
    await expectResuming(port);
    expect((await failure(connect(url, { headers: { origin: 'https://other.test' } }))).cause).toEqual({ status: 403 });
    await live.server.close();
    expect((await failure(connect(url))).cause).toEqual({ status: 503 });
  });

  it("handleWebSocket takes the socket of @fastify/websocket, after Fastify's hooks", async () => {
    const app = Fastify();
    onTestFinished(() => app.close());
    await app.register(fastifyWebSocket);
    const options = {
      noServer: true,
      plain: 'json',
      beforeUpgrade: ({ headers }) => sleep(5).then(() => !headers.banned),
    };
    const live = await startServer(ws, options, echo);
    const onRequest = async ({ headers }, reply) => (headers.cookie ? undefined : reply.code(401).send());
    app.get('/live', { websocket: true, onRequest }, (socket, request) =>
      live.server.handleWebSocket(socket, request.raw),
    );
    await app.listen({ port: 0, host });
    const { port } = app.server.address();
    const [url, headers] = [`ws://${host}:${port}/live`, { cookie: 'a=b' }];
    await expectResuming(port, { headers });
    await expectEcho(connect(url, { headers, plain: 'json' }));
    expect((await failure(connect(url))).cause).toEqual({ status: 401 });
    for (const more of [{ banned: 'yes' }, { origin: 'https://other.test' }]) {
      await failure(connect(url, { headers: { ...headers, ...more } }));
    }
    expect([live.accepted.length, live.errors.length]).toEqual([2, 2]);
  });
});
