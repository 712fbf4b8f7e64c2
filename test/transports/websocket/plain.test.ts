import { once } from 'node:events';
import { encode as pack, decode as unpack } from '@msgpack/msgpack';
import { describe, expect, it, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { msgpack } from '../../../src/formats/msgpack/index.ts';
import { Group, t } from '../../../src/index.ts';
import { connect, listen } from '../../../transports/websocket/index.ts';
import { drain, failure, plateau, range, sleep, take, until } from '../../support/channels.ts';
import { echo, expectEcho, startServer, ws } from '../internal/network/kinds.ts';
import { wsServer } from './servers.ts';

/** A client of the `ws` package, which knows nothing of Cablegram. */
async function bare(port: number, { query = '', protocol = [], ...options } = {}) {
  const socket = new WebSocket(`ws://127.0.0.1:${port}/${query}`, protocol, options);
  onTestFinished(() => socket.terminate());
  const heard = [];
  socket.on('message', (data, isBinary) => heard.push(isBinary ? unpack(new Uint8Array(data)) : String(data)));
  const closed = once(socket, 'close').then(([code, reason]) => [code, String(reason)]);
  await once(socket, 'open');
  return { socket, heard, closed, hears: (count) => until(() => heard.length >= count).then(() => heard) };
}

describe('a server with plain', () => {
  it('has clients of every kind in one group, and each gets its own format', async () => {
    const group = new Group();
    const { port, accepted } = await startServer(
      ws,
      { plain: ['json', msgpack] },
      (channel) => void group.add(channel),
    );
    const join = async (opening, say?) => {
      const size = group.size;
      const client = await opening;
      say?.(client.socket);
      await until(() => group.size > size);
      return client;
    };
    const ours = await join(ws.connect(port));
    const resuming = await join(ws.connect(port, { reconnect: true }));
    const silent = await join(bare(port));
    const talking = await join(bare(port), (socket) => socket.send(pack({ hi: 1 })));
    const named = await join(bare(port, { protocol: ['chat', 'msgpack'] }));
    expect(accepted.map(({ peer }) => peer.plain)).toEqual([undefined, undefined, 'json', 'msgpack', 'msgpack']);
    expect([named.socket.protocol, await accepted[3].channel.receive()]).toEqual(['msgpack', { hi: 1 }]);

    const messages = range(50).map((id) => ({ id, at: new Date(id), text: 'é'.repeat(id * id * 9) }));
    for (const message of messages) group.send(message);
    for (const channel of [ours, resuming]) expect(await take(channel, 50)).toEqual(messages);
    for (const client of [talking, named]) expect(await client.hears(50)).toEqual(messages);
    expect(await silent.hears(50)).toEqual(messages.map((message) => JSON.stringify(message)));
    resuming.abort();
    silent.socket.terminate();
    await until(() => group.size === 3);
  });

  it('reads all that a client sent before it closed, in fragments too, even while accept is thinking', async () => {
    const accept = () => sleep(50).then(() => true);
    const { port, accepted } = await startServer(ws, { plain: 'json', accept });
    const { socket } = await bare(port);
    const long = 'x'.repeat(3_000_000);
    socket.send('[1,', { fin: false });
    socket.send('2]');
    socket.send(JSON.stringify(long));
    socket.close(1000, 'done');
    await until(() => accepted.length > 0);
    const { channel } = accepted[0];
    expect(await drain(channel)).toEqual([[1, 2], long]);
    expect([await channel.closed, channel.closeReason]).toEqual([undefined, 'done']);
  });

  it('closes after its last message, with as much of the reason as fits', async () => {
    const closing = [];
    const { port } = await startServer(ws, { plain: 'json' }, (channel) => {
      for (const id of range(100)) channel.send(id);
      closing.push(channel.close({ reason: 'é'.repeat(100) }));
    });
    const { closed, heard } = await bare(port, { protocol: 'json' });
    expect([await closed, heard]).toEqual([[1000, 'é'.repeat(61)], range(100).map(String)]);
    await closing[0];
  });

  it('gives CLOSED, with the reason, for a close code that is an error', async () => {
    const { port, accepted } = await startServer(ws, { plain: 'json' });
    (await bare(port, { protocol: 'json' })).socket.close(4001, 'crashed');
    await until(() => accepted.length > 0);
    expect(await accepted[0].channel.closed).toMatchObject({
      code: 'CLOSED',
      reason: 'crashed',
      cause: { code: 4001 },
    });
  });

  it('takes the token from a header or the URL, and says why it refuses', async () => {
    const accept = ({ token }, refuse) => token === 'a b' || refuse('Who are you?');
    const { port } = await startServer(ws, { plain: 'json', accept }, (channel) => channel.close());
    const outcome = async (options) => (await bare(port, { protocol: 'json', ...options })).closed;
    expect(await outcome({ headers: { authorization: 'Bearer a b' } })).toEqual([1000, '']);
    expect(await outcome({ query: '?x=1&token=a%20b' })).toEqual([1000, '']);
    for (const query of ['', '?token=', '?token=a']) expect(await outcome({ query })).toEqual([1008, 'Who are you?']);
  });

  it('demands the shared token of plain clients too', async () => {
    const { port, accepted } = await startServer(ws, { plain: 'json', token: 'sesame' });
    const { socket, closed } = await bare(port);
    socket.send('"let me in"');
    expect([(await closed)[0], accepted]).toEqual([1008, []]);
  });

  it('checks each message, and one that is bad harms no other', async () => {
    const seen = [];
    const options = { plain: 'json', as: t.array(t.any()), limits: { maxObjects: 10 } };
    const { port } = await startServer(ws, options, (channel) => {
      channel.onMessage(
        (message) => void seen.push(message),
        ({ code }) => seen.push(code),
      );
    });
    const { socket } = await bare(port);
    const brackets = JSON.stringify(['"[{:'.repeat(20)]);
    for (const text of ['{', '', '5', JSON.stringify(range(11).map(() => [])), brackets]) socket.send(text);
    socket.send(Uint8Array.of(0x22, 0xff, 0x22));
    await until(() => seen.length === 6);
    expect(seen).toEqual(['MALFORMED', 'MALFORMED', 'TYPE_MISMATCH', 'LIMIT', JSON.parse(brackets), 'MALFORMED']);
  });

  it.each(['{', '5'])('closes with 1007 on %s, if nothing takes the error', async (text) => {
    const { port } = await startServer(ws, { plain: 'json', as: t.string() }, echo);
    const { socket, closed } = await bare(port);
    socket.send(text);
    expect((await closed)[0]).toBe(1007);
  });

  it('refuses to send what JSON cannot hold, and goes on', async () => {
    const { port, accepted } = await startServer(ws, { plain: 'json' });
    const { hears } = await bare(port, { protocol: 'json' });
    await until(() => accepted.length > 0);
    const { channel } = accepted[0];
    for (const bad of [1n, undefined]) expect((await failure(channel.send(bad))).code).toBe('UNSUPPORTED_VALUE');
    channel.send(null);
    expect(await hears(1)).toEqual(['null']);
  });

  it('closes with 1009 on a message over maxBytes, and not on one of that size', async () => {
    const { port, errors } = await startServer(ws, { plain: 'json', limits: { maxBytes: 1000 } }, echo);
    const { socket, closed, hears } = await bare(port);
    socket.send('1'.padEnd(1000));
    await hears(1);
    socket.send('1'.padEnd(1001));
    expect((await closed)[0]).toBe(1009);
    await until(() => errors.length > 0);
    expect(errors).toMatchObject([{ code: 'LIMIT' }]);
  });

  it('stops reading a client that is ahead of the reader, does not take it for dead, and loses nothing', async () => {
    const { port, accepted } = await startServer(ws, { plain: 'json', heartbeat: 100, handshakeTimeout: 30_000 });
    const { socket } = await bare(port);
    for (const id of range(400)) socket.send(String(id).padEnd(100_000));
    await until(() => accepted.length > 0);
    await sleep(600);
    expect(await plateau(() => -socket.bufferedAmount)).toBeLessThan(-10_000_000);
    expect(await take(accepted[0].channel, 400)).toEqual(range(400));
  });

  it('keeps a client that answers pings, and ends one that does not', async () => {
    const { port, accepted } = await startServer(ws, { plain: 'json', heartbeat: 200, handshakeTimeout: 30_000 }, echo);
    const alive = await bare(port, { protocol: 'json' });
    await bare(port, { protocol: 'json', autoPong: false });
    await until(() => accepted.length === 2);
    expect(await accepted[1].channel.closed).toMatchObject({ code: 'TIMEOUT' });
    alive.socket.send('1');
    expect(await alive.hears(1)).toEqual(['1']);
  });

  it.each([true, 'msgpack', [5]])('refuses plain: %j', async (plain) => {
    expect(await failure(listen({ plain }, echo))).toMatchObject({ code: 'BAD_OPTION' });
  });
});

describe('connect with plain', () => {
  it.each([
    ['json', (data, isBinary) => !isBinary && JSON.parse(data), JSON.stringify],
    [msgpack, (data, isBinary) => isBinary && unpack(data), pack],
  ])('speaks to a bare ws server', async (plain, read, write) => {
    const requests = [];
    const { url } = await wsServer((socket, request) => {
      requests.push(request.headers.authorization);
      socket.send(write('welcome'));
      socket.on('message', (data, isBinary) => {
        const message = read(data, isBinary);
        if (message === 'bye') socket.close(1000, 'as you wish');
        else socket.send(write({ got: message }));
      });
    });
    const channel = await connect(url, { plain, token: async () => 'sesame' });
    const messages = [...range(100), 'x'.repeat(2_000_000)];
    for (const message of [...messages, 'bye']) channel.send(message);
    expect(await drain(channel)).toEqual(['welcome', ...messages.map((got) => ({ got }))]);
    expect([requests, channel.closeReason]).toEqual([['Bearer sesame'], 'as you wish']);
  });

  it('speaks to our own server, and does not go with reconnect', async () => {
    const { port } = await startServer(ws, { plain: 'json', token: 'sesame' }, echo);
    await expectEcho(ws.connect(port, { plain: 'json', token: 'sesame' }));
    expect(await failure(ws.connect(port, { plain: 'json', reconnect: true }))).toMatchObject({ code: 'BAD_OPTION' });
  });
});
