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

test.each([false, true])('pieces are read straight into their arrays, with one lane aborted: %s', async (aborts) => {
  const { near, far, farEnd } = await memoryPair();
  const [a, b] = ['a', 'b'].map((name) => [subchannel(near, name), subchannel(far, name)]);
  await new Promise(setImmediate);
  const { receiver } = farEnd;
  let direct = 0;
  // As with Node's sockets, the place for a read is chosen when the one before it ends.
  let space = receiver.space();
  const data = (bytes) => {
    for (let at = 0; at < bytes.length; ) {
      if (aborts && space && direct > MiB) a[1].abort();
      const target = space ?? new Uint8Array(1000);
      const part = bytes.subarray(at, at + Math.min(target.length, 30_000));
      target.set(part);
      at += part.length;
      if (space) direct += part.length;
      receiver.data(target.subarray(0, part.length));
      space = receiver.space();
    }
  };
  const waiting = [];
  farEnd.receiver = { data: (bytes) => waiting.push(new Uint8Array(bytes)), end() {} };
  const reading = setInterval(() => waiting.splice(0).forEach(data));
  onTestFinished(() => clearInterval(reading));
  const arrays = [pattern(3 * MiB), pattern(4 * MiB).subarray(7)];
  a[0].send(arrays[0]).catch(() => {});
  b[0].send(arrays[1]);
  expectSameBytes(await b[1].receive(), arrays[1]);
  if (aborts) expect(await a[0].closed).toMatchObject({ code: 'CLOSED' });
  else expectSameBytes(await a[1].receive(), arrays[0]);
  expect(direct).toBeGreaterThan(2 * MiB);
});
