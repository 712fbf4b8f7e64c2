import { EventEmitter, on } from 'node:events';
import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { deferred } from '../../src/channel/promises.ts';
import { currentCall, withOptions } from '../../src/rpc/index.ts';
import { drain, failure, plateau, range, sleep, until } from '../support/channels.ts';
import { aborted, makeCodec, Secret, SecretType } from './service.ts';
import { rejection, serve, untilError } from './support.ts';

/** A service whose generator gives 1 and 2, then what `third` makes, then more. */
function failingAtThird(third) {
  return {
    ended: false,
    async *run() {
      try {
        yield* [1, 2];
        yield third();
        for (;;) yield 4;
      } finally {
        this.ended = true;
      }
    },
  };
}

test('a generator runs at most 256 items ahead of its reader', async () => {
  const { api, service } = serve();
  const items = api.count()[Symbol.asyncIterator]();
  await until(() => service.made >= 256);
  expect(await plateau(() => service.made)).toBe(256);
  for (let taken = 1; taken <= 2000; taken++) {
    expect((await items.next()).value).toBe(taken - 1);
    expect(service.made - taken).toBeLessThanOrEqual(256);
  }
});

test('a stream that is not read holds up no call and no other stream', async () => {
  const { api, service } = serve();
  const stalled = api.count(1000);
  await until(() => service.made === 256);
  expect(await api.add(1, 2)).toBe(3);
  expect(await drain(api.count(1000))).toEqual(range(1000));
  expect(await drain(stalled)).toEqual(range(1000));
});

test('a generator that only computes lets its items, other calls and its cancellation through', async () => {
  const service = {
    made: 0,
    ended: false,
    ping: () => service.made,
    async *crunch() {
      try {
        for (;;) {
          yield ++service.made;
          for (const end = performance.now() + 10; performance.now() < end; );
        }
      } finally {
        service.ended = true;
      }
    },
  };
  const { api } = serve(service);
  for await (const _ of api.crunch()) {
    expect(service.made).toBeLessThan(10);
    expect(await api.ping()).toBeLessThan(20);
    break;
  }
  await until(() => service.ended);
  expect(service.made).toBeLessThan(30);
});

test('items may be undefined, and a stream may be empty', async () => {
  const { api } = serve();
  expect(await drain(api.each(undefined, null))).toEqual([undefined, null]);
  expect(await drain(api.each())).toEqual([]);
});

test('as with a generator, next() may be called ahead, and gives the returned value once', async () => {
  const { api } = serve({
    async *run() {
      yield 1;
      return 'sum';
    },
  });
  const items = api.run()[Symbol.asyncIterator]();
  expect(await Promise.all(range(3).map(() => items.next()))).toEqual([
    { done: false, value: 1 },
    { done: true, value: 'sum' },
    { done: true, value: undefined },
  ]);
});

test('any async iterable streams, also from an async method', async () => {
  const { api } = serve({ node: async () => Readable.from([1, 2]), web: () => new Blob(['a']).stream() });
  expect(await drain(api.node())).toEqual([1, 2]);
  expect(await drain(api.web())).toEqual([Uint8Array.of(97)]);
});

test('leaving the loop ends an iterator that is waiting for an event', async () => {
  const emitter = new EventEmitter();
  const { api } = serve({ watch: () => on(emitter, 'tick') });
  const stream = api.watch();
  await until(() => emitter.emit('tick', 1));
  for await (const _ of stream) break;
  await until(() => emitter.listenerCount('tick') === 0);
});

test("leaving the loop aborts the generator's signal", async () => {
  const service = {
    async *run(signal) {
      yield 1;
      await aborted(signal);
      service.woken = true;
    },
  };
  for await (const _ of serve(service).api.run(new AbortController().signal)) break;
  await until(() => service.woken);
});

test('leaving before the stream has begun stops it', async () => {
  const source = Readable.from([1]);
  await serve({ run: () => sleep(10, source) })
    .api.run()
    [Symbol.asyncIterator]()
    .return();
  await until(() => source.readableFlowing === null && source.destroyed);
});

test('leaving the loop destroys a Node stream that is waiting for data, and frees its place', async () => {
  const source = new Readable({ objectMode: true, read() {} });
  source.push('only');
  const { api } = serve({ run: () => source, ping: () => 'pong' }, { serving: { maxCalls: 1 } });
  for await (const _ of api.run()) break;
  expect(await api.ping()).toBe('pong');
  expect(source.destroyed).toBe(true);
});

