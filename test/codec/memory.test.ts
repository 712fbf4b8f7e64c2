import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { openMessageCodec } from '../../src/codec/messages.ts';
import { LOCAL_LIMITS } from '../../src/core/limits.ts';
import { Codec, decode } from '../../src/index.ts';
import { failure, range } from '../support/codecs.ts';

const MiB = 2 ** 20;

async function inUse() {
  for (let i = 0; i < 3; i++) {
    globalThis.gc();
    await setTimeout(10);
  }
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

/** How much more memory is held after `action`, whose result is kept. */
async function growth(action) {
  const before = await inUse();
  const kept = action();
  return { bytes: (await inUse()) - before, kept };
}

test('one short string of a 100 MB message keeps little alive, and so does the idle codec', async () => {
  const codec = new Codec();
  const { bytes, kept } = await growth(() => {
    const value = range(100_000, (i) => ({
      text: `${i}`.padEnd(1000, i % 9 ? 'x' : 'я'),
      data: i % 100 ? null : new Uint8Array(9000),
    }));
    return codec.decode(codec.encode(value))[50_000].text;
  });
  expect(kept).toMatch(/^50000x+$/);
  expect(bytes).toBeLessThan(4 * MiB);
});

test('a codec does not keep a string that it has written, which may be a slice of a long one', async () => {
  const codec = new Codec();
  const { bytes } = await growth(() =>
    codec.encode([
      Buffer.alloc(20 * MiB, 'x')
        .toString('latin1')
        .slice(0, 50),
    ]),
  );
  expect(bytes).toBeLessThan(4 * MiB);
});

test('lone integer keys and holes cost memory in line with the input', async () => {
  const sparse = Object.assign([], { 1000: 1, length: 100_000_000 });
  const value = range(20_000, (i) => (i % 2 ? { 1000: i } : sparse));
  const message = new Codec({ references: false }).encode(value);
  expect((await growth(() => decode(message))).bytes).toBeLessThan(50 * message.length);
});

function connection() {
  const [near, far] = [openMessageCodec({}, LOCAL_LIMITS), openMessageCodec({}, LOCAL_LIMITS)];
  const write = (value) => {
    let bytes;
    const reserve = (length) => {
      bytes = new Uint8Array(length);
      return 0;
    };
    near.write(value, LOCAL_LIMITS, {
      reserve,
      get bytes() {
        return bytes;
      },
    });
    return bytes;
  };
  return { write, read: (bytes) => far.read(bytes, 0, bytes.length) };
}

test('100,000 different shapes on one connection leave bounded tables', async () => {
  const { bytes } = await growth(() => {
    const link = connection();
    for (let i = 0; i < 100_000; i++) {
      const text = JSON.stringify([{ [`key${i}`]: i }, { common: i }]);
      if (JSON.stringify(link.read(link.write(JSON.parse(text)))) !== text) expect.unreachable(text);
    }
    return link;
  });
  expect(bytes).toBeLessThan(8 * MiB);
});

test('a connection sends a shape once, and a failure on either end leaves its tables in step', () => {
  const { write, read } = connection();
  failure(() => write([{ lost: 1 }, () => 1]));
  const first = write({ temperature: 1 });
  expect(failure(() => read(first.with(-1, 0xe2))).code).toBe('MALFORMED');
  const second = write({ temperature: 2 });
  expect(second.length).toBeLessThan(first.length - 8);
  expect([read(second), read(write({ lost: 3 }))]).toEqual([{ temperature: 2 }, { lost: 3 }]);
});
