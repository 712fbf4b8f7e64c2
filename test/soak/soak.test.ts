import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { overPort } from '../../transports/port/index.ts';
import { measure, trends } from './memory.ts';
import { Conversation, codec } from './traffic.ts';

const main = fileURLToPath(new URL('main.ts', import.meta.url));

test('a short soak loses nothing, with faults on every link', { timeout: 180_000 }, async ({ signal }) => {
  const args = ['--import', 'tsx', main, '--seconds', '2', '--seed', '1'];
  const { stdout } = await promisify(execFile)(process.execPath, args, { signal });
  const counts = [...stdout.matchAll(/(\d+) messages, (\d+) faults/g)];
  // Two more run where nats-server and socat are installed.
  expect(counts.length).toBeGreaterThanOrEqual(10);
  for (const [line, ...figures] of counts) expect(Math.min(...figures.map(Number)), line).toBeGreaterThan(0);
  expect(stdout).toContain('Nothing was lost, and memory was flat');
});

test.each([
  ['loses a message', 8, () => []],
  ['repeats a message', 8, (message) => [message, message]],
  ['changes a message', 8, (message) => [{ ...message, big: 0n }]],
  ['repeats the last message', 19, (message) => [message, message]],
])('the soak fails on a link that %s', async (_, faultAt, harm) => {
  const { port1, port2 } = new MessageChannel();
  const [near, far] = [port1, port2].map((port) => overPort(port, { codec }));
  onTestFinished(() => near.abort());
  let index = 0;
  far.onMessage((message) => {
    for (const answer of index++ === faultAt ? harm(message) : [message]) far.send(answer);
  });
  const conversation = new Conversation(near, Math.random);
  await expect(conversation.burst(20).then(() => conversation.finish())).rejects.toThrow(/lost, repeated|not sent/);
});

test('the soak fails on a leak', async () => {
  const leaked = [];
  const samples = [];
  while (samples.length < 4) {
    leaked.push(new Uint8Array(4 * 2 ** 20));
    samples.push(await measure());
  }
  expect(trends(samples).find(({ figure }) => figure === 'live')).toMatchObject({ flat: false });
  expect(leaked).toHaveLength(4);
});
