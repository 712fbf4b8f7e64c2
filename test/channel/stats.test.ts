import { expect, test, vi } from 'vitest';
import { channelPair, Group, statsOf, subchannel } from '../../src/index.ts';
import { failure, pattern, take, until } from '../support/channels.ts';
import { echo, startServer, tcp, ws } from '../transports/internal/network/kinds.ts';
import { cuttablePair } from '../transports/internal/reconnect/setup.ts';
import { memoryPair } from './memory-link.ts';

test('onTraffic is told of each message with its direction and size, and the counts are their sums', async () => {
  const [out, into] = [[], []];
  const { near, far } = await memoryPair(
    { onTraffic: (each) => out.push(each) },
    { onTraffic: (each) => into.push(each) },
  );
  near.send('short');
  near.send(pattern(100_000));
  new Group().add(near).send({ to: 'all' });
  await take(far, 3);
  expect(out.map(({ direction, channel }) => [direction, channel === near])).toEqual(Array(3).fill(['out', true]));
  expect(into[2]).toEqual({ direction: 'in', bytes: out[2].bytes, message: { to: 'all' }, channel: far });
  expect(into.map(({ bytes }) => bytes)).toEqual(out.map(({ bytes }) => bytes));
  expect(out[1].bytes).toBeGreaterThan(100_000);
  const bytes = out.reduce((sum, each) => sum + each.bytes, 0);
  expect(statsOf(near)).toMatchObject({ messagesSent: 3, bytesSent: bytes, messagesReceived: 0 });
  expect(statsOf(far)).toMatchObject({ bytesReceived: bytes, wireBytesReceived: statsOf(near).wireBytesSent });
  subchannel(near, 'a').send(1);
  expect(out[3].channel).toBe(subchannel(near, 'a'));
});

test('a hook that throws is printed, and the message goes on', async () => {
  const printed = vi.spyOn(console, 'error').mockImplementation(() => {});
  const [near, far] = channelPair({ onTraffic: () => JSON.parse('{') });
  await near.send('fine');
  expect([await far.receive(), printed.mock.calls.length]).toEqual(['fine', 2]);
  printed.mockRestore();
  expect(() => statsOf({})).toThrow(/a channel/);
});

test.each([tcp, ws])('a $name server sums its clients, past and present', async (kind) => {
  const { server, port } = await startServer(kind, { token: 'sesame' }, (channel) => {
    echo(channel);
    echo(subchannel(channel, 'a'));
  });
  const [gone, here] = [await kind.connect(port, { token: 'sesame' }), await kind.connect(port, { token: 'sesame' })];
  await failure(kind.connect(port, { token: 'wrong' }));
  for (const channel of [gone, subchannel(gone, 'a'), here]) await Promise.all([channel.send('x'), channel.receive()]);
  await gone.close();
  await until(() => statsOf(server).clients === 1);
  expect(statsOf(server)).toMatchObject({
    accepted: 2,
    refusals: 1,
    messagesSent: 3,
    messagesReceived: 3,
    bufferedBytes: 0,
  });
  await here.close();
});

test('a server counts the messages that are read after their channel has ended', async () => {
  const { server, port, accepted } = await startServer(tcp);
  const client = await tcp.connect(port);
  await until(() => accepted.length > 0);
  const [{ channel }] = accepted;
  const [served, sending] = [channel, client].map((end) => subchannel(end, 'a'));
  for (const each of [client, sending, sending]) each.send('x');
  await Promise.all([sending.close(), served.closed]);
  await served.receive();
  expect(statsOf(server).messagesReceived).toBe(1);
  await Promise.all([client.close(), channel.closed]);
  await Promise.all([served.receive(), channel.receive()]);
  const bytesReceived = statsOf(served).bytesReceived + statsOf(channel).bytesReceived;
  expect(statsOf(server)).toMatchObject({ clients: 0, messagesReceived: 3, bytesReceived });
});

test('both ends count a reconnect', async () => {
  const { client, served, server, cutter } = await cuttablePair(tcp);
  cutter.cut();
  await Promise.all([client.send('again'), served.receive()]);
  expect([client, served, server].map((each) => statsOf(each).reconnects)).toEqual([1, 1, 1]);
});
