import { EventEmitter } from 'node:events';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { deferred } from '../../src/channel/promises.ts';
import { defineClass, subchannel } from '../../src/index.ts';
import { byReference, currentCall, rpc, withOptions } from '../../src/rpc/index.ts';
import { drain, failure, range, until } from '../support/channels.ts';
import { formats } from '../support/formats.ts';
import { aborted, makeCodec, Secret, SecretType } from './service.ts';
import { portPair, rejection, serve, tableEntries } from './support.ts';

class Cursor {
  #row = 0;
  disposals = 0;
  next() {
    return this.#row++;
  }
  async *rest(count) {
    for (let i = 0; i < count; i++) yield this.next();
  }
  async after(event) {
    await event();
    return this.disposals;
  }
  get secret() {
    return () => 'secret';
  }
  [Symbol.dispose]() {
    this.disposals++;
  }
}

/** `cursors` are the originals that the service has handed out. */
function database(options?, more = {}) {
  const cursors = [];
  const open = () => byReference(cursors[cursors.push(new Cursor()) - 1]);
  const service = { open, indexOf: ({ cursor }) => cursors.indexOf(cursor), ping() {} };
  for (const [name, make] of Object.entries(more)) service[name] = make(open);
  const ends = serve(service, options);
  const freed = (count) =>
    until(
      () =>
        cursors.length === count &&
        cursors.every(({ disposals }) => disposals === 1) &&
        tableEntries(ends.near, ends.far) === 0,
    );
  return { ...ends, cursors, freed };
}

describe.each([{ name: 'binary' }, ...formats])('in $name', ({ format }) => {
  test('an object stays where it is, comes back as itself, and is disposed of once', async () => {
    const deep = (open) => () => {
      const cursor = open();
      return new Map([['pages', [{ cursor }, cursor]]]);
    };
    const { api, freed } = database({ near: { format }, far: { format } }, { deep });
    const [{ cursor }, same] = (await api.deep()).get('pages');
    expect(same === cursor).toBe(true);
    expect([await cursor.next(), await drain(cursor.rest(2))]).toEqual([0, [1, 2]]);
    expect(await api.indexOf({ cursor })).toBe(0);
    cursor[Symbol.dispose]();
    cursor[Symbol.dispose]();
    await freed(1);
    expect((await failure(cursor.next())).code).toBe('CLOSED');
    expect(await failure(api.indexOf({ cursor }))).toMatchObject({ code: 'CLOSED', path: '.args[0].cursor' });
  });

  test('a listener outlives its call, beside a callback that does not', async () => {
    const events = new EventEmitter();
    const service = {
      async subscribe(listener, { onReady }) {
        events.on('change', listener);
        await onReady();
        return byReference(() => events.off('change', listener) && listener[Symbol.dispose]());
      },
    };
    const { api, near, far } = serve(service, { near: { format }, far: { format } });
    const [seen, onReady] = [[], vi.fn()];
    const stop = await api.subscribe(
      byReference((change) => seen.push(change)),
      { onReady },
    );
    events.emit('change', 1);
    await stop();
    stop[Symbol.dispose]();
    expect([seen, onReady.mock.calls.length, events.listenerCount('change')]).toEqual([[1], 1, 0]);
    await until(() => tableEntries(near, far) === 0);
  });
});

