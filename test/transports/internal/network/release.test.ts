// Running ends of each release against this build, each way round.
import { describe, expect, it } from 'vitest';
import { Group, subchannel } from '../../../../src/index.ts';
import { expectSameBytes, failure, pattern, range, take, until } from '../../../support/channels.ts';
import { hasReleases, RELEASES } from '../../../support/release.ts';
import { cuttablePair } from '../reconnect/setup.ts';
import { echo, expectEcho, startServer, tcp, ws } from './kinds.ts';

const isThere = hasReleases();
const kinds = [];
for (const release of RELEASES) {
  const [socket, websocket] = isThere
    ? [await release.import('./socket'), await release.import('./websocket')]
    : [{}, {}];
  kinds.push(
    {
      name: `${release} over TCP`,
      now: tcp,
      old: { listen: socket.listen, connect: (port, options) => socket.connect({ port, ...options }) },
    },
    {
      name: `${release} over WebSocket`,
      now: ws,
      old: {
        listen: websocket.listen,
        connect: (port, options) => websocket.connect(`ws://127.0.0.1:${port}`, options),
      },
    },
  );
}

describe.skipIf(!isThere).each(kinds)('release $name', ({ now, old }) => {
  it('is sent nothing compressed, and a subchannel to it fails while the first channel goes on', async () => {
    const ours = await startServer(now, { compress: true }, echo);
    const theirs = await startServer(old, {}, echo);
    const clients = [await old.connect(ours.port), await now.connect(theirs.port, { compress: true })];
    await until(() => ours.accepted.length > 0);
    for (const channel of [ours.accepted[0].channel, clients[1]]) {
      expect(await subchannel(channel, 'news').closed).toMatchObject({ code: 'VERSION_TOO_NEW' });
    }
    for (const client of clients) await expectEcho(client);
  });

  describe.each([
    ['its client and our server', { listen: now.listen, connect: old.connect }],
    ['our client and its server', { listen: old.listen, connect: now.connect }],
  ])('%s', (_, kind) => {
    it.each([false, true])('exchange messages of every size, with reconnect: %s', async (reconnect) => {
      const { client, served, cutter } = await cuttablePair(kind, { token: 'sesame', reconnect }, { token: 'sesame' });
      echo(served);
      for (const size of [0, 200, 70_000, 5_000_000]) {
        client.send({ at: new Date(size), bytes: pattern(size) });
        if (reconnect) cutter.cut();
        const { at, bytes } = await client.receive();
        expect(at).toEqual(new Date(size));
        expectSameBytes(bytes, pattern(size));
      }
      await client.close();
      expect(await served.closed).toBeUndefined();
    });

    it.each([false, true])('agree on a refusal, with reconnect: %s', async (reconnect) => {
      const { port } = await startServer(kind, { token: 'sesame' });
      await expect(kind.connect(port, { token: 'wrong', reconnect })).rejects.toMatchObject({ code: 'REFUSED' });
    });
  });

  it('has clients that sign in, join a group, and are closed with a reason', async () => {
    const group = new Group();
    const options = {
      accept: ({ token }, refuse) => token === 'a' || refuse('Who?'),
      ...(now === ws && { plain: 'json' }),
    };
    const { port } = await startServer(now, options, (channel) => void group.add(channel));
    await expect(old.connect(port)).rejects.toThrow('Who?');
    const clients = await Promise.all([false, true].map((reconnect) => old.connect(port, { token: 'a', reconnect })));
    await until(() => group.size === 2);
    const messages = range(40).map((id) => ({ id, tags: new Set([id]) }));
    for (const message of messages) group.send(message);
    for (const channel of group) channel.close({ reason: 'Bye' });
    for (const client of clients) expect([await take(client, 40), await client.closed]).toEqual([messages, undefined]);
  });

  it('has a server that our client can be refused by', async () => {
    const { port } = await startServer(old, { reconnect: false });
    expect((await failure(now.connect(port, { reconnect: true }))).message).toContain('does not allow reconnect');
  });
});
