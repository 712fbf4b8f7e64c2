import { once } from 'node:events';
import { describe, expect, it, onTestFinished } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { connect, listen } from '../../../transports/websocket/index.ts';
import { failure, range } from '../../support/channels.ts';
import { echo, expectEcho, startServer, ws } from '../internal/network/kinds.ts';
import { TcpProxy } from '../internal/network/proxy.ts';
import { answerTo, plainServer } from '../internal/network/raw.ts';
import { httpServer } from './servers.ts';

/** The HTTP status that an upgrade gets. */
async function statusOf(url: string, headers = {}): Promise<number> {
  try {
    await expectEcho(connect(url, { headers }));
    return 101;
  } catch (error) {
    expect(error.code).toBe('REFUSED');
    return Number(/status (\d+)/.exec(error.message)[1]);
  }
}

describe('origins', () => {
  it.each([
    [undefined, undefined, 101],
    [undefined, 'https://app.test', 403],
    [undefined, 'null', 403],
    [['https://app.test'], 'https://app.test', 101],
    [['HTTPS://App.test:443/'], 'https://app.test', 101],
    [['https://app.test'], 'http://app.test', 403],
    [['https://app.test'], 'https://app.test:8443', 403],
    [['https://app.test'], 'https://app.test.other.test', 403],
    [['*'], 'https://other.test', 101],
  ])('%j answer a page from %j with %i', async (origins, origin, status) => {
    const { port, errors, accepted } = await startServer(ws, { origins }, echo);
    expect(await statusOf(`ws://127.0.0.1:${port}`, origin ? { origin } : {})).toBe(status);
    expect([errors.length, accepted.length]).toEqual(status === 403 ? [1, 0] : [0, 1]);
  });

  it("include an attached server's own, but not a name that only points at loopback", async () => {
    const { server, port, url } = await httpServer();
    await startServer(ws, { server }, echo);
    const from = (host: string) => statusOf(url, { host, origin: `http://${host}` });
    expect([await from(`127.0.0.1:${port}`), await from(`localhost:${port}`)]).toEqual([101, 101]);
    expect(await from(`rebound.test:${port}`)).toBe(403);
    expect(await statusOf(url, { origin: `http://127.0.0.1:${port + 1}` })).toBe(403);
  });

  it.each([['app.test'], ['https://*.app.test'], ['https://app.test/page'], [5]])('may not hold %j', async (origin) => {
    expect(await failure(listen({ origins: [origin] }, echo))).toMatchObject({ code: 'BAD_OPTION' });
  });
});

describe("attached to the user's server, listen", () => {
  it('leaves pages and other paths alone, and the server open', async () => {
    const { server, port, url } = await httpServer();
    const ours = await startServer(ws, { server, path: '/live' }, echo);
    const theirs = new WebSocketServer({ noServer: true });
    server.on('upgrade', async (request, socket, head) => {
      if (request.url !== '/chat') return;
      await new Promise(setImmediate);
      theirs.handleUpgrade(request, socket, head, (webSocket) => webSocket.close(4000));
    });
    expect((await once(new WebSocket(`${url}/chat`), 'close'))[0]).toBe(4000);
    await expectEcho(connect(`${url}/live?room=1`, { headers: { cookie: 'a=b' } }));
    expect(ours.accepted).toMatchObject([{ peer: { request: { url: '/live?room=1', headers: { cookie: 'a=b' } } } }]);
    expect(ours.port).toBe(port);
    await ours.server.close();
    expect(server.listenerCount('upgrade')).toBe(1);
    expect(await answerTo(port, 'GET /live HTTP/1.0\r\n\r\n')).toMatch(/page$/);
  });

  it('can be there twice, and leaves no upgrade hanging that nobody will answer', async () => {
    const { server, url } = await httpServer();
    for (const path of ['/a', '/b']) await startServer(ws, { server, path }, echo);
    expect(await Promise.all(['/a', '/b', '/c'].map((path) => statusOf(url + path)))).toEqual([101, 101, 404]);
    for (const path of ['/a', undefined]) {
      expect(await failure(listen({ server, path }, echo))).toMatchObject({ code: 'BAD_OPTION' });
    }
  });
});

describe('a server of its own', () => {
  it('answers only its path, and only a proper upgrade', async () => {
    const { port, errors } = await startServer(ws, { path: '/live' }, echo);
    expect(await statusOf(`ws://127.0.0.1:${port}/other`)).toBe(404);
    const keyless = 'GET /live HTTP/1.1\r\nHost: localhost\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\r\n';
    expect(await answerTo(port, keyless)).toContain('400');
    expect(errors).toMatchObject([{ code: 'MALFORMED' }]);
    expect(await statusOf(`http://127.0.0.1:${port}/live`)).toBe(101);
  });

  it("is named in errors without its URL's secrets", async () => {
    const { port } = await startServer(ws, { path: '/live' });
    const { message } = await failure(connect(`ws://me:hush@127.0.0.1:${port}/other?key=hush`));
    expect([message.includes('/other'), message.includes('hush')]).toEqual([true, false]);
    expect(await failure(connect('127.0.0.1'))).toMatchObject({ code: 'BAD_OPTION' });
  });
});

describe('the client', () => {
  it('gives each frame a new mask, on loopback too', async () => {
    const { server } = await startServer(ws, {}, echo);
    const proxy = await TcpProxy.to(server.address);
    onTestFinished(() => proxy.close());
    const channel = await ws.connect(proxy.port);
    proxy.heard = [];
    for (const _ of range(5)) await Promise.all([channel.send('the same'), channel.receive()]);
    const masks = proxy.heard.map((frame) => frame.toString('hex', 2, 6));
    expect(new Set([...masks, '00000000']).size).toBe(masks.length + 1);
    expect([masks.length >= 5, Buffer.concat(proxy.heard).includes('the same')]).toEqual([true, false]);
  });

  it('refuses an upgrade that has the wrong key', async () => {
    const response = 'HTTP/1.1 101 \r\nConnection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Accept: no\r\n\r\n';
    const port = await plainServer((socket) => socket.once('data', () => socket.write(response)));
    expect(await failure(ws.connect(port))).toMatchObject({
      code: 'MALFORMED',
      message: expect.stringContaining('key'),
    });
  });

  it("sends a URL's user and password as Basic authorization", async () => {
    const { port, accepted } = await startServer(ws, {}, echo);
    await expectEcho(connect(`ws://me:h%40sh@127.0.0.1:${port}`));
    expect(accepted[0].peer.request.headers.authorization).toBe(`Basic ${btoa('me:h@sh')}`);
  });
});
