// One channel, whose other end is played by the test.
import { expect, onTestFinished, test, vi } from 'vitest';
import { opening, writeClosing, writeHello, writeReport } from '../../protocol/control.ts';
import { controlFrame, Kind, MIN_OPEN_CREDIT } from '../../protocol/frames.ts';
import { LOCAL_LIMITS } from '../../src/core/limits.ts';
import { pattern, range } from '../support/channels.ts';
import { loneChannel } from './memory-link.ts';

async function greeted() {
  const lone = loneChannel();
  const hello = { ...LOCAL_LIMITS, credit: MIN_OPEN_CREDIT, format: 'binary', heartbeat: 0 };
  lone.receiver.data(opening(writeHello(hello)));
  await new Promise(setImmediate);
  lone.end.writes.length = 0;
  return { ...lone, grant: (credit: number) => lone.receiver.data(writeReport({ credit, received: 0 })) };
}

test('a credit that is lower than the last is ignored', async () => {
  const { channel, end, grant } = await greeted();
  grant(1);
  channel.send('still allowed');
  expect(end.writes).toHaveLength(1);
});

test('messages that wait for credit share one write, whenever they were sent', async () => {
  const { channel, end, grant } = await greeted();
  channel.send(pattern(MIN_OPEN_CREDIT));
  for (const id of range(20)) await Promise.all([channel.send(id), new Promise(setImmediate)]);
  expect(end.writes).toHaveLength(1);
  grant(2 ** 20);
  expect(end.writes).toHaveLength(2);
});

test('an array that waits for credit is copied, also for a transport that copies what it is given', async () => {
  const { channel, end, grant } = await greeted();
  Object.assign(end, { copies: true });
  const bytes = new Uint8Array(MIN_OPEN_CREDIT);
  for (const fill of [1, 2, 3]) channel.send(bytes.fill(fill));
  grant(2 ** 20);
  expect(end.writes.slice(1).map(([, block]) => block[0])).toEqual([2, 3]);
});

test('only the first Closing earns more credit', async () => {
  const { receiver, end } = await greeted();
  for (const _ of range(3)) receiver.data(writeClosing());
  expect(end.writes).toHaveLength(1);
});

test('answers to pings do not pile up for an end that never reads', async () => {
  const { receiver, end } = await greeted();
  for (const _ of range(100)) receiver.data(controlFrame(Kind.Ping));
  expect(end.writes).toHaveLength(1);
});

test('a burst that is over in a moment is not reported, and a transfer that goes on is', async () => {
  const { receiver, end } = await greeted();
  let now = performance.now();
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
  onTestFinished(() => clock.mockRestore());
  const writesAfter = (pauses: number[]): number => {
    for (const pause of pauses) {
      now += pause;
      receiver.data(controlFrame(Kind.Message, pattern(20_000)));
    }
    return end.writes.length;
  };
  expect(writesAfter([100, 1, 1, 100, 1, 1])).toBe(0);
  expect(writesAfter([10, 10, 10])).toBe(1);
});
