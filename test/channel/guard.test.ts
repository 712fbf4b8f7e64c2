// Transports that call back from inside their own methods, as one within a thread may.
import { expect, test } from 'vitest';
import { TransportGuard } from '../../src/channel/guard.ts';
import { pattern, take } from '../support/channels.ts';
import { memoryLink, memoryPair } from './memory-link.ts';

test('what arrives during a write is told after it, and before what arrives later', async () => {
  const [end] = memoryLink();
  const arrived = [];
  const link = new TransportGuard(end);
  link.start({ data: (bytes) => arrived.push(...bytes), space: () => undefined, end() {} });
  end.write = () => end.receiver.data(Uint8Array.of(1));
  link.transmit([]);
  end.receiver.data(Uint8Array.of(2));
  expect(arrived).toEqual([]);
  await Promise.resolve();
  expect(arrived).toEqual([1, 2]);
});

test('a send from inside a write waits for that write to return', async () => {
  const { near, far, nearEnd } = await memoryPair();
  const write = nearEnd.write.bind(nearEnd);
  nearEnd.write = (chunks, done) => {
    nearEnd.write = write;
    near.send(pattern(100_000));
    write(chunks, done);
  };
  near.send('first');
  expect((await take(far, 2)).map(({ length }) => length)).toEqual([5, 100_000]);
});
