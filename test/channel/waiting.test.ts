import { afterEach, expect, test, vi } from 'vitest';
import { overTransport } from '../../src/index.ts';
import { failure, pattern, range, take } from '../support/channels.ts';
import { loneChannel, memoryLink, memoryPair } from './memory-link.ts';

afterEach(() => {
  vi.useRealTimers();
});
const fakeClock = () => vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval', 'performance'] });

test('close gives up after its timeout without progress', async () => {
  fakeClock();
  const { near, nearEnd } = await memoryPair();
  nearEnd.hold();
  near.send(1);
  const closing = failure(near.close());
  await vi.advanceTimersByTimeAsync(29_000);
  expect(await Promise.race([closing, 'waiting'])).toBe('waiting');
  await vi.advanceTimersByTimeAsync(5000);
  expect(await closing).toMatchObject({ code: 'TIMEOUT' });
  expect(vi.getTimerCount()).toBe(0);
});

test('close outlasts its timeout while bytes are moving', async () => {
  fakeClock();
  const { near, far, nearEnd } = await memoryPair();
  nearEnd.hold();
  near.send(pattern(1_000_000));
  const closing = near.close({ timeout: 500 });
  for (const _ of range(40)) {
    nearEnd.pass(20_000);
    await vi.advanceTimersByTimeAsync(200);
  }
  nearEnd.release();
  await closing;
  expect(await far.receive()).toHaveLength(1_000_000);
});

test('send stops waiting for an end that has not appeared, which still gets everything', async () => {
  fakeClock();
  const [nearEnd, farEnd] = memoryLink();
  const near = overTransport(nearEnd);
  const first = near.send(1);
  await vi.advanceTimersByTimeAsync(1200);
  await first;
  await near.send(2);
  expect(await take(overTransport(farEnd), 2)).toEqual([1, 2]);
});

test('a message that proves too large after its send resolved ends the channel, leaving no gap', async () => {
  fakeClock();
  const [nearEnd, farEnd] = memoryLink();
  const near = overTransport(nearEnd);
  for (const message of [pattern(2000), 'after']) near.send(message);
  await vi.advanceTimersByTimeAsync(1200);
  const far = overTransport(farEnd, { limits: { maxBytes: 1000 } });
  expect(await near.closed).toMatchObject({ code: 'LIMIT' });
  expect(await failure(far.receive())).toMatchObject({ code: 'CLOSED' });
});

test('maxQueuedBytes holds before the greeting too', async () => {
  const { channel } = loneChannel({ maxQueuedBytes: 5000 });
  for (const _ of range(10)) channel.send(pattern(1000));
  expect(await channel.closed).toMatchObject({ code: 'LIMIT' });
});

test('readers are served in the order in which they asked, whichever of them gives up', async () => {
  const { near, far } = await memoryPair();
  for (const quitter of range(3)) {
    const controllers = range(3).map(() => new AbortController());
    const reads = controllers.map(({ signal }) => far.receive({ signal }).catch((reason) => reason));
    controllers[quitter].abort('quit');
    reads.push(far.receive());
    for (const message of range(3)) near.send(message);
    expect(await Promise.all(reads)).toEqual(range(3).toSpliced(quitter, 0, 'quit'));
  }
});

test("a transport's exception ends the channel, and is the cause", async () => {
  const { near, nearEnd } = await memoryPair();
  const cause = new Error('unplugged');
  nearEnd.write = () => {
    throw cause;
  };
  near.send(1);
  expect(await near.closed).toMatchObject({ code: 'CLOSED', cause });
});
