import { expect, test } from 'vitest';
import { channelPair } from '../../src/index.ts';
import { sleep } from '../support/channels.ts';
import { memoryPair } from './memory-link.ts';

const MiB = 2 ** 20;

async function inUse(): Promise<number> {
  for (let i = 0; i < 3; i++) {
    globalThis.gc();
    await sleep(10);
  }
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

test('an idle channel keeps little after large messages', async () => {
  const [near, far] = channelPair();
  far.onMessage((message) => far.send(message));
  const before = await inUse();
  const echo = async (): Promise<void> => {
    for (const _ of [1, 2]) near.send({ samples: new Float64Array(2 * MiB), text: 'x'.repeat(12 * MiB) });
    for (const _ of [1, 2]) await near.receive();
  };
  await echo();
  expect((await inUse()) - before).toBeLessThan(4 * MiB);
  await near.close();
});

test('a channel with nothing to send gives its buffer back for others to use', async () => {
  const buffers = new Set();
  for (let i = 0; i < 10; i++) {
    const { near, far, nearEnd } = await memoryPair();
    await Promise.all([far.receive(), near.send('hello')]);
    buffers.add(nearEnd.writes.at(-1)[0].buffer);
  }
  expect(buffers.size).toBeLessThan(4);
});
