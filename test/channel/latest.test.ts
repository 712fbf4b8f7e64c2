import { expect, test } from 'vitest';
import { channelPair, Group, subchannel } from '../../src/index.ts';
import { drain, pattern, range, sleep, until } from '../support/channels.ts';
import { memoryPair } from './memory-link.ts';

test('a member that reads slowly skips what is stale and ends with the newest, while a quick one gets all', async () => {
  const group = new Group({ slow: 'latest' });
  const [quick, slow] = [[], []];
  for (const [got, wait] of [
    [quick, undefined],
    [slow, () => sleep(10)],
  ]) {
    const [near, far] = channelPair().map((end) => subchannel(end, 'prices'));
    group.add(near);
    far.onMessage((id) => got.push(id) && wait?.());
  }
  for (const id of range(700)) {
    group.send(id);
    await sleep(1);
  }
  await until(() => slow.at(-1) === 699 && quick.at(-1) === 699);
  expect(slow.length).toBeLessThan(quick.length);
  expect(slow).toEqual(slow.toSorted((a, b) => a - b));
  expect(quick).toEqual(range(700));
}, 30_000);

test('one that does not read holds no more than maxQueuedBytes, and gets the value as it was sent', async () => {
  const [near, far] = channelPair();
  await sleep(0);
  const group = new Group({ slow: 'latest', maxQueuedBytes: 50_000 }).add(near);
  const state = { id: 0, bytes: pattern(10_000) };
  for (state.id = 1; state.id <= 1000; state.id++) group.send(state);
  const got = [];
  far.onMessage(({ id }) => got.push(id));
  await until(() => got.at(-1) === 1000);
  expect(got).toEqual([1, 2, 3, 4, 5, 1000]);
});

test.each([
  ['closes', (_, near) => near.close()],
  ['leaves the group', (group, near) => group.delete(near) && near.close()],
])('a member that %s is first given the newest', async (_, end) => {
  const { near, far } = await memoryPair();
  const group = new Group({ slow: 'latest', maxQueuedBytes: 100 }).add(near);
  for (const id of range(500)) group.send(id);
  await end(group, near);
  const got = await drain(far);
  expect([got.length < 50, got.at(-1)]).toEqual([true, 499]);
});

test('a message that is broadcast while the kept one is being sent is not lost', async () => {
  const group = new Group({ slow: 'latest', maxQueuedBytes: 1 });
  const { near, far } = await memoryPair({ onTraffic: ({ message }) => message === 'kept' && group.send('newest') });
  group.add(near);
  group.send('first');
  group.send('kept');
  const got = [];
  far.onMessage((message) => got.push(message));
  await expect.poll(() => got, { timeout: 5000 }).toEqual(['first', 'kept', 'newest']);
});
