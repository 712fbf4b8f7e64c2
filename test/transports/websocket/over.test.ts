import { once } from 'node:events';
import { describe, expect, it, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { deferred } from '../../../src/channel/promises.ts';
import { connect, overWebSocket } from '../../../transports/websocket/index.ts';
import { failure, pattern, plateau, range, take } from '../../support/channels.ts';
import { Cutter } from '../../support/cutter.ts';
import { channelContract } from '../contract/suite.ts';
import { echo, expectEcho } from '../internal/network/kinds.ts';
import { wsServer } from './servers.ts';

/** An application's own wrapper, which shows nothing of what is inside. */
const wrap = (socket, more = {}) => ({
  get readyState() {
    return socket.readyState;
  },
  binaryType: '',
  send: (bytes) => socket.send(bytes),
  close: (code) => socket.close(code),
  addEventListener: (type, listener) => socket.addEventListener(type, listener),
  ...more,
});

channelContract('overWebSocket at both ends', async (near, far) => {
  const accepted = deferred();
  const { url } = await wsServer((socket) => accepted.resolve({ far: overWebSocket(socket, far) }));
  const socket = new WebSocket(url);
  return { near: overWebSocket(socket, near), ...(await accepted.promise), kill: () => socket.terminate() };
});

describe('overWebSocket', () => {
  it('takes a socket that is still connecting, and one that a server accepted, and checks the token', async () => {
    const served = [];
    const { url } = await wsServer((socket) => {
      served.push(overWebSocket(socket, { token: 'sesame' }));
      echo(served.at(-1));
    });
    await expectEcho(overWebSocket(new WebSocket(url), { token: 'sesame' }));
    await expectEcho(connect(url, { token: 'sesame' }));
    const stranger = overWebSocket(new WebSocket(url), { token: 'wrong' });
    expect(await failure(stranger.receive())).toMatchObject({ code: 'REFUSED' });
    expect(await served[2].closed).toMatchObject({ code: 'REFUSED' });
  });

  it.each([
    ['of ws with a url', (socket) => Object.defineProperty(socket, 'url', { value: 'ws://example.test/' }), {}],
    ['with a path for a url', (socket) => wrap(socket, { url: '/' }), {}],
    ['with no url', wrap, {}],
    ['with a whole url, given its role', (socket) => wrap(socket, { url: 'ws://example.test/' }), { role: 'server' }],
  ])('demands the token, and never shows it, on an accepted socket %s', async (_, disguise, options) => {
    const { url } = await wsServer((socket) => {
      echo(overWebSocket(disguise(socket), { token: 'sesame', handshakeTimeout: 700, ...options }));
    });
    const stranger = new WebSocket(url);
    let heard = '';
    stranger.on('message', (bytes) => (heard += bytes.toString('latin1')));
    await once(stranger, 'close');
    expect([heard.includes('TIMEOUT'), heard.includes('sesame')]).toEqual([true, false]);
    expect(await failure(connect(url, { token: 'wrong' }))).toMatchObject({ code: 'REFUSED' });
    await expectEcho(connect(url, { token: 'sesame' }));
  });

  it('will not guess that a socket is the client, if there is a token', async () => {
    const { url } = await wsServer((socket) => echo(overWebSocket(socket, { token: 'sesame' })));
    const socket = wrap(new WebSocket(url), { url });
    for (const options of [{ token: 'sesame' }, { role: 'both' }]) {
      expect(() => overWebSocket(socket, options)).toThrow(/role must be 'client' or 'server'/);
    }
    await expectEcho(overWebSocket(socket, { token: 'sesame', role: 'client' }));
  });

  it("takes a class with the standard's tag for the client, unless its url was put on the socket", async () => {
    const { url } = await wsServer((socket) => echo(overWebSocket(socket, { token: 'sesame' })));
    const socket = Object.setPrototypeOf(wrap(new WebSocket(url)), { [Symbol.toStringTag]: 'WebSocket', url });
    await expectEcho(overWebSocket(socket, { token: 'sesame' }));
    expect(() => overWebSocket(Object.assign(socket, { url }), { token: 'sesame' })).toThrow(/role must be/);
  });

  it('joins two ends of unknown role that have no token', async () => {
    const { url } = await wsServer((socket) => echo(overWebSocket(wrap(socket))));
    await expectEcho(overWebSocket(wrap(new WebSocket(url))));
  });

  it('speaks first, without a token, on a wrapper that is still connecting to an address', async () => {
    const heard = deferred();
    const { url } = await wsServer((socket) => socket.once('message', heard.resolve));
    const socket = new WebSocket(url);
    const sent = [];
    const channel = overWebSocket(wrap(socket, { url, send: (bytes) => socket.send(sent[sent.push(bytes) - 1]) }));
    await once(socket, 'open');
    expect(sent).toHaveLength(1);
    await heard.promise;
    channel.abort();
  });

  it('gives a socket that sends later the bytes as they were', async () => {
    const { url } = await wsServer(async (socket) => {
      const waiting = [];
      const send = (bytes) => (waiting.push(bytes) === 1 ? setTimeout(flush, 30) : undefined);
      const flush = () => waiting.splice(0).map((bytes) => socket.send(Buffer.from(bytes)));
      const channel = overWebSocket(wrap(socket, { send }));
      await channel.receive();
      for (const number of range(4)) await channel.send(number).then(() => new Promise(setImmediate));
    });
    const channel = await connect(url);
    channel.send('start');
    expect(await take(channel, 4)).toEqual(range(4));
  });

  it('makes its sender wait while the socket holds much', async () => {
    let bufferedAmount = 2 ** 30;
    const { url } = await wsServer((socket) => overWebSocket(socket).onMessage(() => {}));
    const socket = Object.defineProperty(wrap(new WebSocket(url)), 'bufferedAmount', { get: () => bufferedAmount });
    const channel = overWebSocket(socket, { role: 'client', highWaterMark: 50_000 });
    let sent = 0;
    const sending = (async () => {
      for (; sent < 20; sent++) await channel.send(pattern(10_000));
    })();
    expect(await plateau(() => sent)).toBeLessThan(6);
    bufferedAmount = 0;
    await sending;
    await channel.close();
  });

  it('takes a client that uses reconnect, and after a cut both ends say that it is over', async () => {
    const served = [];
    const { port } = await wsServer((socket) => {
      served.push(overWebSocket(socket, { token: 'sesame' }));
      echo(served.at(-1));
    });
    const cutter = await new Cutter(port).start();
    onTestFinished(() => cutter.close());
    const open = (token) => connect(`ws://127.0.0.1:${cutter.port}`, { token, reconnect: true });
    const client = await open('sesame');
    await expectEcho(open('sesame'));
    expect(await failure(open('wrong'))).toMatchObject({ code: 'REFUSED' });
    cutter.cut();
    const over = { code: 'CLOSED', message: expect.stringContaining('only listen keeps channels') };
    expect([await client.closed, await served[0].closed]).toMatchObject([over, over]);
  });

  it('gives CLOSED on a socket that has closed, and BAD_OPTION on anything else', async () => {
    const { url } = await wsServer((socket) => socket.close());
    const socket = new WebSocket(url);
    await once(socket, 'close');
    expect(await overWebSocket(socket).closed).toMatchObject({ code: 'CLOSED' });
    expect(() => overWebSocket(url)).toThrow(expect.objectContaining({ code: 'BAD_OPTION' }));
  });
});