describe('an original is disposed of', () => {
  test('when the channel ends', async () => {
    const { api, near, cursors } = database();
    const cursor = await api.open();
    near.abort();
    await until(() => cursors[0].disposals === 1);
    expect((await failure(cursor.next())).code).toBe('CLOSED');
    cursor[Symbol.dispose]();
  });

  test('when its stub is garbage collected, but not while one of its methods is kept', async () => {
    const { api, cursors } = database();
    const next = await api.open().then((cursor) => cursor.next);
    await api.open().then(() => {});
    await until(() => globalThis.gc() ?? cursors[1].disposals === 1);
    expect([await next(), cursors[0].disposals]).toEqual([0, 0]);
  });

  test('only after its running calls', async () => {
    const { api, freed } = database();
    const cursor = await api.open();
    const running = cursor.after(() => api.ping());
    cursor[Symbol.dispose]();
    expect(await running).toBe(0);
    await freed(1);
  });

  test('only when the last of several clients has released it', async () => {
    const shared = new Cursor();
    const apis = range(2).map(() => serve({ open: () => byReference(shared), ping() {} }).api);
    const stubs = await Promise.all(apis.map((api) => api.open()));
    for (const index of range(2)) {
      stubs[index][Symbol.dispose]();
      await apis[index].ping();
      expect(shared.disposals).toBe(index);
    }
  });

  test.each([
    [
      'with other options',
      async (original) => {
        const stub = await serve({ open: () => byReference(original) }).api.open();
        return () => withOptions(stub, { timeout: Infinity });
      },
    ],
    [
      'with fewer methods',
      (original) => {
        const stub = byReference(original);
        const stubs = [stub, byReference(stub, { methods: ['next'] })];
        return () => stubs.pop();
      },
    ],
  ])('only when the last stub that was passed on %s is released', async (_, opener) => {
    const original = new Cursor();
    const { api } = serve({ open: await opener(original) });
    const [first, second] = [await api.open(), await api.open()];
    first[Symbol.dispose]();
    expect([await second.next(), original.disposals]).toEqual([0, 0]);
    second[Symbol.dispose]();
    await until(() => original.disposals === 1);
  });

  test('each time that it is lent anew, as from a pool', async () => {
    const pooled = new Cursor();
    const { api } = serve({ open: () => byReference(pooled), ping() {} });
    for (const count of [1, 2]) {
      (await api.open())[Symbol.dispose]();
      await api.ping();
      expect(pooled.disposals).toBe(count);
    }
  });

  test('when its owner disposes of what byReference gave, which ends the stubs too', async () => {
    const original = new Cursor();
    const local = byReference(original);
    const stub = await serve({ open: () => local }).api.open();
    expect([await local.next(), await stub.next()]).toEqual([0, 1]);
    local[Symbol.dispose]();
    expect([original.disposals, (await failure(stub.next())).code]).toEqual([1, 'CLOSED']);
  });

  test.each([
    ['cannot be written', (open) => () => [open(), Symbol(), open()], 'UNSUPPORTED_VALUE'],
    ['cannot be read', (open) => () => [open(), new Secret(), open()], 'UNKNOWN_CLASS'],
    ['is over the limit', (open) => () => [open(), new Uint8Array(5000), open()], 'LIMIT'],
  ])('when the result that holds it %s', async (_, run, code) => {
    const { api, freed } = database(
      { far: { codec: makeCodec(SecretType) }, near: { limits: { maxBytes: 4000 } } },
      { run },
    );
    expect((await failure(api.run())).code).toBe(code);
    await freed(2);
  });

  test('when its call was cancelled, before or after the answer left', async () => {
    const late = (open) => () => {
      const { signal } = currentCall();
      return new Promise((resolve) => signal.addEventListener('abort', () => resolve({ cursors: [open()] })));
    };
    const { api, freed } = database(undefined, { late });
    await api.ping();
    const controller = new AbortController();
    const cancellable = withOptions(api, { signal: controller.signal });
    const calls = [cancellable.open(), cancellable.late()].map(rejection);
    controller.abort();
    await Promise.all(calls);
    await freed(2);
  });

  test('when it is an item that the reader never takes', async () => {
    const each = (open) =>
      async function* () {
        for (const _ of range(5)) yield open();
      };
    const { api, cursors, freed } = database(undefined, { each });
    for await (const cursor of api.each()) {
      await until(() => cursors.length === 5);
      cursor[Symbol.dispose]();
      break;
    }
    await freed(5);
  });

  test('when the call that it was passed to is refused', async () => {
    const { api, near, far } = serve();
    const originals = range(3).map(() => new Cursor());
    const [first, second, third] = originals.map((original) => byReference(original));
    await Promise.all(
      [api.absent(first), api.add(Symbol(), second), api.add(AbortSignal.abort(), third)].map(rejection),
    );
    await until(() => originals.every(({ disposals }) => disposals === 1) && tableEntries(near, far) === 0);
  });

  test('when middleware refuses the call that it was passed to', async () => {
    const held = [];
    const deny = (call) => Promise.reject(new Error(`Denied ${held.push(call.args)}`));
    const { api } = serve({ keep() {} }, { serving: { middleware: [deny] } });
    const cursor = new Cursor();
    await rejection(api.keep(byReference(cursor)));
    await until(() => cursor.disposals === 1);
  });

  test('only after a call that was given it back', async () => {
    const gate = deferred();
    const { api, freed } = database(undefined, { use: () => (cursor) => gate.promise.then(() => cursor.disposals) });
    const cursor = await api.open();
    const using = api.use(cursor);
    cursor[Symbol.dispose]();
    await api.ping();
    gate.resolve();
    expect(await using).toBe(0);
    await freed(1);
  });

  test('by Symbol.asyncDispose, whose failure is logged and harms nothing', async () => {
    const logged = vi.spyOn(console, 'error').mockImplementation(() => {});
    onTestFinished(() => logged.mockRestore());
    const { api } = serve({
      open: () => byReference({ [Symbol.asyncDispose]: () => Promise.reject('stuck') }),
      ping() {},
    });
    (await api.open())[Symbol.dispose]();
    await api.ping();
    await until(() => logged.mock.calls.length > 0);
    expect(logged.mock.calls).toEqual([['stuck']]);
  });
});

