// Callbacks and streams as arguments.
import { AsyncLocalStorage } from 'node:async_hooks';
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { PassThrough, Readable } from 'node:stream';
import { describe, expect, test, vi } from 'vitest';
import { defineClass } from '../../src/index.ts';
import { rpc } from '../../src/rpc/index.ts';
import { drain, failure, pattern, plateau, range, until } from '../support/channels.ts';
import { makeCodec, Service } from './service.ts';
import { portPair, rejection, serve } from './support.ts';

async function* numbers(count, seen = {}) {
  try {
    for (seen.made = 0; seen.made < count; ) yield seen.made++;
  } finally {
    seen.ended = true;
  }
}

describe('a callback', () => {
  test('works as an argument and as a field, which is left as it was', async () => {
    const { api } = serve();
    const options = Object.freeze({ onStep: async (step) => -step - 1, other: 1 });
    expect(await api.steps(3, (step) => 2 * step)).toEqual([0, 2, 4]);
    expect(await api.steps(2, options)).toEqual([-1, -2]);
  });

  test('runs in the async context of its call', async () => {
    const { api } = serve();
    const request = new AsyncLocalStorage();
    const calls = ['a', 'b'].map((id) => request.run(id, () => api.steps(1, () => request.getStore())));
    expect(await Promise.all(calls)).toEqual([['a'], ['b']]);
  });

  test('that is not awaited has run, in order, before the call resolves', async () => {
    const { api } = serve({ work: (onStep) => void range(2000).map((step) => onStep(step)) });
    const seen = [];
    await api.work((step) => seen.push(step));
    expect(seen).toEqual(range(2000));
  });

  test('throws to the handler, and harms nothing if that does not look', async () => {
    const raise = () => {
      throw new RangeError('no');
    };
    expect(await rejection(serve().api.steps(1, raise))).toBeInstanceOf(RangeError);
    const { api } = serve({ work: (callback) => void callback() });
    await api.work(raise);
    await api.work(() => raise);
    await api.work(() => {});
  });

  test('ends with its call', async () => {
    let kept;
    const { api } = serve({
      keep(callback) {
        kept = callback;
      },
    });
    await api.keep(() => expect.unreachable());
    expect(await failure(kept())).toMatchObject({ code: 'CLOSED', message: expect.stringContaining('has ended') });
  });

  test('lives as long as the stream that the call gives', async () => {
    const { api } = serve({
      async *map(convert) {
        for (const n of range(3)) yield await convert(n);
      },
    });
    expect(await drain(api.map(String))).toEqual(['0', '1', '2']);
  });

  test('may be given a callback itself', async () => {
    const { api } = serve({ ask: (callback) => callback((n) => n + 1) });
    expect(await api.ask((next) => next(1))).toBe(2);
  });

  test('that happens to return a stream does not lose its data', async () => {
    const sink = new PassThrough();
    await serve({ work: (callback) => void callback('text') }).api.work((text) => sink.end(text));
    expect(String(await drain(sink))).toBe('text');
  });

  test('works at any depth of an argument, and is refused in a result', async () => {
    const { api } = serve({ run: (plan) => plan.get('hooks')[0].before(1), echo: (value) => value });
    expect(await api.run(new Map([['hooks', [{ before: (n) => n + 1 }]]]))).toBe(2);
    const error = await failure(api.echo({ hooks: { before() {} } }));
    expect(error).toMatchObject({ code: 'UNSUPPORTED_VALUE', path: '.value.hooks.before' });
    expect(error.message).toContain('byReference');
  });

  test('is looked for without running a getter twice', async () => {
    let reads = 0;
    const options = {
      get size() {
        return ++reads;
      },
    };
    expect(await serve().api.echo(options)).toEqual({ size: 1 });
  });
});

