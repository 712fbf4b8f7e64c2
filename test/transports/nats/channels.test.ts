import { describe, expect, it, onTestFinished } from 'vitest';
import { connect, listen, publish, subscribe } from '../../../transports/nats/index.ts';
import { drain, expectSameBytes, failure, pattern, range, sleep, until } from '../../support/channels.ts';
import { NatsServer } from '../../support/nats.ts';
import { exchangeNumbered, receiveNumbered, sendNumbered } from '../../support/numbered.ts';
import { channelPair, client, ownServer, program, sharedServer, startListener } from './setup.ts';

const subject = 'work';

describe.skipIf(!program)('channels over NATS', () => {
  const server = sharedServer('max_payload: 4096');

  it('spread over the listeners, each channel staying with one', async () => {
    for (const name of ['a', 'b', 'c']) {
      await startListener({ nats: await client(server) }, (channel) => channel.onMessage(() => channel.send(name)));
    }
    const nats = await client(server);
    const names = range(60).map(async () => {
      const channel = await connect({ nats, subject });
      for (const index of range(5)) channel.send(index);
      const answers = new Set(await Promise.all(range(5).map(() => channel.receive())));
      await channel.close();
      return [...answers].join();
    });
    expect(new Set(await Promise.all(names))).toEqual(new Set(['a', 'b', 'c']));
  });

  it('open once when several listeners answer', async () => {
    const nats = await client(server);
    let opened = 0;
    const listeners = await Promise.all(
      ['x', 'y'].map((queue) => startListener({ nats, queue, handshakeTimeout: 1000 }, () => opened++)),
    );
    const channel = await connect({ nats, subject });
    await channel.close();
    await sleep(1300);
    expect(opened).toBe(1);
    expect(listeners.flatMap(({ errors }) => errors)).toEqual([]);
  });

  it('carry messages far larger than max_payload', async () => {
    const { near, far } = await channelPair({ nats: await client(server) }, { nats: await client(server) });
    near.send(pattern(3_000_000));
    expectSameBytes(await far.receive(), pattern(3_000_000));
  });

  it('are refused when nobody listens, without waiting for a time limit', async () => {
    const connecting = connect({ nats: await client(server), subject, handshakeTimeout: Infinity });
    await expect(connecting).rejects.toMatchObject({ code: 'REFUSED', message: expect.stringContaining('"work"') });
  });

  it('are refused when only a monitor listens', async () => {
    const nats = await client(server);
    nats.subscribe('>', { callback() {} });
    await expect(connect({ nats, subject })).rejects.toMatchObject({ code: 'REFUSED' });
  });

  it('need the token, if the listener has one', async () => {
    const nats = await client(server);
    await startListener({ nats, token: 'right' }, () => {});
    await expect(connect({ nats, subject, token: 'wrong' })).rejects.toMatchObject({ code: 'REFUSED' });
    await (await connect({ nats, subject, token: 'right' })).close();
  });

  it('notice a dead peer, and a closed connection', async () => {
    const nats = await client(server);
    const { near, far } = await channelPair({ nats: await client(server), heartbeat: 200 }, { nats });
    // Like a process that is killed, it says no goodbye.
    nats.publish = () => {};
    await nats.close();
    expect(await far.closed).toMatchObject({ code: 'CLOSED', message: expect.stringContaining('NATS connection') });
    expect(await near.closed).toMatchObject({ code: 'CLOSED', message: expect.stringContaining('has left NATS') });
    await expect(connect({ nats, subject })).rejects.toMatchObject({ code: 'CLOSED' });
    await expect(listen({ nats, subject }, () => {})).rejects.toMatchObject({ code: 'CLOSED' });
  });

  it('notice a peer that is still subscribed but says nothing', async () => {
    const nats = await client(server);
    const { near } = await channelPair({ nats: await client(server), heartbeat: 200 }, { nats });
    nats.publish = () => {};
    expect(await near.closed).toMatchObject({ code: 'TIMEOUT' });
  });

  it('are not disturbed by other messages on the subject or the inbox', async () => {
    const nats = await client(server);
    const inboxes = [];
    const accept = ({ inbox }) => inboxes.push(inbox) > 0;
    const { near, far, errors } = await channelPair({ nats }, { nats, accept });
    for (const target of [subject, inboxes[0]]) {
      for (const data of ['', '{"a":1}', new Uint8Array(14).fill(1)]) nats.publish(target, data);
    }
    await exchangeNumbered(near, far, 10);
    expect(errors).toEqual([]);
  });

  it('are closed in order with their listener, and leave nothing on the connection', async () => {
    const nats = await client(server);
    const { near, far, listener } = await channelPair({ nats }, { nats });
    far.send('last');
    await listener.close();
    expect(await near.receive()).toBe('last');
    expect(await near.closed).toBeUndefined();
    await until(() => nats.protocol.subscriptions.size() === 0 && nats.protocol.listeners.length === 0);
    expect(nats.isClosed()).toBe(false);
  });

  it('can be collected once they have ended, while the connection lives on', async () => {
    const nats = await client(server);
    await startListener({ nats }, () => {});
    const callbacks = [];
    const subscribe = nats.subscribe.bind(nats);
    nats.subscribe = (subject, options) => {
      callbacks.push(new WeakRef(options.callback));
      return subscribe(subject, options);
    };
    await connect({ nats, subject: 'work' }).then((channel) => channel.close());
    expect(callbacks.length).toBeGreaterThanOrEqual(2);
    await until(() => {
      globalThis.gc();
      return callbacks.every((callback) => callback.deref() === undefined);
    });
  });

  it.each(['', 'a..b', 'a.', 'a b', 'a\r\nPUB', 'a.*', '>', 'é'.repeat(1000), 7])(
    'refuse the subject %#',
    async (subject) => {
      const nats = await client(server);
      await expect(connect({ nats, subject })).rejects.toMatchObject({ code: 'BAD_OPTION' });
      await expect(listen({ nats, subject }, () => {})).rejects.toMatchObject({ code: 'BAD_OPTION' });
    },
  );
});