test('the rules of expose decide what can be called', async () => {
  const { api } = serve({
    open: (options) => byReference(new Cursor(), options),
    counter: () => byReference(Object.assign(() => 1, { hidden: () => 2 })),
  });
  const [all, few] = [await api.open(), await api.open({ methods: ['rest'] })];
  for (const call of [all.secret(), all.constructor(), all.toString(), all.disposals(), all[''](), few.next()])
    expect((await failure(call)).code).toBe('UNKNOWN_METHOD');
  expect(await drain(few.rest(1))).toEqual([0]);
  const counter = await api.counter();
  expect([await counter.call(), counter.hidden]).toEqual([1, undefined]);
  expect((await failure(api.open({ methods: ['typo'] }))).code).toBe('BAD_OPTION');
});

test('middleware, interceptors and withOptions hold for a stub', async () => {
  const seen = [];
  const note = ({ method, target, meta }, next) => {
    seen.push({ method, target, meta });
    return next();
  };
  const { api, cursors } = database({ calling: { interceptors: [note] }, serving: { middleware: [note] } });
  const cursor = withOptions(await api.open(), { meta: { page: 1 } });
  await cursor.next();
  const targets = [undefined, undefined, cursor, cursors[0]];
  expect(seen.map(({ method, meta, target }, at) => [method, meta.page, target === targets[at]])).toEqual([
    ...range(2).map(() => ['open', undefined, true]),
    ...range(2).map(() => ['next', 1, true]),
  ]);
});

test('the other end may hold maxReferences, and no more', async () => {
  const { api, cursors } = database({ serving: { maxReferences: 2 } });
  const held = [await api.open(), await api.open()];
  expect(await failure(api.open())).toMatchObject({ code: 'LIMIT', message: expect.stringContaining('maxReferences') });
  expect(cursors.map(({ disposals }) => disposals)).toEqual([0, 0, 1]);
  held[0][Symbol.dispose]();
  expect([await (await api.open()).next(), await held[1].next()]).toEqual([0, 0]);
});

test('remote objects work on a subchannel, and are released when it alone closes', async () => {
  const { near, far } = portPair();
  const original = new Cursor();
  rpc(subchannel(far, 'calls'), { expose: { open: () => byReference(original) } });
  const calls = subchannel(near, 'calls');
  expect(await (await rpc(calls).open()).next()).toBe(0);
  await calls.close({ drain: 60_000 });
  await until(() => original.disposals === 1);
  await near.send('still open');
  expect(await far.receive()).toBe('still open');
});

test('a stub passes through a gateway, and so does its release', async () => {
  const { api: backEnd, freed } = database();
  const { api } = serve(backEnd);
  const cursor = await api.open();
  expect([await drain(cursor.rest(2)), await api.indexOf({ cursor })]).toEqual([[0, 1], 0]);
  cursor[Symbol.dispose]();
  await freed(1);
});

test("a listener's failure is no unhandled rejection for the end that calls it", async () => {
  const heard = deferred();
  const { api } = serve({
    tell(listener, observer) {
      listener();
      observer.changed();
      heard.resolve(rejection(listener()));
    },
  });
  const changed = () => Promise.reject('no');
  await api.tell(byReference(changed), byReference({ changed }));
  expect(await heard.promise).toBe('no');
});

test('a wrapper around a channel takes callbacks, and says that it takes no remote objects', async () => {
  const { near, far } = portPair();
  const wrapper = Object.freeze({
    closed: far.closed,
    get sent() {
      return far.sent;
    },
    send: (message) => far.send(message),
    onMessage: (...listeners) => far.onMessage(...listeners),
    abort: (reason) => far.abort(reason),
  });
  const service = { apply: (callback) => callback(1), open: () => byReference({}) };
  const apis = [rpc(near, { expose: service }), rpc(wrapper, { expose: service })];
  for (const api of [...apis, ...apis]) expect(await api.apply((n) => n + 1)).toBe(2);
  expect((await failure(apis[0].apply(byReference(() => {})))).code).toBe('VERSION_TOO_NEW');
  const refusal = { code: 'UNSUPPORTED_VALUE', message: expect.stringContaining('a wrapper around a channel') };
  const calls = [apis[1].apply({ deep: [byReference({})] }), apis[1].apply(byReference(() => {})), apis[0].open()];
  expect(await Promise.all(calls.map(failure))).toMatchObject([refusal, refusal, refusal]);
  expect((await failure(apis[1].apply(new Cursor()))).message).not.toContain('wrapper');
});

