import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { expect, onTestFinished, test } from 'vitest';
import { overPort } from '../../../transports/port/index.ts';
import { expectSameBytes, failure, pattern, plateau, range, take } from '../../support/channels.ts';
import { compilePrograms } from '../../support/compile.ts';

const program = compilePrograms(new URL('workers/', import.meta.url));

function start(path = program('worker')) {
  const worker = new Worker(path, { execArgv: [] });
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

test.each([undefined, null, {}, 'port'])('overPort(%j) is BAD_OPTION', (port) => {
  expect(() => overPort(port)).toThrow(expect.objectContaining({ code: 'BAD_OPTION' }));
});
