// How fast a stream may run, and how long it may pause.
import { Readable } from 'node:stream';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { deferred } from '../../src/channel/promises.ts';
import { rpc, withOptions } from '../../src/rpc/index.ts';
import { StreamWindow } from '../../src/rpc/stream-window.ts';
import { drain, expectSameBytes, failure, pattern, plateau, range, sleep, until } from '../support/channels.ts';
import { portPair, serve } from './support.ts';

describe.each([1, 2, 7, 100])('a window of %i', (window) => {
  test.each([
    ['the reader', () => serve(undefined, { calling: { window } })],
    ['the sender', () => serve(undefined, { serving: { window } })],
    ['withOptions', (ends = serve()) => ({ ...ends, api: withOptions(ends.api, { window }) })],
  ])('set by %s holds the generator back, and loses nothing', async (_, start) => {
    const { api, service } = start();
    const stream = api.count(300)[Symbol.asyncIterator]();
    await api.add(1, 2);
    expect(await plateau(() => service.made)).toBe(window);
    expect(await drain(stream)).toEqual(range(300));
  });
});

test('a window holds for an upload too', async () => {
  const hold = (items) =>
    items[Symbol.asyncIterator]()
      .next()
      .then(() => new Promise(() => {}));
  const { service } = serve();
  serve({ hold }, { serving: { window: 1 } }).api.hold(service.count());
  await until(() => service.made === 2);
  expect(await plateau(() => service.made)).toBe(2);
});

test('a stream that nobody reads yet still runs 4 MiB ahead', async () => {
  const ended = deferred();
  const { api } = serve({
    async *output() {
      for (const _ of range(60)) yield new Uint8Array(65_536);
      ended.resolve();
    },
    exit: () => ended.promise,
  });
  const output = api.output();
  await api.exit();
  expect(await drain(output)).toHaveLength(60);
});

test('a stream keeps little in the link until it hears that items have arrived', async () => {
  const { near, far } = portPair();
  let made = 0;
  rpc(far, {
    expose: {
      async *output() {
        for (;;) yield new Uint8Array(65_536).fill(++made);
      },
    },
  });
  near.send({ rpc: 1, revision: 3 });
  near.send({ call: 1, method: 'output', args: [] });
  await until(() => made > 0);
  expect(await plateau(() => made)).toBe(2);
  near.send({ arrived: 1, count: 2 });
  await until(() => made > 2);
});

test('itemTimeout lets a quiet stream outlast timeout, or bounds it alone', async () => {
  const service = {
    async *watch() {
      yield await sleep(900, 'change');
    },
    ping() {},
  };
  const { api } = serve(service, { calling: { timeout: 500, itemTimeout: Infinity } });
  await withOptions(api, { timeout: Infinity }).ping();
  const impatient = withOptions(api, { timeout: Infinity, itemTimeout: 10 });
  const [items, error] = await Promise.all([drain(api.watch()), failure(drain(impatient.watch()))]);
  expect([items, error.message]).toEqual([['change'], '"watch" gave no item within 10 ms']);
});

/** The bytes that a window keeps in a simulated link once it has settled, and the share of the link's rate that it uses. */
function simulate(bytesPerMs: number, roundTripMs: number) {
  const SIZE = 65_536;
  let now = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
  onTestFinished(() => clock.mockRestore());
  const window = new StreamWindow(256, true);
  const credits = [];
  let [linkFree, uncredited, ahead, halfway] = [0, 0, 0, 0];
  for (const item of range(2000)) {
    for (;;) {
      if (window.takeReport()) {
        credits.push([linkFree + roundTripMs, uncredited]);
        uncredited = 0;
      }
      if (!window.isFull) break;
      const [time, count] = credits.shift();
      now = Math.max(now, time);
      window.grant(count);
    }
    window.add(SIZE);
    uncredited++;
    linkFree = Math.max(linkFree, now) + SIZE / bytesPerMs;
    if (item === 1000) halfway = linkFree;
    if (item > 1000) ahead = Math.max(ahead, (linkFree - now) * bytesPerMs);
  }
  return { waitMs: ahead / bytesPerMs, share: (999 * SIZE) / bytesPerMs / (linkFree - halfway) };
}

test.each([
  [2000, 1],
  [2000, 100],
  [12_000, 100],
  [100_000, 10],
])('at %i bytes a ms and a round trip of %i ms, a stream fills the link and little waits in it', (rate, roundTrip) => {
  const { waitMs, share } = simulate(rate, roundTrip);
  expect(share).toBeGreaterThan(0.9);
  expect(waitMs).toBeLessThan(200 + roundTrip);
});

describe("a chunk over the reader's maxBytes", () => {
  const bytes = pattern(300_000);
  const upload = (stream) => serve(undefined, { far: { limits: { maxBytes: 20_000 } } }).api.collect(stream);

  test.each([
    ['a web stream', () => new Blob([bytes]).stream()],
    ['a Node stream of bytes', () => Readable.from([Buffer.from(bytes)], { objectMode: false })],
  ])('of %s is cut up', async (_, make) => {
    const { api } = serve(undefined, { far: { limits: { maxBytes: 20_000 } } });
    expectSameBytes(new Uint8Array(Buffer.concat(await api.collect(make()))), bytes);
  });

  test('of a generator, whose items may be records, is LIMIT', async () => {
    expect((await failure(upload(serve().service.each(bytes)))).code).toBe('LIMIT');
  });
});