describe('a stream as an argument', () => {
  test.each([
    ['a generator', () => numbers(600)],
    ['a Node stream', () => Readable.from(range(600))],
    ['a web stream', () => Readable.toWeb(Readable.from(range(600)))],
    ['a field', () => ({ items: numbers(600) })],
    ['an object literal', () => ({ [Symbol.asyncIterator]: () => numbers(600) })],
    ["another call's stream", () => serve().api.count(600)],
  ])('may be %s', async (_, make) => {
    expect(await serve().api.collect(make())).toEqual(range(600));
  });

  test('can be passed on, and returned', async () => {
    const inner = serve({ echo: (stream) => stream }).api;
    expect(await drain(serve({ echo: (stream) => inner.echo(stream) }).api.echo(numbers(600)))).toEqual(range(600));
  });

  test('is read only a few MiB ahead of the handler', async () => {
    const chunk = pattern(2 ** 20);
    let made = 0;
    let resume;
    const { api } = serve({
      async digest(chunks) {
        const hash = createHash('sha1');
        for await (const chunk of chunks) {
          hash.update(chunk);
          if (!resume)
            await new Promise((resolve) => {
              resume = resolve;
            });
        }
        return hash.digest('hex');
      },
    });
    const digest = api.digest(
      (async function* () {
        for (; made < 40; made++) yield chunk;
      })(),
    );
    await until(() => resume);
    expect(await plateau(() => made)).toBeLessThanOrEqual(6);
    resume();
    expect(await digest).toBe(
      range(40)
        .reduce((hash) => hash.update(chunk), createHash('sha1'))
        .digest('hex'),
    );
  });

  test('is ended when the handler leaves it, and freed when it is never read', async () => {
    const { api } = serve({
      async first(stream) {
        for await (const item of stream) return item;
      },
      ignore() {},
    });
    const [seen, unread, refused] = [{}, new PassThrough(), new PassThrough()];
    expect(await api.first(numbers(Infinity, seen))).toBe(0);
    await until(() => seen.ended);
    await api.ignore(unread);
    await rejection(api.missing(refused));
    expect([unread.destroyed, refused.destroyed]).toEqual([true, true]);
  });

  test('gives its error to the handler, even one from before it was read', async () => {
    const { api } = serve();
    expect(await rejection(api.collect(createReadStream('/no/such/file')))).toMatchObject({ code: 'ENOENT' });
  });

  test('never looks complete when its call is cancelled', async () => {
    const controller = new AbortController();
    const source = new PassThrough({ objectMode: true });
    let outcome;
    const { api } = serve({
      async save(stream) {
        const read = async () => {
          for await (const _ of stream) controller.abort();
        };
        outcome = await read().then(
          () => 'complete',
          ({ code }) => code,
        );
      },
    });
    source.write(1);
    await rejection(api.save(source, controller.signal));
    await until(() => outcome);
    expect([outcome, source.destroyed]).toEqual(['CLOSED', true]);
  });

  test('is sent as a value if the codec knows its class', async () => {
    class Feed {
      size = 2;
      [Symbol.asyncIterator]() {
        return numbers(this.size);
      }
    }
    const codec = makeCodec(defineClass(Feed, { name: 'test.Feed' }));
    const { near, far } = portPair({ codec }, { codec });
    rpc(far, { expose: { isFeed: (value) => value instanceof Feed } });
    expect(await rpc(near).isFeed(new Feed())).toBe(true);
  });
});

test('a stream of large results runs only a few MiB ahead, and one of small ones is not slowed by that', async () => {
  let made = 0;
  const { api } = serve({
    async *items(size) {
      for (made = 0; made < 300; made++) yield 'x'.repeat(size);
    },
  });
  const large = api.items(2 ** 19)[Symbol.asyncIterator]();
  await large.next();
  expect(await plateau(() => made)).toBeLessThanOrEqual(10);
  for (let i = 0; i < 30; i++) await large.next();
  await large.return();
  await api.items(10)[Symbol.asyncIterator]().next();
  await until(() => made >= 255);
});

test('a Blob and a File travel as arguments, results and items, in order with other calls', async () => {
  const service = new Service();
  const order = [];
  const { api } = serve(Object.assign(service, { note: (value) => order.push(value.name ?? value) }));
  const file = new File(['a,b'], 'table.csv', { type: 'text/csv', lastModified: 5 });
  await Promise.all([api.note(1), api.note(file), api.note(3)]);
  expect(order).toEqual([1, 'table.csv', 3]);
  const back = await api.echo(file);
  expect([back instanceof File, back.type, back.lastModified, await back.text()]).toEqual([true, 'text/csv', 5, 'a,b']);
  const items = await drain(api.each(new Blob(['x']), 2));
  expect([await items[0].text(), items[1]]).toEqual(['x', 2]);
});

