// Ordinary requests that offer h2c, as those of Java's client and of `curl --http2` do.
import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { text } from 'node:stream/consumers';
import { describe, expect, it, onTestFinished } from 'vitest';
import { connect } from '../../../transports/websocket/index.ts';
import { range, sleep } from '../../support/channels.ts';
import { echo, expectEcho, openssl, selfSigned, startServer, ws } from '../internal/network/kinds.ts';
import { answerTo } from '../internal/network/raw.ts';

const OFFER = { Connection: 'Upgrade, HTTP2-Settings', Upgrade: 'h2c', 'HTTP2-Settings': '' };

async function application(options, tls?) {
  const { createServer, Agent, request } = tls ? https : http;
  const seen = { connections: 0, urls: [] };
  const server = createServer({ ...tls }, async (incoming, response) => {
    seen.urls.push(incoming.url);
    response.end(`${incoming.headers.note} ${(await text(incoming)).length}`);
  }).on('connection', () => seen.connections++);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const agent = new Agent({ keepAlive: true, ca: tls?.cert });
  onTestFinished(() => {
    agent.destroy();
    server.close();
  });
  const { port } = server.address();
  const live = await startServer(ws, { server, ...options }, echo);
  const ask = async (path, body = '', headers = {}) => {
    const method = body ? 'POST' : 'GET';
    const all = { ...OFFER, note: 'é', ...headers };
    const sent = request({ host: '127.0.0.1', port, path, method, agent, headers: all }).end(Buffer.from(body));
    const [response] = await once(sent, 'response');
    return `${response.statusCode} ${await text(response)}`;
  };
  return { server, port, seen, ask, live };
}

describe.each(['/live', undefined])('with the path %s', (path) => {
  it('pages and uploads are served, on one connection', async () => {
    const { port, seen, ask, live } = await application({ path });
    for (const _ of range(12)) expect(await ask('/api')).toBe('200 é 0');
    expect(await ask('/live')).toBe('200 é 0');
    expect(await ask('/api', 'x'.repeat(1e6))).toBe('200 é 1000000');
    expect(await ask('/api', 'abc', { 'transfer-encoding': 'chunked' })).toBe('200 é 3');
    expect([seen.connections, live.errors]).toEqual([1, []]);
    await expectEcho(connect(`ws://127.0.0.1:${port}/live`));
  });

  it.each([0, 20])("the application's guard, which takes %i ms, still judges them", async (ms) => {
    const { server, seen, ask } = await application({ path });
    const guard = ({ headers }, socket) => headers.cookie || socket.end('HTTP/1.1 401 \r\nContent-Length: 0\r\n\r\n');
    server.on('upgrade', ms ? (...args) => sleep(ms).then(() => guard(...args)) : guard);
    expect(await ask('/live', '', { cookie: 'a=b' })).toBe('200 é 0');
    expect(await ask('/live')).toBe('401 ');
    expect(seen.urls).toHaveLength(1);
  });

  it("the application's own protocol stays its own", async () => {
    const { server, port } = await application({ path });
    server.on('upgrade', (_, socket) => socket.end('HTTP/1.1 101 \r\n\r\nmine'));
    expect(await answerTo(port, 'GET / HTTP/1.1\r\nHost: a\r\nConnection: upgrade\r\nUpgrade: own\r\n\r\n')).toMatch(
      /mine$/,
    );
  });
});

it.skipIf(!openssl)('they are served over TLS, and with listen attached twice', async () => {
  const { server, ask } = await application({ path: '/a' }, selfSigned('server'));
  await startServer(ws, { server, path: '/b' });
  for (const path of ['/a', '/b', '/c']) expect(await ask(path, 'abc')).toBe('200 é 3');
});

it('a body is not taken for a request when there are more headers than Node keeps', async () => {
  const { port, seen } = await application({ path: '/live' });
  const body = 'GET /hidden HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n';
  const head = `POST /api HTTP/1.1\r\nHost: a\r\nConnection: upgrade\r\nUpgrade: h2c\r\n${'a:b\r\n'.repeat(1100)}`;
  const last = 'GET /last HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n';
  expect(await answerTo(port, `${head}Content-Length: ${body.length}\r\n\r\n${body}${last}`)).toMatch(/^HTTP/);
  expect(seen.urls).not.toContain('/hidden');
});