test.each([[5], [null], [Promise.resolve({})]])('byReference refuses %o', (value) => {
  expect(() => byReference(value)).toThrow(expect.objectContaining({ code: 'BAD_OPTION' }));
});

describe('an original in a result that middleware', () => {
  const slowly = (open) => () => new Promise((resolve) => setTimeout(() => resolve(open()), 20));

  test.each([
    ['replaces', async (_, next) => (await next()) && 'hidden', 1],
    ['answers with an error', async (_, next) => Promise.reject(new Error(`no ${typeof (await next())}`)), 1],
    ['does not wait for', (_, next) => Promise.race([next(), 'too late']), 1],
    ['asks for twice', async (_, next) => (await next()) && (await next()) && 'hidden', 2],
  ])('%s is disposed of', async (_, middleware, count) => {
    const { api, freed } = database({ serving: { middleware: [middleware] } }, { slowly });
    await api.slowly().catch(() => {});
    await freed(count);
  });

  test('wraps lives on', async () => {
    const { api, cursors, freed } = database({
      serving: { middleware: [async (call, next) => (call.target ? next() : { data: await next() })] },
    });
    const { data } = await api.open();
    expect([await data.next(), cursors[0].disposals]).toEqual([0, 0]);
    data[Symbol.dispose]();
    await freed(1);
  });
});

describe('an original that is never sent', () => {
  class Page {
    constructor(readonly cursor) {}
  }
  const codec = makeCodec(defineClass(Page, { name: 'test.Page' }));
  const holders = [
    ['an instance', (stub) => new Page(stub)],
    ['the keys of a Map', (stub) => new Map([[stub, 1]])],
    ['an object with no prototype', (stub) => Object.assign(Object.create(null), { stub })],
  ];
  const throwing = (open) => () => Promise.reject({ cursor: open() });
  const afterCancel = (make) => (open) => () => aborted(currentCall().signal).then(make(open));

  async function cancelLate(api) {
    const controller = new AbortController();
    const call = rejection(withOptions(api, { signal: controller.signal }).late());
    controller.abort();
    await call;
  }

  test.each(holders)('is disposed of in %s, in a result and in an argument', async (_, hold) => {
    const late = afterCancel((open) => () => hold(open()));
    const { api, freed } = database({ near: { codec }, far: { codec } }, { late });
    await cancelLate(api);
    await freed(1);
    const original = new Cursor();
    await rejection(withOptions(api, { signal: AbortSignal.abort() }).ping(hold(byReference(original))));
    expect(original.disposals).toBe(1);
  });

  test('lives on in an instance that could not have been sent', async () => {
    const original = new Cursor();
    const { api } = serve({ run: () => new Page(byReference(original)) });
    expect([(await failure(api.run())).code, original.disposals]).toEqual(['UNKNOWN_CLASS', 0]);
  });

  test('lives on in an error, which leaves it out', async () => {
    const original = new Cursor();
    const { api } = serve({ run: () => Promise.reject(Object.assign(new Error(), { cursor: byReference(original) })) });
    expect([(await rejection(api.run())).cursor, original.disposals]).toEqual([undefined, 0]);
  });

  test('is disposed of in what a cancelled call throws', async () => {
    const { api, freed } = database(undefined, { late: afterCancel(throwing) });
    await cancelLate(api);
    await freed(1);
  });

  test.each([
    ['mapError', { mapError: () => 'hidden' }],
    ['middleware', { middleware: [(_, next) => next().catch(() => Promise.reject('hidden'))] }],
  ])('is disposed of in a thrown value that %s replaces', async (_, serving) => {
    const { api, freed } = database({ serving }, { throwing });
    expect(await rejection(api.throwing())).toBe('hidden');
    await freed(1);
  });

  test('is not confused with one in a thrown value that is sent', async () => {
    const { api, cursors } = database({ serving: { middleware: [(_, next) => next()] } }, { throwing });
    const { cursor } = await rejection(api.throwing());
    expect([await cursor.next(), cursors[0].disposals]).toEqual([0, 0]);
  });

  test('is disposed of in an item that cannot be written', async () => {
    const each = (open) =>
      async function* () {
        yield [Symbol(), open()];
      };
    const { api, freed } = database(undefined, { each });
    expect((await failure(drain(api.each()))).code).toBe('UNSUPPORTED_VALUE');
    await freed(1);
  });

  test('is disposed of behind a gateway whose caller has left', async () => {
    const { api: backEnd, freed } = database();
    const stub = await backEnd.open();
    await cancelLate(serve({ late: () => aborted(currentCall().signal).then(() => stub) }).api);
    await freed(1);
    expect((await failure(stub.next())).code).toBe('CLOSED');
  });
});
