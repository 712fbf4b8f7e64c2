import { once } from 'node:events';
import { describe, expect, it } from 'vitest';
import { WebSocket } from 'ws';
import { opening, writeHello } from '../../../../protocol/control.ts';
import { Kind, writeHeader } from '../../../../protocol/frames.ts';
import { recordHeader, writeRequest } from '../../../../protocol/resume.ts';
import { deferred } from '../../../../src/channel/promises.ts';
import { Group, subchannel } from '../../../../src/index.ts';
import { failure, pattern, range, sleep, take, until } from '../../../support/channels.ts';
import { cuttablePair } from '../reconnect/setup.ts';
import { echo, expectEcho, openssl, selfSigned, startServer, tcp, ws } from './kinds.ts';
import { rawSocket } from './raw.ts';

const MiB = 2 ** 20;
const limit = (name: string) => ({ code: 'LIMIT', message: expect.stringContaining(name) });

describe.each([tcp, ws])('a $name server', (kind) => {
  it.each([false, true])('has maxClients, also for clients that come together (reconnect: %s)', async (reconnect) => {
    const accept = () => sleep(20).then(() => true);
    const { port, errors, accepted } = await startServer(kind, { maxClients: 2, accept }, echo);
    const outcomes = await Promise.allSettled(range(4).map(() => kind.connect(port, { reconnect })));
    const full = { code: 'REFUSED', reason: expect.stringContaining('full') };
    expect(outcomes.flatMap(({ reason }) => reason ?? [])).toMatchObject([full, full]);
    expect(errors).toMatchObject([limit('maxClients'), limit('maxClients')]);
    for (const { value } of outcomes) if (value) await expectEcho(value);
    await Promise.all(accepted.map(({ channel }) => channel.closed));
    await expectEcho(kind.connect(port, { reconnect }));
  });

  it('lets a client resume when it is full', async () => {
    const { client, served, cutter } = await cuttablePair(kind, {}, { maxClients: 1 });
    echo(served);
    cutter.cut();
    await expectEcho(client);
  });

  it.each([false, true])(
    'has maxHandshakes, which open channels do not count against (reconnect: %s)',
    async (reconnect) => {
      const { port, errors } = await startServer(kind, { maxHandshakes: 2, handshakeTimeout: 600_000 }, echo);
      const open = [await kind.connect(port), await kind.connect(port)];
      const silent = [await rawSocket(port), await rawSocket(port)];
      const busy = { code: 'REFUSED', message: expect.stringMatching(kind === ws ? /503/ : /busy/) };
      expect(await failure(kind.connect(port, { reconnect }))).toMatchObject(busy);
      expect(errors).toMatchObject([limit('maxHandshakes')]);
      for (const channel of open) await expectEcho(channel);
      silent[0].destroy();
      await until(() =>
        expectEcho(kind.connect(port)).then(
          () => true,
          () => false,
        ),
      );
    },
  );

  it('counts a client as in the handshake while accept is thinking', async () => {
    const [asked, verdict] = [deferred(), deferred()];
    const accept = () => asked.resolve() ?? verdict.promise;
    const { port } = await startServer(kind, { maxHandshakes: 1, accept }, echo);
    const first = kind.connect(port);
    await asked.promise;
    expect((await failure(kind.connect(port))).code).toBe('REFUSED');
    verdict.resolve(true);
    await expectEcho(first);
  });

  it.skipIf(!openssl)('counts a client as in the handshake while TLS is being set up', async () => {
    const tls = selfSigned('server');
    const { port, errors } = await startServer(kind, { tls, maxHandshakes: 1 }, echo);
    await expectEcho(kind.connect(port, { tls: { ca: tls.cert } }));
    await rawSocket(port);
    await failure(kind.connect(port, { tls: { ca: tls.cert } }));
    expect(errors).toMatchObject([limit('maxHandshakes')]);
  });

  it('closes the client that holds most when all hold over maxBufferedBytes, within the turn', async () => {
    const { port, accepted, errors } = await startServer(kind, { maxBufferedBytes: 30 * MiB });
    const [modest, greedy] = [await kind.connect(port), await kind.connect(port)];
    await until(() => accepted.length === 2);
    const payload = pattern(MiB);
    for (const _ of range(10)) accepted[0].channel.send(payload);
    let most = 0;
    for (const _ of range(100)) {
      accepted[1].channel.send(payload);
      most = Math.max(most, accepted[1].channel.queuedBytes);
    }
    expect(most).toBeLessThan(30 * MiB);
    expect(await accepted[1].channel.closed).toMatchObject(limit('maxBufferedBytes'));
    expect(await greedy.closed).toMatchObject({ code: 'CLOSED', reason: expect.stringContaining('maxBufferedBytes') });
    expect(await take(modest, 10)).toHaveLength(10);
    expect(errors).toMatchObject([limit('maxBufferedBytes')]);
  });

  it('counts messages that are unread', async () => {
    const { port, errors } = await startServer(kind, { maxBufferedBytes: 5 * MiB });
    const [quiet, ...loud] = await Promise.all(range(3).map(() => kind.connect(port)));
    for (const channel of loud) channel.send(pattern(3 * MiB));
    await Promise.race(loud.map(({ closed }) => closed));
    await quiet.close();
    expect(errors).toMatchObject([limit('maxBufferedBytes')]);
  });

  it('counts what a group shares once, and forgets what has been read', async () => {
    const group = new Group();
    const { port, errors } = await startServer(
      kind,
      { maxBufferedBytes: 20 * MiB },
      (channel) => void group.add(channel),
    );
    const clients = await Promise.all(range(5).map(() => kind.connect(port)));
    await until(() => group.size === 5);
    for (const _round of range(3)) {
      for (const _ of range(12)) group.send(pattern(MiB));
      await Promise.all(clients.map((client) => take(client, 12)));
    }
    expect(errors).toEqual([]);
  });

  it('counts what waits to be acknowledged by a client that can resume', async () => {
    const { served, cutter } = await cuttablePair(kind, {}, { maxBufferedBytes: MiB, heartbeat: 0 });
    cutter.freeze();
    for (const _ of range(20)) await served.send(pattern(100_000)).catch(() => {});
    expect(await served.closed).toMatchObject(limit('maxBufferedBytes'));
  });

  it.each([false, true])('counts shared bytes once, with reconnect: %s', async (reconnect) => {
    const { port, accepted, errors } = await startServer(kind, { maxBufferedBytes: 24 * MiB });
    const clients = await Promise.all(range(12).map(() => kind.connect(port, { reconnect })));
    await until(() => accepted.length === 12);
    const room = accepted.reduce((group, { channel }) => group.add(channel), new Group());
    room.send(pattern(6 * MiB));
    for (const client of clients) expect(await client.receive()).toHaveLength(6 * MiB);
    if (!reconnect) {
      const lent = pattern(16 * MiB);
      for (const channel of room) channel.send(lent, { borrow: true });
      for (const client of clients) expect(await client.receive()).toHaveLength(16 * MiB);
    }
    expect(errors).toEqual([]);
    for (const client of clients) client.abort();
  });

  it('closes the client that has held its bytes longest, and not one that has just been sent more', async () => {
    const { port, accepted } = await startServer(kind, { maxBufferedBytes: 30 * MiB });
    const stalled = await kind.connect(port);
    const healthy = await kind.connect(port);
    await until(() => accepted.length === 2);
    for (const _ of range(18)) accepted[0].channel.send(pattern(MiB));
    await sleep(800);
    accepted[1].channel.send(pattern(20 * MiB));
    expect(await healthy.receive()).toHaveLength(20 * MiB);
    expect(await accepted[0].channel.closed).toMatchObject(limit('maxBufferedBytes'));
    for (const client of [stalled, healthy]) client.abort();
  });

  it('counts the subchannels of a client', async () => {
    const { port, accepted } = await startServer(kind, { maxBufferedBytes: 2 * MiB });
    const client = await kind.connect(port);
    await until(() => accepted.length === 1);
    for (const name of 'abcd') {
      subchannel(accepted[0].channel, name);
      subchannel(client, name)
        .send(pattern(0.75 * MiB))
        .catch(() => {});
    }
    expect(await accepted[0].channel.closed).toMatchObject(limit('maxBufferedBytes'));
  });

  it.each([{ maxClients: 0 }, { maxHandshakes: '5' }, { maxBufferedBytes: -1 }])('refuses %j', async (options) => {
    expect(await failure(kind.listen(options, echo))).toMatchObject({ code: 'BAD_OPTION' });
  });
});