describe.each([
  ['before the ends have met', async () => {}],
  ['after the ends have met', (api) => api.absent().catch(() => {})],
])('%s', (_, meet) => {
  async function start(service, options?) {
    const { api } = serve(service, options);
    await meet(api);
    return api;
  }

  test('an argument with a callback or a signal keeps its sharing and its lack of a prototype', async () => {
    const api = await start({ look: (a, b) => [a === b, Object.getPrototypeOf(a), typeof a.onStep] });
    const options = Object.assign(Object.create(null), { onStep() {}, signal: new AbortController().signal });
    expect(await api.look(options, options)).toEqual([true, null, 'function']);
  });

  test('an argument with a callback keeps its cycles', async () => {
    const api = await start({ look: async (a, b) => [a.self === a, b[0] === a, await a.onStep()] });
    const options = { onStep: () => 5 };
    options.self = options;
    expect(await api.look(options, [options])).toEqual([true, true, 5]);
  });

  test('a web stream arrives as one, and is cancelled when the handler cancels it', async () => {
    const api = await start({
      text: (stream) => new Response(stream).text(),
      async first({ stream }) {
        const reader = stream.getReader();
        const { value } = await reader.read();
        await reader.cancel();
        await until(() => isCancelled);
        return value;
      },
    });
    let isCancelled = false;
    const stream = new ReadableStream({
      pull: (controller) => controller.enqueue(7),
      cancel: () => (isCancelled = true),
    });
    expect(await api.first({ stream })).toBe(7);
    expect(await api.text(new Blob(['web text']).stream())).toBe('web text');
  });

  test('an object literal that can be iterated is a stream, whatever else it holds', async () => {
    const api = await start(new Service());
    const items = () => ({ name: 'rows', [Symbol.asyncIterator]: () => new Service().count(2) });
    expect(await Promise.all([api.collect(items()), api.collect({ items: items() })])).toEqual([range(2), range(2)]);
  });

  test('an instance of a defined class that can be iterated is a value, even with a Blob in it', async () => {
    class Album {
      cover = new Blob(['picture']);
      async *[Symbol.asyncIterator]() {}
    }
    const codec = makeCodec(defineClass(Album, { name: 'Album' }));
    const api = await start({ cover: (album) => album.cover.text() }, { near: { codec }, far: { codec } });
    expect(await api.cover(new Album())).toBe('picture');
  });

  test('a use of a callback that finds no place fails the call', async () => {
    const api = await start({ scan: (onRow) => void range(3).map(onRow) }, { calling: { maxCalls: 2 } });
    const error = await failure(api.scan(() => new Promise(() => {})));
    expect(error).toMatchObject({ code: 'LIMIT', message: expect.stringContaining('callback of "scan"') });
  });

  test('a use of a callback that cannot be sent fails the call, unless the handler has dealt with that', async () => {
    const api = await start({
      blind: (use) => void use(Symbol()),
      careful: (use) => use(Symbol()).catch(() => 'told'),
    });
    expect(await failure(api.blind(() => {}))).toMatchObject({ code: 'UNSUPPORTED_VALUE', path: '.args[0]' });
    expect(await api.careful(() => {})).toBe('told');
  });
});

describe('a stream deep in an argument', () => {
  test.each([
    ['the channel is closed', (near) => near.close()],
    ['an earlier argument cannot be written', () => Symbol()],
  ])('is ended if %s', async (_, first) => {
    const { api, near } = serve();
    const cancel = vi.fn();
    const files = [new PassThrough(), new ReadableStream({ cancel })];
    await failure(api.add(await first(near), { files }));
    expect([files[0].destroyed, cancel.mock.calls.length]).toEqual([true, 1]);
  });

  test('may fail while an interceptor waits, and the handler gets its error', async () => {
    const file = createReadStream(new URL('absent', import.meta.url));
    const interceptors = [(_, next) => new Promise((resolve) => file.on('close', resolve)).then(next)];
    const { api } = serve({ save: ({ files }) => drain(files[0]) }, { calling: { interceptors } });
    expect((await rejection(api.save({ files: [file] }))).code).toBe('ENOENT');
  });
});
