import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { expect, onTestFinished, test } from 'vitest';
import { overPort } from '../../../transports/port/index.ts';
import { expectSameBytes, failure, pattern, plateau, range, take } from '../../support/channels.ts';
import { compilePrograms } from '../../support/compile.ts';

const program = compilePrograms(new URL('workers/', import.meta.url));

function start(path = program('worker'), workerData?: unknown) {
  const worker = new Worker(path, { execArgv: [], workerData });
  onTestFinished(() => worker.terminate());
  return { worker, channel: overPort(worker) };
}

test('a worker gets what was sent before it started, and ends when its channel closes', async () => {
  const { worker, channel } = start();
  const exited = once(worker, 'exit');
  const [pooled, large] = [Buffer.from('abc'), pattern(3_000_000)];
  channel.send(pooled);
  channel.send(large, { borrow: true });
  expect(await channel.receive()).toEqual(Buffer.from('abc'));
  expectSameBytes(await channel.receive(), pattern(3_000_000));
  // Nothing was transferred away from the sender.
  expect([pooled.length, large.length]).toEqual([3, 3_000_000]);
  await channel.close();
  expect(await exited).toEqual([0]);
});

test('a port has no backpressure, yet a reader who sleeps stops the sender', async () => {
  const { channel } = start();
  await channel.opened;
  const payload = pattern(2 ** 18);
  let sent = 0;
  const sending = (async () => {
    for (; sent < 200; sent++) await channel.send({ id: sent, payload });
  })();
  expect(await plateau(() => sent)).toBeLessThan(50);
  expect((await take(channel, 200)).map(({ id }) => id)).toEqual(range(200));
  await sending;
});

test.each([
  ['throw', { code: 'CLOSED', cause: { message: 'broken' } }],
  ['exit', { code: 'CLOSED', cause: { exitCode: 7 } }],
])('a worker that is told to %s ends the channel, and what it had sent is kept', async (order, error) => {
  const { channel } = start();
  channel.send('first');
  expect(await channel.receive()).toBe('first');
  channel.send(order);
  expect(await failure(channel.receive())).toMatchObject(error);
});

test('a worker that is terminated, has exited or cannot load gives CLOSED', async () => {
  const { worker, channel } = start();
  await channel.opened;
  await worker.terminate();
  expect(await channel.closed).toMatchObject({ code: 'CLOSED' });
  expect(await overPort(worker).closed).toMatchObject({ code: 'CLOSED' });
  const missing = start('/no/such/worker.js').channel;
  expect(await failure(missing.send(1))).toMatchObject({ code: 'CLOSED', cause: { code: 'MODULE_NOT_FOUND' } });
});

test('what others post on the port is passed over', async () => {
  const { channel } = start();
  for (const message of ['post', 'after']) channel.send(message);
  expect(await take(channel, 2)).toEqual(['post', 'after']);
});

test.each(['throw', 'exit'])('every awaited send arrives although the worker goes on to %s', async (ending) => {
  // The last case is more than the reader has given credit for.
  for (const [count, bytes] of [
    [1, 1],
    [1000, 1],
    [45, 100_000],
  ]) {
    const { channel } = start(program('last-words'), { ending, count, bytes, awaited: true });
    expect(await channel.closed).toMatchObject({ code: 'CLOSED' });
    expect((await take(channel, count)).map(({ id }) => id)).toEqual(range(count));
  }
});

test('sends from before the greeting arrive although the worker exits at once', async () => {
  const { channel } = start(program('last-words'), { ending: 'exit', count: 5, bytes: 30_000, awaited: false });
  expect((await take(channel, 5)).map(({ id }) => id)).toEqual(range(5));
});

test('progress leaves while the worker computes: from its first message, and after a burst', async () => {
  const seen = new Int32Array(new SharedArrayBuffer(4));
  const { channel } = start(program('progress'), seen);
  for await (const message of channel) {
    if (message === 'burst') continue;
    Atomics.store(seen, 0, message);
    Atomics.notify(seen, 0);
  }
  expect(seen[0]).toBe(6);
});

test('a SharedArrayBuffer stays shared, from the first message on', async () => {
  const { channel } = start();
  const shared = new Int32Array(new SharedArrayBuffer(8), 4);
  for (const round of [1, 2, 3]) {
    channel.send('between');
    channel.send({ shared });
    const [, echo] = await take(channel, 2);
    expect(shared[0]).toBe(round);
    expect(echo.shared[0]++).toBe(shared[0]-- - 1);
  }
});

test.each([undefined, null, {}, 'port'])('overPort(%j) is BAD_OPTION', (port) => {
  expect(() => overPort(port)).toThrow(expect.objectContaining({ code: 'BAD_OPTION' }));
});
