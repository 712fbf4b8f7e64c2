import { expect, onTestFinished, test, vi } from 'vitest';
import { CablegramError } from '../../protocol/errors.ts';
import { FramedChannel } from '../../src/channel/channel.ts';
import { Inlet } from '../../src/channel/inlet.ts';
import { Scale } from '../../src/channel/scale.ts';
import { overTransport } from '../../src/index.ts';
import { MemoryBound } from '../../transports/internal/memory-bound.ts';
import { memoryLink, memoryPair } from './memory-link.ts';

test.each([
  [
    [10, 1000, 1000],
    [1000, 1000, 1000, 0],
  ],
  [
    [1000, 500, 10],
    [1000, 500, 10, 0],
  ],
])('lent views of %j bytes from one place count as the longest that is still held', (lengths, totals) => {
  const [scale, buffer] = [new Scale(), new ArrayBuffer(1000)];
  const weights = lengths.map((bytes) => scale.weigh({ weigh: () => scale.addShared(buffer, 0, bytes) }));
  expect(weights.map(({ bytes }) => bytes)).toEqual(lengths);
  const seen = [scale.total];
  for (const weight of weights) {
    scale.remove(weight);
    seen.push(scale.total);
  }
  expect(seen).toEqual(totals);
});

test('a client that has stalled is closed before one that has long been busy and keeps reading', async () => {
  const { settings } = (await memoryPair()).near;
  let now = performance.now();
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
  onTestFinished(() => clock.mockRestore());
  const bound = new MemoryBound(1_000_000, 60_000, () => new CablegramError('LIMIT', 'too much'));
  const [busy, stalled] = [0, 1].map(() => {
    const [end, farEnd] = memoryLink();
    const channel = new FramedChannel(end, settings, { onGrowth: bound.onGrowth });
    overTransport(farEnd).onMessage(() => {});
    bound.add(channel.connection);
    onTestFinished(() => bound.delete(channel.connection));
    return { channel, end };
  });
  await new Promise(setImmediate);
  const second = async () => {
    busy.end.release();
    await new Promise(setImmediate);
    busy.end.hold();
    busy.channel.send(new Uint8Array(100_000));
    now += 1000;
    bound.census();
  };
  for (let i = 0; i < 100; i++) await second();
  stalled.end.hold();
  for (let i = 0; i < 4; i++) {
    stalled.channel.send(new Uint8Array(250_000));
    await second();
  }
  expect([busy.channel.isOpen, stalled.channel.isOpen]).toEqual([true, false]);
});

test('an inlet does not keep a large buffer for the sake of a small part', () => {
  const inlet = new Inlet();
  inlet.data(new Uint8Array(1_000_000).subarray(0, 2000), true);
  const kept = [];
  inlet.attach({ data: (bytes) => kept.push(bytes.buffer.byteLength) });
  expect(kept).toEqual([2000]);
});
