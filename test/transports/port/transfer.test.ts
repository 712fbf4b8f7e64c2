import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { channelPair, Group } from '../../../src/index.ts';
import { overPort } from '../../../transports/port/index.ts';
import { expectSameBytes, pattern, range, take } from '../../support/channels.ts';
import { hasReleases, RELEASES } from '../../support/release.ts';

const TRANSFER = { transfer: true };

function pair(farOverPort = overPort) {
  const { port1, port2 } = new MessageChannel();
  onTestFinished(() => port1.close());
  return [overPort(port1), farOverPort(port2)];
}

test('whole buffers are moved by the time send returns, also before the greeting and beyond the credit', async () => {
  const [near, far] = pair();
  for (const _ of ['before the greeting', 'after it']) {
    for (const seed of range(4)) {
      const message = { view: pattern(2 ** 21, seed), buffer: pattern(50_000, seed).buffer };
      near.send(message, TRANSFER);
      expect([message.view.length, message.buffer.byteLength]).toEqual([0, 0]);
    }
    for (const [seed, { view, buffer }] of (await take(far, 4)).entries()) {
      expectSameBytes(view, pattern(2 ** 21, seed));
      expectSameBytes(new Uint8Array(buffer), pattern(50_000, seed));
    }
  }
});

test('a part of a buffer, a pooled Buffer and memory that cannot move are copied', async () => {
  const [near, far] = pair();
  const memory = new Uint8Array(new WebAssembly.Memory({ initial: 1 }).buffer).fill(7);
  const views = [pattern(100_000).subarray(1), pattern(100_000).subarray(0, 99_999), Buffer.from('pooled'), memory];
  for (const _ of ['before the greeting', 'after it']) {
    const movable = pattern(40_000);
    near.send([movable, ...views], TRANSFER);
    expect([movable, ...views].map(({ length }) => length)).toEqual([0, 99_999, 99_999, 6, 65_536]);
    for (const [i, view] of (await far.receive()).entries()) expectSameBytes(view, [pattern(40_000), ...views][i]);
  }
});

test('a moved buffer and its message share a post, and credit comes without an answer', async () => {
  const { port1, port2 } = new MessageChannel();
  onTestFinished(() => port1.close());
  const [near, far] = [overPort(port1), overPort(port2)];
  const stop = far.onMessage((message) => void far.send(message, TRANSFER));
  const posts = vi.spyOn(port2, 'postMessage');
  await near.send(new Uint8Array(2 ** 23), TRANSFER);
  await near.receive();
  expect(posts.mock.calls.at(-1)[0].map((part) => typeof part)).toEqual(['string', 'string', 'object', 'string']);
  stop();
  far.onMessage(() => {});
  for (const _ of range(4)) await near.send(new Uint8Array(2 ** 23), TRANSFER);
});

test('other views of a moved buffer arrive whole', async () => {
  const [near, far] = pair();
  const views = (whole) => [whole, whole.subarray(40_000), new Uint16Array(whole.buffer), whole.subarray(5, 9)];
  for (const _ of ['before the greeting', 'after it']) {
    near.send(views(pattern(100_000)), TRANSFER);
    for (const [i, view] of (await far.receive()).entries()) expectSameBytes(view, views(pattern(100_000))[i]);
  }
});

test('a message that is refused keeps its buffers', async () => {
  const [near] = pair();
  const bytes = pattern(100_000);
  await expect(near.send([bytes, () => {}], TRANSFER)).rejects.toMatchObject({ code: 'UNSUPPORTED_VALUE' });
  expect(bytes).toHaveLength(100_000);
});

test('on another link nothing is detached, and shared memory is copied', async () => {
  const [near, far] = channelPair();
  const [bytes, shared] = [pattern(100_000), new Int32Array(new SharedArrayBuffer(4))];
  await near.send({ bytes, shared }, TRANSFER);
  const received = await far.receive();
  received.shared[0] = 1;
  expectSameBytes(received.bytes, bytes);
  expect(shared[0]).toBe(0);
});

test('a group of threads shares memory too', async () => {
  const pairs = range(2).map(() => pair());
  const group = new Group();
  for (const [near] of pairs) group.add(near);
  const shared = new Int32Array(new SharedArrayBuffer(4));
  for (const _ of ['before the greeting', 'after it']) {
    group.send({ shared });
    for (const [, far] of pairs) (await far.receive()).shared[0]++;
  }
  expect(shared[0]).toBe(4);
});

describe.skipIf(!hasReleases()).each(RELEASES)('an end of release %s', (release) => {
  test('gets early, moved, shared and broadcast messages, and a close with a reason', async () => {
    const [near, far] = pair((await release.import('./port')).overPort);
    const group = new Group().add(near);
    for (const _ of ['before the greeting', 'after it']) {
      near.send('first');
      near.send(pattern(100_000), TRANSFER);
      near.send(new Int32Array(new SharedArrayBuffer(4)).fill(5));
      group.send({ bytes: pattern(40_000) });
      const [first, moved, shared, { bytes }] = await take(far, 4);
      expect([first, shared[0]]).toEqual(['first', 5]);
      expectSameBytes(moved, pattern(100_000));
      expectSameBytes(bytes, pattern(40_000));
      far.send(moved);
      expectSameBytes(await near.receive(), moved);
    }
    await near.close({ reason: 'Done' });
    expect(await far.closed).toBeUndefined();
  });
});
