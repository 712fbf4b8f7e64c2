import { expect, onTestFinished, test, vi } from 'vitest';
import { subchannel } from '../../src/index.ts';
import { expectSameBytes, pattern } from '../support/channels.ts';
import { memoryPair } from './memory-link.ts';

const MiB = 2 ** 20;
const PIECE = 64 * 1024 + 16;

/** Sends a large array on each of some subchannels. `rate` gives the bytes that pass in each ms of a fake clock. */
async function upload(names, bytes, rate) {
  const { near, far, nearEnd, farEnd } = await memoryPair();
  const pairs = names.map((name) => [subchannel(near, name), subchannel(far, name)]);
  await new Promise(setImmediate);
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => void vi.useRealTimers());
  for (const end of [nearEnd, farEnd]) end.hold();
  const array = pattern(bytes);
  const received = [];
  for (const [sender, receiver] of pairs) {
    sender.send(array);
    receiver.onMessage((message) => received.push(message));
  }
  for (let ms = 0; ms < 2000 && received.length < pairs.length; ms++) {
    vi.advanceTimersByTime(1);
    nearEnd.pass(rate(ms));
    farEnd.pass();
    await new Promise(setImmediate);
  }
  expect(received).toHaveLength(pairs.length);
  for (const message of received) expectSameBytes(message, array);
  return nearEnd.writes.map((chunks) => chunks.reduce((sum, chunk) => sum + chunk.length, 0));
}

test('a lane that is alone on a fast path writes large pieces', async () => {
  const sizes = await upload(['a'], 16 * MiB, () => Infinity);
  expect(sizes.length).toBeLessThan((16 * MiB) / PIECE / 4);
});

test('two lanes take turns with small pieces on a fast path', async () => {
  const sizes = await upload(['a', 'b'], 8 * MiB, () => Infinity);
  expect(Math.max(...sizes.slice(0, -10))).toBeLessThanOrEqual(PIECE);
});

test('pieces stay small on a slow path', async () => {
  const sizes = await upload(['a'], 4 * MiB, () => 10_000);
  expect(Math.max(...sizes)).toBeLessThanOrEqual(PIECE);
});

test.each([3, 4, 5])('a path that slows down after %i ms, with a large piece on it, still delivers', async (after) => {
  const sizes = await upload(['a'], 24 * MiB, (ms) => (ms < after ? Infinity : 50_000));
  expect(Math.max(...sizes)).toBeGreaterThan(4 * PIECE);
  expect(Math.max(...sizes.slice(-20))).toBeLessThanOrEqual(PIECE);
});
