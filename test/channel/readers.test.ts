import { expect, test } from 'vitest';
import { channelPair } from '../../src/index.ts';
import { until } from '../support/channels.ts';

const nextTurn = () => new Promise(setImmediate);

test('a message that arrives while the listener is busy waits for it', async () => {
  const [near, far] = channelPair();
  const seen = [];
  let finish: () => void;
  far.onMessage((message) => {
    seen.push(message);
    return new Promise<void>((resolve) => (finish = resolve));
  });
  for (const id of [1, 2]) await near.send(id).then(nextTurn);
  expect(seen).toEqual([1]);
  finish();
  await until(() => seen.length === 2);
});

test('stopping a listener again does not stop the next one', async () => {
  const [near, far] = channelPair();
  const seen = [];
  const stop = far.onMessage(() => {});
  stop();
  far.onMessage((message) => seen.push(message));
  stop();
  await near.send('hello').then(nextTurn);
  expect(seen).toEqual(['hello']);
});

test('an answer that comes too late for a close does not stop the listener', async () => {
  const [near, far] = channelPair();
  const seen = [];
  far.onMessage(async (message) => {
    await far.closed;
    seen.push(message);
    await far.send('too late');
  });
  for (const id of [1, 2]) near.send(id);
  await near.close();
  await far.closed.then(nextTurn);
  expect(seen).toEqual([1, 2]);
});
