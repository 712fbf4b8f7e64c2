import { once } from 'node:events';
import { describe, expect, it } from 'vitest';
import { WebSocket } from 'ws';
import { Group, statsOf, subchannel } from '../../../../src/index.ts';
import { expectSameBytes, failure, pattern, range, take, until } from '../../../support/channels.ts';
import { cuttablePair } from '../reconnect/setup.ts';
import { proxiedPair, startServer, tcp, ws } from './kinds.ts';

const MiB = 2 ** 20;

describe.each([tcp, ws])('subchannels over $name', (kind) => {
  it.each([false, true])(
    'let a small message pass a large one on a slow link, with reconnect: %s',
    async (reconnect) => {
      const { client, served, proxy } = await proxiedPair(kind, { reconnect });
      const [chat, chatPeer] = [client, served].map((end) => subchannel(end, 'chat'));
      proxy.throttle(20_000);
      client.send(pattern(20 * MiB)).catch(() => {});
      await until(() => statsOf(served).wireBytesReceived > MiB);
      const before = statsOf(served).wireBytesReceived;
      chat.send('hello');
      await chatPeer.receive();
      expect(statsOf(served).wireBytesReceived - before).toBeLessThan(450_000);
      client.abort();
    },
  );

  it('keep a heartbeat alive while only one of them is busy', async () => {
    const { client, served, proxy } = await proxiedPair(kind, { heartbeat: 300 }, { heartbeat: 300 });
    proxy.throttle(500);
    subchannel(client, 'a').send(pattern(90_000));
    expectSameBytes(await subchannel(served, 'a').receive(), pattern(90_000));
    client.abort();
  });

  it.each([false, true])('lose nothing of a broadcast across cuts, with compress: %s', async (compress) => {
    const { client, served, cutter } = await cuttablePair(kind, { compress }, { compress });
    const room = new Group().add(subchannel(served, 'news'));
    const reading = take(subchannel(client, 'news'), 60);
    const messages = range(60).map((id) => ({ id, text: `line ${id} `.repeat(id % 3 === 0 ? 20_000 : 9) }));
    for (const message of messages) {
      room.send(message);
      if (message.id % 10 === 5) cutter.cut();
      await new Promise(setImmediate);
    }
    expect(await reading).toEqual(messages);
  });
});

it("a server reports a subchannel's failure, and that of a whole connection once", async () => {
  const { port, errors, accepted } = await startServer(tcp, {}, (channel) => {
    for (const each of [channel, subchannel(channel, 'a'), subchannel(channel, 'b')]) each.onMessage(JSON.parse);
  });
  const client = await tcp.connect(port);
  subchannel(client, 'a').send('{');
  await subchannel(client, 'a').closed;
  expect(errors).toMatchObject([{ code: 'HOOK_FAILED' }]);
  client.send('{');
  await Promise.all([client.closed, accepted[0].channel.closed]);
  expect(errors).toHaveLength(2);
});

it('a subchannel to a plain client fails, and its channel goes on', async () => {
  const { port, accepted } = await startServer(ws, { plain: 'json' });
  const socket = new WebSocket(`ws://127.0.0.1:${port}`, 'json');
  await until(() => accepted.length > 0);
  const [{ channel }] = accepted;
  expect(await subchannel(channel, 'a').closed).toMatchObject({
    code: 'REFUSED',
    message: expect.stringMatching(/plain/),
  });
  channel.send('hello');
  expect(String((await once(socket, 'message'))[0])).toBe('"hello"');
  socket.close();
});

describe('while only a subchannel is still closing', () => {
  /** The first channel has nothing to deliver, and so is done long before the upload. */
  async function uploading(clientOptions = {}, serverOptions = {}) {
    const { client, served, proxy } = await proxiedPair(tcp, clientOptions, serverOptions);
    const [upload, uploadPeer] = [client, served].map((end) => subchannel(end, 'upload'));
    await Promise.all([upload.send('first'), uploadPeer.receive()]);
    proxy.throttle(20_000);
    upload.send(new Uint8Array(40 * MiB));
    const closing = client.close({ timeout: Infinity });
    await until(() => statsOf(served).wireBytesReceived > 2 * MiB);
    return { client, served, proxy, uploadPeer, closing };
  }

  it('abort ends the connection', async () => {
    const { client, uploadPeer, closing } = await uploading();
    client.abort();
    for (const error of [await client.closed, await uploadPeer.closed, await failure(closing)]) {
      expect(error).toMatchObject({ code: 'CLOSED' });
    }
  });

  it('the heartbeat notices a dead link', async () => {
    const { proxy, closing } = await uploading({ heartbeat: 500 });
    proxy.silence();
    expect((await failure(closing)).message).toMatch(/heartbeats/);
  });

  it("the server's bound holds", async () => {
    const { served, proxy, closing } = await uploading({}, { maxBufferedBytes: 16 * MiB });
    proxy.throttle(Infinity);
    expect(await served.closed).toMatchObject({ code: 'LIMIT' });
    await closing.catch(() => {});
  });
});