describe.skipIf(!program)('when NATS fails', () => {
  it('a restart of the server, longer than the heartbeats allow and with a lower max_payload, loses nothing', async () => {
    const server = await ownServer();
    const ends = await channelPair(
      { nats: await client(server), heartbeat: 300 },
      { nats: await client(server), heartbeat: 300 },
    );
    const { near, far } = ends;
    const sending = Promise.all([sendNumbered(near, 30_000), sendNumbered(far, 30_000)]);
    await server.kill();
    await sleep(1500);
    await server.start('max_payload: 20000');
    await Promise.all([sending, receiveNumbered(near, 30_000), receiveNumbered(far, 30_000)]);
    await exchangeNumbered(near, far, 10);
  });

  it('while the client is reconnecting, listen and connect wait, and publish drops its message', async () => {
    const server = await ownServer();
    const nats = await client(server);
    const news = subscribe({ nats, subject: 'news' });
    await server.kill();
    await until(() => !nats.info);
    publish({ nats, subject: 'news' }, 'dropped');
    const listening = startListener({ nats }, (channel) => channel.send('here'));
    const connecting = connect({ nats, subject, handshakeTimeout: 30_000 });
    await sleep(100);
    await server.start();
    await listening;
    const channel = await connecting;
    expect(await channel.receive()).toBe('here');
    publish({ nats, subject: 'news' }, 'sent');
    expect((await news.next()).value).toBe('sent');
    await channel.close();
  });

  it('a client that gives up reconnecting ends channels and subscriptions with CLOSED, and the cause', async () => {
    const server = await ownServer();
    const nats = await client(server, { maxReconnectAttempts: 2 });
    const { near, far } = await channelPair({ nats }, { nats });
    const reading = failure(drain(subscribe({ nats, subject: 'news' })));
    await server.kill();
    for (const error of [await reading, await near.closed, await far.closed]) {
      expect(error).toMatchObject({ code: 'CLOSED', cause: await nats.closed() });
    }
  });

  it('a cluster of three loses nothing when one node is killed in mid-stream', async () => {
    const nodes = await NatsServer.cluster(program, 3);
    onTestFinished(async () => void (await Promise.all(nodes.map((node) => node.kill()))));
    const servers = nodes.map(({ port }) => `127.0.0.1:${port}`);
    const options = { highWaterMark: 16 * 1024 };
    const nats = await client(nodes[0], { servers, noRandomize: true });
    const { near, far } = await channelPair({ nats, ...options }, { nats: await client(nodes[1]), ...options });
    const streams = [near, far].map(async (end) => {
      await receiveNumbered(end, 5000);
      if (end === near) await nodes[0].kill();
      await receiveNumbered(end, 15_000, 5000);
    });
    await Promise.all([...streams, sendNumbered(near, 20_000), sendNumbered(far, 20_000)]);
    await exchangeNumbered(near, far, 10);
    expect(nats.getServer()).not.toBe(servers[0]);
  });

  it("permissions: the connection's inbox prefix is used, and a forbidden subject is REFUSED", async () => {
    const permissions = '{ subscribe: ["work", "mine.>"] }';
    const server = await ownServer(`authorization { users: [{ user: u, password: p, permissions: ${permissions} }] }`);
    const nats = await client(server, { user: 'u', pass: 'p', inboxPrefix: 'mine' });
    const { near, far } = await channelPair({ nats }, { nats });
    await exchangeNumbered(near, far, 1);
    await expect(listen({ nats, subject: 'other' }, () => {})).rejects.toMatchObject({ code: 'REFUSED' });
  });
});

it('says what to install when it is given no connection', async () => {
  const advice = { code: 'BAD_OPTION', message: expect.stringContaining('npm install @nats-io/transport-node') };
  await expect(connect({ subject })).rejects.toMatchObject(advice);
  await expect(connect(undefined)).rejects.toMatchObject(advice);
});
