// What users of ws rely on: agents, redirects, subprotocols, refusals, close codes and permessage-deflate.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect as netConnect } from 'node:net';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { describe, expect, it, onTestFinished } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { msgpack } from '../../../src/formats/msgpack/index.ts';
import { channelPair } from '../../../src/index.ts';
import { connect, listen, overWebSocket, webSocketOf } from '../../../transports/websocket/index.ts';
import { expectSameBytes, failure, pattern, plateau, range, take, until } from '../../support/channels.ts';
import { echo, expectEcho, openssl, selfSigned, startServer, ws } from '../internal/network/kinds.ts';
import { plainServer } from '../internal/network/raw.ts';
import { httpServer, wsServer } from './servers.ts';

const at = (port, path = '') => `ws://127.0.0.1:${port}${path}`;

async function bare(port, ...rest) {
  const socket = new WebSocket(at(port), ...rest);
  onTestFinished(() => socket.terminate());
  const closed = once(socket, 'close').then(([code, reason]) => [code, String(reason)]);
  const [[response]] = await Promise.all([once(socket, 'upgrade'), once(socket, 'open')]);
  return { socket, closed, tcp: response.socket };
}

/** An HTTP proxy that wants a password, and makes tunnels only to loopback. */
async function httpProxy(user = 'me:pass') {
  const tunnels = [];
  const server = createServer().on('connect', (request, near) => {
    near.on('error', () => {});
    if (request.headers['proxy-authorization'] !== `Basic ${btoa('me:pass')}`) {
      near.end('HTTP/1.1 407 Proxy Authentication Required\r\nContent-Length: 3\r\n\r\nwho');
      return;
    }
    const far = netConnect(Number(request.url.split(':')[1]), '127.0.0.1', () => {
      near.write('HTTP/1.1 200 OK\r\n\r\n');
      near.pipe(far).pipe(near);
    });
    far.on('error', () => near.destroy());
    near.on('close', () => far.destroy());
    tunnels.push(near);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { tunnels, agent: new HttpsProxyAgent(`http://${user}@127.0.0.1:${server.address().port}`) };
}

describe('with an agent, a client', () => {
  it('goes through a proxy, also when it reconnects', async () => {
    const { agent, tunnels } = await httpProxy();
    const { port, accepted } = await startServer(ws, { token: 'secret' }, echo);
    const channel = await ws.connect(port, { agent, token: 'secret', reconnect: true });
    channel.send(pattern(3_000_000));
    tunnels[0].destroy();
    expectSameBytes(await channel.receive(), pattern(3_000_000));
    await expectEcho(channel);
    expect([tunnels.length, accepted.length]).toEqual([2, 1]);
  });

  it.skipIf(!openssl)('checks the certificate at the far end of the tunnel', async () => {
    const { agent, tunnels } = await httpProxy();
    const tls = selfSigned('server');
    const { port } = await startServer(ws, { tls }, echo);
    await expectEcho(ws.connect(port, { agent, tls: { ca: tls.cert } }));
    expect(await failure(ws.connect(port, { agent, tls: {} }))).toMatchObject({ code: 'IO' });
    expect(tunnels).toHaveLength(2);
  });

  it("is told of the proxy's refusal", async () => {
    const { agent } = await httpProxy('me:wrong');
    const { port } = await startServer(ws);
    expect(await failure(ws.connect(port, { agent }))).toMatchObject({ code: 'REFUSED', cause: { status: 407 } });
  });

  it('speaks to a plain server that ignores the offer of its format', async () => {
    const { agent } = await httpProxy();
    const { url } = await wsServer((socket) => socket.send('7'), { handleProtocols: () => false });
    expect(await (await connect(url, { agent, plain: 'json' })).receive()).toBe(7);
  });

  it('can be cancelled', async () => {
    const { agent } = await httpProxy();
    const controller = new AbortController();
    const port = await plainServer(() => controller.abort('enough'));
    await expect(ws.connect(port, { agent, signal: controller.signal })).rejects.toBe('enough');
  });
});

describe.each([
  ['our framing', {}],
  ['ws', { protocols: ['v1'] }],
])('with %s', (_, base) => {
  const options = { ...base, followRedirects: true };
  const redirecting = (location, more = {}) => {
    const beforeUpgrade = ({ url }, refuse) => url === '/new' || refuse(307, { headers: { location } });
    return startServer(ws, { beforeUpgrade, ...more }, echo);
  };

  it('a redirect is followed only if asked, and keeps all credentials on its origin', async () => {
    const { port, accepted } = await redirecting('/new', { token: 'secret' });
    expect((await failure(ws.connect(port, base))).cause.status).toBe(307);
    await expectEcho(connect(`ws://me:pass@127.0.0.1:${port}`, { ...options, token: 'secret', headers: { key: 'k' } }));
    expect(accepted[0].peer.request.headers).toMatchObject({ key: 'k', authorization: `Basic ${btoa('me:pass')}` });
  });

  it('another origin gets no header, and is not even dialled with a token', async () => {
    const requests = [];
    const other = await startServer(ws, { beforeUpgrade: ({ headers }) => requests.push(headers) > 0 }, echo);
    const { port } = await redirecting(`http://127.0.0.1:${other.port}/`);
    for (const more of [
      { token: 'secret' },
      { token: () => 'secret', reconnect: true },
      { token: 'a', plain: 'json' },
    ]) {
      const error = await failure(ws.connect(port, { ...options, ...more }));
      expect(error).toMatchObject({ code: 'REFUSED', message: expect.stringContaining('another origin') });
    }
    await expectEcho(connect(`ws://me:pass@127.0.0.1:${port}`, { ...options, headers: { key: 'k', cookie: 'c' } }));
    expect(requests.map(({ key, cookie, authorization }) => key ?? cookie ?? authorization)).toEqual([undefined]);
  });

  it.each([
    ['/again', 'after 10 redirects'],
    ['ws+unix:/no/such/socket', 'not a WebSocket URL'],
    ['http://[', 'not a WebSocket URL'],
  ])('a redirect to %s is REFUSED', async (location, hint) => {
    const error = await failure(ws.connect((await redirecting(location)).port, options));
    expect(error).toMatchObject({ code: 'REFUSED', message: expect.stringContaining(hint) });
  });

  it.skipIf(!openssl)('a redirect cannot take TLS away', async () => {
    const tls = selfSigned('server');
    const { port } = await redirecting(at((await startServer(ws)).port), { tls });
    expect((await failure(ws.connect(port, { ...options, tls: { ca: tls.cert } }))).message).toContain('no TLS');
  });

  it('a refusal has its status, headers and body', async () => {
    const headers = { 'Retry-After': '7', 'Set-Cookie': ['a=1', 'b=2'], 'content-length': '1' };
    const { port, errors } = await startServer(ws, {
      beforeUpgrade: (_, refuse) => refuse(429, { headers, body: 'später' }),
    });
    const { cause } = await failure(ws.connect(port, base));
    expect([cause.status, cause.body]).toEqual([429, 'später']);
    expect(cause.headers).toMatchObject({ 'retry-after': '7', 'set-cookie': ['a=1', 'b=2'] });
    expect(errors).toMatchObject([{ code: 'REFUSED' }]);
  });

  it.each([
    ['never ends', (socket, head) => socket.write(`${head}part`), 4],
    ['is cut off', (socket, head) => socket.end(`${head}part`), 4],
    ['is huge', (socket, head) => socket.write(head + 'x'.repeat(1e6)), 65_536],
  ])('a body that %s does not hide the status', async (_, answer, length) => {
    const head = 'HTTP/1.1 503 \r\nContent-Length: 9000000\r\n\r\n';
    const port = await plainServer((socket) => socket.once('data', () => answer(socket, head)));
    const { cause } = await failure(ws.connect(port, base));
    expect([cause.status, cause.body.length]).toEqual([503, length]);
  });
});

it.each([
  [[401], 401, 'REFUSED'],
  [[101], 500, 'HOOK_FAILED'],
  [[403, { headers: { note: 'a\r\nSet-Cookie: b' } }], 500, 'HOOK_FAILED'],
  [[403, { body: {} }], 500, 'HOOK_FAILED'],
])('refuse(...%j) holds although beforeUpgrade catches it', async (args, status, code) => {
  const beforeUpgrade = (_, refuse) => (async () => refuse(...args))().catch(() => true);
  const { port, errors } = await startServer(ws, { beforeUpgrade });
  expect([(await failure(ws.connect(port))).cause.status, errors[0].code]).toEqual([status, code]);
});

describe('subprotocols', () => {
  it.each([{}, { reconnect: true }, { plain: 'json' }])("the server's best is agreed, for %j", async (options) => {
    const { port, accepted } = await startServer(ws, { protocols: ['v3', 'v2', 'v1'], plain: 'json' }, echo);
    const channel = await ws.connect(port, { ...options, protocols: ['v1', 'v2'] });
    await expectEcho(channel);
    expect([channel, accepted[0].channel].map((each) => webSocketOf(each).protocol)).toEqual(['v2', 'v2']);
  });

  it.each([[undefined], [['v0']]])('a client that offers %j is refused', async (protocols) => {
    const { port, errors } = await startServer(ws, { protocols: ['v1'] });
    const { cause } = await failure(ws.connect(port, { protocols }));
    expect([cause.status, cause.body, errors[0].code]).toEqual([400, expect.stringContaining('v1'), 'REFUSED']);
  });

  it('a server that agrees to none is refused', async () => {
    const { url } = await wsServer(() => {}, { handleProtocols: () => false });
    const error = await failure(connect(url, { plain: 'json', protocols: ['v1'] }));
    expect(error).toMatchObject({ code: 'REFUSED', message: expect.stringContaining('subprotocols v1') });
  });

  it('a format may be offered beside one', async () => {
    const { port, accepted } = await startServer(ws, { protocols: ['v1'], plain: ['json', msgpack] });
    const { socket } = await bare(port, ['msgpack', 'v1']);
    await until(() => accepted.length);
    expect([socket.protocol, accepted[0].peer.plain]).toEqual(['v1', 'msgpack']);
  });

  it("handleWebSocket checks the framework's choice", async () => {
    const live = await startServer(ws, { noServer: true, protocols: ['v1'] }, echo);
    const { url } = await wsServer(live.server.handleWebSocket);
    await expectEcho(connect(url, { protocols: ['v1'] }));
    await failure(connect(url, { protocols: ['v0'] }));
    expect([live.accepted.length, live.errors.length]).toEqual([1, 1]);
  });
});

describe.each([false, true])('close codes, with perMessageDeflate %s', (perMessageDeflate) => {
  it('a plain client is given one, after the last message', async () => {
    let closing;
    const { port } = await startServer(ws, { plain: 'json', perMessageDeflate }, async (channel) => {
      await channel.receive();
      channel.send('last');
      closing = webSocketOf(channel).close(4001, 'expired');
    });
    const { socket, closed } = await bare(port, 'json');
    socket.send('1');
    expect(String((await once(socket, 'message'))[0])).toBe('"last"');
    expect(await closed).toEqual([4001, 'expired']);
    await closing;
  });

  it.each([1000, 1001, 4002, 1006])('%i is read from a plain server', async (code) => {
    const { url } = await wsServer((socket) =>
      socket.on('message', () => (code === 1006 ? socket.terminate() : socket.close(code))),
    );
    const channel = await connect(url, { plain: 'json', perMessageDeflate });
    expect(webSocketOf(channel).closeCode).toBeUndefined();
    channel.send(1);
    await channel.closed;
    expect(webSocketOf(channel).closeCode).toBe(code);
  });
});

it('a Cablegram end gets the reason without the code, and a bad code closes nothing', async () => {
  const { port, accepted } = await startServer(ws);
  const channel = await ws.connect(port);
  for (const code of [1005, 2000, 4000.5, '4000']) {
    expect(await failure(webSocketOf(channel).close(code))).toMatchObject({ code: 'BAD_OPTION' });
  }
  await webSocketOf(channel).close(4000, 'bye');
  expect([await accepted[0].channel.closed, accepted[0].channel.closeReason]).toEqual([undefined, 'bye']);
  expect(() => webSocketOf(channelPair()[0])).toThrow(expect.objectContaining({ code: 'BAD_OPTION' }));
});

describe('permessage-deflate', () => {
  const text = 'the same again '.repeat(10_000);
  const deflating = { plain: 'json', perMessageDeflate: true };

  it('shrinks messages both ways for a client that offers it, and others are still served', async () => {
    const { port, accepted } = await startServer(ws, deflating, echo);
    for (const options of [deflating, { plain: 'json' }, {}]) {
      const channel = await ws.connect(port, options);
      channel.send(text);
      expect(await channel.receive()).toBe(text);
    }
    const sizes = accepted.map(({ peer: { request } }) => [request.socket.bytesRead, request.socket.bytesWritten]);
    expect(Math.max(...sizes[0])).toBeLessThan(2000);
    expect(sizes[1][0]).toBeGreaterThan(text.length);
  });

  it('stops inflating at maxBytes', async () => {
    const { port, errors } = await startServer(ws, { ...deflating, limits: { maxBytes: 2e6 } }, echo);
    const { socket } = await bare(port, 'json');
    socket.send(JSON.stringify('x'.repeat(3e6)));
    await until(() => errors.length);
    expect(errors).toMatchObject([{ code: 'LIMIT', cause: { code: 'WS_ERR_UNSUPPORTED_MESSAGE_LENGTH' } }]);
  });

  it('a server that does not read stops inflating', async () => {
    const { port, accepted } = await startServer(ws, { ...deflating, maxQueuedBytes: 8e6 });
    const { socket, tcp } = await bare(port, 'json');
    for (const _ of range(150))
      socket.send(JSON.stringify(Buffer.from(crypto.getRandomValues(new Uint8Array(60_000))).toString('hex')));
    await plateau(() => tcp.bytesWritten);
    expect(await take(accepted[0].channel, 150)).toHaveLength(150);
  });

  it("handleWebSocket compresses as the application's server was told to, and an abort still says why", async () => {
    const { server, port } = await httpServer();
    const live = await startServer(ws, { noServer: true }, echo);
    new WebSocketServer({ server, perMessageDeflate: true }).on('connection', live.server.handleWebSocket);
    const channel = overWebSocket(new WebSocket(at(port)));
    channel.send(text);
    expect(await channel.receive()).toBe(text);
    expect(live.accepted[0].peer.request.socket.bytesWritten).toBeLessThan(2000);
    live.accepted[0].channel.abort();
    expect((await channel.closed).message).toContain('aborted the channel');
  });
});

it.each([
  { protocols: 'v1' },
  { protocols: ['a b'] },
  { perMessageDeflate: true },
  { perMessageDeflate: 'yes', plain: 'json' },
  { followRedirects: 1 },
  { agent: 'http://proxy' },
  { agent: {} },
])('%j is BAD_OPTION', async (options) => {
  const { port } = await startServer(ws);
  expect(await failure(ws.connect(port, options))).toMatchObject({ code: 'BAD_OPTION' });
  expect(await failure(listen(options, echo))).toMatchObject({ code: 'BAD_OPTION' });
});