test.each([
  ['throws', () => JSON.parse('{'), { name: 'SyntaxError', remote: true }],
  ['cannot be written', () => Symbol(), { code: 'UNSUPPORTED_VALUE' }],
  ['cannot be read', () => new Secret(), { code: 'UNKNOWN_CLASS' }],
])('when an item %s, the earlier ones arrive, then the error, and the generator ends', async (_, third, expected) => {
  const { api, service } = serve(failingAtThird(third), { far: { codec: makeCodec(SecretType) } });
  const { items, error } = await untilError(api.run());
  expect(items).toEqual([1, 2]);
  expect(error).toMatchObject(expected);
  await until(() => service.ended);
});

test('a last item that cannot be read is not taken for the end', async () => {
  async function* run() {
    yield new Secret();
  }
  const { api } = serve({ run }, { far: { codec: makeCodec(SecretType) } });
  expect((await untilError(api.run())).error.code).toBe('UNKNOWN_CLASS');
});

test('a signal ends the loop at once, though items are waiting', async () => {
  const { api, service } = serve();
  const controller = new AbortController();
  const items = api.count(Infinity, controller.signal)[Symbol.asyncIterator]();
  await items.next();
  await api.add(1, 2);
  controller.abort('enough');
  expect(await rejection(items.next())).toBe('enough');
  await until(() => service.events[0] === 'ended');
});

test('a timeout is for each item, and spares a slow reader', async () => {
  const { api } = serve(
    {
      async *run() {
        for (const i of range(8)) yield await sleep(200, i);
        await new Promise(() => {});
      },
      async *many() {
        yield* range(300);
      },
    },
    { calling: { timeout: 1400 } },
  );
  const unread = api.many();
  const { items, error } = await untilError(api.run());
  expect([items, error.code]).toEqual([range(8), 'TIMEOUT']);
  expect(await drain(unread)).toEqual(range(300));
});

test('a closing channel throws CLOSED in the loop, and ends the generator', async () => {
  const { api, service, far } = serve();
  const stream = api.count();
  await until(() => service.made === 256);
  await far.close();
  const { items, error } = await untilError(stream);
  expect([items, error.code]).toEqual([range(items.length), 'CLOSED']);
  await until(() => service.events[0] === 'ended');
});

test.each(['at once', 'later'])('awaiting a stream %s is TYPE_MISMATCH, and ends it', async (when) => {
  const { api, service } = serve();
  const stream = api.count();
  if (when === 'later') await until(() => service.made === 256);
  const error = await failure((async () => await stream)());
  expect([error.code, error.message]).toEqual(['TYPE_MISMATCH', expect.stringContaining('for await')]);
  await until(() => service.events[0] === 'ended');
});

test('looping over a plain result is TYPE_MISMATCH, and over a failed call gives its error', async () => {
  const { api } = serve();
  expect((await untilError(api.echo([1, 2]))).error.code).toBe('TYPE_MISMATCH');
  expect((await untilError(api.nothing())).error.code).toBe('UNKNOWN_METHOD');
});

test("a handler can return another end's stream", async () => {
  const inner = serve();
  const { api } = serve({ count: (limit) => inner.api.count(limit) });
  expect(await drain(api.count(600))).toEqual(range(600));
  for await (const _ of api.count()) break;
  await until(() => inner.service.events.length === 2);
});

test("an async method passes on another call's stream, and the reader's leaving", async () => {
  const { api: backEnd, service } = serve();
  const { api } = serve({
    async count(limit) {
      await backEnd.add(1, 2);
      return backEnd.count(limit);
    },
  });
  expect(await drain(api.count(1000))).toEqual(range(1000));
  for await (const _ of api.count()) break;
  await until(() => service.events.length === 2);
});

test('a missing file that is returned after its call was cancelled is no uncaught exception', async () => {
  const [began, closed] = [deferred(), deferred()];
  const { api } = serve({
    async download() {
      began.resolve();
      await aborted(currentCall().signal);
      return createReadStream(new URL('absent', import.meta.url)).on('close', closed.resolve);
    },
  });
  const controller = new AbortController();
  const reading = rejection(drain(withOptions(api, { signal: controller.signal }).download()));
  await began.promise;
  controller.abort();
  await Promise.all([reading, closed.promise]);
});