describe('maxBufferedBytes counts', () => {
  const hello = opening(
    writeHello({ maxBytes: 2 ** 30, maxObjects: 100, credit: 2 ** 50, format: 'binary', heartbeat: 0 }),
  );

  it('a message that never ends', async () => {
    const { port, errors, accepted } = await startServer(tcp, { maxBufferedBytes: 2 * MiB });
    const socket = await rawSocket(port);
    socket.write(hello);
    await until(() => accepted.length > 0);
    const start = new Uint8Array(3 * MiB);
    writeHeader(start, 0, Kind.Message, 50 * MiB);
    socket.write(start);
    await until(() => errors.length > 0);
    expect(errors).toMatchObject([limit('maxBufferedBytes')]);
  });

  it('a plain message that never ends', async () => {
    const { port, errors } = await startServer(ws, { maxBufferedBytes: 2 * MiB, plain: 'json' });
    const socket = new WebSocket(`ws://127.0.0.1:${port}`);
    await once(socket, 'open');
    socket.send(' '.repeat(3 * MiB), { fin: false });
    expect((await once(socket, 'close'))[0]).toBe(1008);
    expect(errors).toMatchObject([limit('maxBufferedBytes')]);
  });

  it('what a plain client sends while accept is thinking', async () => {
    const options = { maxBufferedBytes: 1000, plain: 'json', accept: () => deferred().promise };
    const { port, errors } = await startServer(ws, options);
    const socket = new WebSocket(`ws://127.0.0.1:${port}`);
    await once(socket, 'open');
    socket.send(' '.repeat(10_000));
    expect((await once(socket, 'close'))[0]).toBe(1008);
    expect(errors).toMatchObject([limit('maxBufferedBytes')]);
  });

  it('a record that never ends, from a client that can resume and has not greeted', async () => {
    const { port, errors, accepted } = await startServer(tcp, { maxBufferedBytes: 50_000 });
    const socket = await rawSocket(port);
    socket.write(writeRequest({ resuming: false, secret: new Uint8Array(16), token: '' }));
    socket.write(Buffer.concat([recordHeader(100_000), new Uint8Array(99_999)]));
    await until(() => errors.length > 0);
    expect([errors, accepted]).toMatchObject([[limit('maxBufferedBytes')], []]);
  });

  it('what waits in the socket of a client that grants credit and does not read', async () => {
    const { port, accepted } = await startServer(tcp, { maxBufferedBytes: 8 * MiB });
    (await rawSocket(port)).write(hello);
    await until(() => accepted.length > 0);
    for (const _ of range(60)) accepted[0].channel.send(pattern(MiB));
    expect(await accepted[0].channel.closed).toMatchObject(limit('maxBufferedBytes'));
  });
});
