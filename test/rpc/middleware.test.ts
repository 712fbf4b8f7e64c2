import { EventEmitter, on } from 'node:events';
import { inspect } from 'node:util';
import { describe, expect, test, vi } from 'vitest';
import { deferred } from '../../src/channel/promises.ts';
import { currentCall, rpc, withOptions } from '../../src/rpc/index.ts';
import { drain, failure, range, sleep, until } from '../support/channels.ts';
import { aborted, Service } from './service.ts';
import { memoryPair, portPair, rejection, serve, tableEntries, untilError } from './support.ts';

/** Notes how each call ended. */
const noting = (notes) => async (call, next) => {
  try {
    const value = await next();
    notes.push({ method: call.method, streams: call.streams, value });
    return value;
  } catch (error) {
    notes.push({ method: call.method, streams: call.streams, error });
    throw error;
  }
};

async function* failing() {
  yield 1;
  throw 'broken';
}

describe.each([
  ['middleware', (...middleware) => ({ serving: { middleware } })],
  ['interceptors', (...interceptors) => ({ calling: { interceptors } })],
])('%s', (_, given) => {
  test('run first to last, and may change the arguments and the result', async () => {
    const double = (call, next) => {
      call.args = call.args.map((n) => 2 * n);
      return next();
    };
    const wrap = (label) => async (_, next) => `${label}(${await next()})`;
    expect(await serve(undefined, given(wrap('a'), double, wrap('b'))).api.add(1, 2)).toBe('a(b(6))');
  });

  test('may answer or refuse without the method, whose stream argument is then freed', async () => {
    const gate = (call) => (call.method === 'wait' ? 'cached' : Promise.reject('refused'));
    const { api, service } = serve(undefined, given(gate));
    expect(await api.wait()).toBe('cached');
    const cancel = vi.fn();
    expect(await rejection(api.collect(new ReadableStream({ cancel })))).toBe('refused');
    expect(await rejection(drain(api.count()))).toBe('refused');
    expect([service.events, service.made, cancel.mock.calls.length]).toEqual([[], 0, 1]);
  });

  test('may try again, with the same callback', async () => {
    let tries = 0;
    const service = { run: async (step) => ((await step(++tries)) < 2 ? Promise.reject('again') : tries) };
    const { api, near, far } = serve(
      service,
      given((_, next) => next().catch(next)),
    );
    expect(await api.run((n) => n)).toBe(2);
    expect(tableEntries(near, far)).toBe(0);
  });

  test('that try again never give the method a used stream argument as if it were whole', async () => {
    let tries = 0;
    const service = {
      async save(items) {
        if (++tries === 1) throw 'busy';
        for await (const _ of items) if (tries === 2) throw 'full';
      },
    };
    const { api } = serve(
      service,
      given((_, next) => next().catch(next).catch(next)),
    );
    expect((await failure(api.save(ReadableStream.from(range(3))))).message).toMatch(
      /stream argument.* read|read.* stream argument/,
    );
    expect(tries).toBeGreaterThan(1);
  });

  test("see a stream's end and failure, after its items", async () => {
    const notes = [];
    const service = Object.assign(new Service(), { failing });
    const { api } = serve(service, given(noting(notes)));
    expect(await drain(api.count(1000))).toEqual(range(1000));
    expect(await untilError(api.failing())).toEqual({ items: [1], error: 'broken' });
    await api.add(1, 2);
    expect(notes).toEqual([
      { method: 'count', streams: true, value: undefined },
      { method: 'failing', streams: true, error: 'broken' },
      { method: 'add', streams: false, value: 3 },
    ]);
  });

  test("may replace a stream's error, and cannot run a stream twice", async () => {
    const replace = (_, next) => next().catch((error) => Promise.reject(`very ${error}`));
    expect(await untilError(serve({ failing }, given(replace)).api.failing())).toEqual({
      items: [1],
      error: 'very broken',
    });
    const retried = await untilError(
      serve(
        { failing },
        given((_, next) => next().catch(next)),
      ).api.failing(),
    );
    expect(retried).toMatchObject({ items: [1], error: { code: 'BAD_OPTION', cause: 'broken' } });
  });

  test('see the reader leave a stream that is waiting for an event', async () => {
    const notes = [];
    let signal;
    const keep = (call, next) => {
      signal = call.signal;
      return next();
    };
    const service = {
      async *watch() {
        yield 1;
        await new Promise(() => {});
      },
    };
    for await (const _ of serve(service, given(keep, noting(notes))).api.watch()) break;
    await until(() => notes.length > 0 && signal.aborted);
    expect(notes).toEqual([{ method: 'watch', streams: true, value: undefined }]);
  });

  test('that give up on a stream end its source', async () => {
    const enough = deferred();
    const { api, service, near, far } = serve(
      undefined,
      given((_, next) => Promise.race([next(), enough.promise])),
    );
    const stream = api.count()[Symbol.asyncIterator]();
    await stream.next();
    enough.reject('too long');
    expect((await untilError(stream)).error).toBe('too long');
    await until(() => service.events.includes('ended') && tableEntries(near, far) === 0);
  });

  test('that are still waiting when the caller gives up start nothing', async () => {
    const notes = [];
    const began = deferred();
    const wait = async (call, next) => {
      began.resolve();
      await aborted(call.signal);
      return next();
    };
    const { api, service } = serve(undefined, given(noting(notes), wait));
    const controller = new AbortController();
    const call = rejection(api.wait(controller.signal));
    await began.promise;
    controller.abort('enough');
    expect(await call).toBe('enough');
    await until(() => notes.length > 0);
    expect([notes[0].error, service.events]).toEqual(['enough', []]);
  });

  test('leave a wrong way of reading as plain as it is without them', async () => {
    const { api, service } = serve(
      undefined,
      given((_, next) => next()),
    );
    expect((await failure(Promise.resolve(api.count()))).code).toBe('TYPE_MISMATCH');
    expect((await failure(drain(api.add(1, 2)))).code).toBe('TYPE_MISMATCH');
    await until(() => service.events.includes('ended'));
  });

  test('do not run for callbacks and stream arguments, which are parts of a call', async () => {
    const notes = [];
    const { serving, calling } = given(noting(notes));
    const both = { ...serving, ...calling };
    const { api, service } = serve(undefined, { serving: both, calling: both });
    await api.steps(2, () => {});
    await api.collect(service.count(2));
    expect(notes.map(({ method }) => method)).toEqual(['steps', 'collect']);
  });

  test('make no unhandled rejection of a closed channel', async () => {
    const { api, near } = serve(
      undefined,
      given((_, next) => next()),
    );
    api.never();
    const heeded = failure(api.never());
    near.abort();
    expect((await heeded).code).toBe('CLOSED');
    await sleep(5);
  });

  test('must be functions', () => {
    expect(() => serve(undefined, given('log'))).toThrow(/must be an array of functions/);
  });
});

describe('withOptions', () => {
  test('sends meta, which later options and interceptors add to', async () => {
    const trace = (call, next) => {
      call.meta.trace = call.method;
      return next();
    };
    const { api } = serve({ meta: () => currentCall().meta }, { calling: { interceptors: [trace] } });
    const signedIn = withOptions(api, { meta: { token: 'a', day: new Date(0) } });
    expect(await withOptions(signedIn, { meta: { token: 'b' } }).meta()).toEqual({
      token: 'b',
      day: new Date(0),
      trace: 'meta',
    });
    expect((await signedIn.meta()).token).toBe('a');
    expect(await api.meta()).toEqual({ trace: 'meta' });
  });

  test('sets a timeout for some calls, or lifts it', async () => {
    const { api } = serve({ slow: () => sleep(60, 'done') }, { calling: { timeout: 5 } });
    expect(await withOptions(api, { timeout: Infinity }).slow()).toBe('done');
    expect((await failure(withOptions(serve().api, { timeout: 5 }).never())).code).toBe('TIMEOUT');
  });

  test("cancels by a signal, which the handler sees as its call's", async () => {
    const signals = [];
    const { api } = serve({ wait: () => new Promise(() => signals.push(currentCall().signal)) });
    const controller = new AbortController();
    const cancellable = withOptions(api, { signal: controller.signal });
    const call = rejection(cancellable.wait());
    await until(() => signals.length > 0);
    controller.abort('enough');
    expect([await call, await rejection(cancellable.wait())]).toEqual(['enough', 'enough']);
    await until(() => signals[0].reason === 'enough');
    expect(signals).toHaveLength(1);
  });

  test.each([{ timeOut: 1 }, { timeout: 0 }, { meta: 'a' }, { meta: new Map() }, { signal: {} }, { window: 0 }])(
    'refuses %o',
    (options) =>
      expect(() => withOptions(serve().api, options)).toThrow(expect.objectContaining({ code: 'BAD_OPTION' })),
  );

  test('refuses an object that is no proxy', () => expect(() => withOptions({}, {})).toThrow(/what rpc\(\) returned/));
});

describe('currentCall', () => {
  test('gives each handler its own call, and says so plainly after an await', async () => {
    const service = {
      async early(...args) {
        const call = currentCall();
        await sleep(1);
        return [call.method, call.args, args];
      },
      late: () => sleep(1).then(currentCall),
    };
    const { api } = serve(service);
    const [one, two, late] = await Promise.all([api.early(1), api.early(2), failure(api.late())]);
    expect([one, two]).toEqual([1, 2].map((n) => ['early', [n], [n]]));
    expect(late.message).toContain('before any await');
  });

  const methodOrCode = () => {
    try {
      return currentCall().method;
    } catch (error) {
      return error.code;
    }
  };

  test('gives no call after an await, while others start and run', async () => {
    const gate = deferred();
    const { api } = serve({ late: () => gate.promise.then(methodOrCode), wake: () => gate.resolve() });
    expect((await Promise.all([api.late(), api.wake(), api.late()])).join()).toBe('BAD_OPTION,,BAD_OPTION');
  });

  test('gives no call to a callback or a stream argument, whose meta the other end would choose', async () => {
    async function* upload() {
      yield methodOrCode();
    }
    const { api } = serve({ use: async (callback, items) => [await callback(), ...(await drain(items))] });
    expect(await api.use(methodOrCode, upload())).toEqual(['BAD_OPTION', 'BAD_OPTION']);
  });

  test("gives no call to what a transport delivers from inside a handler's send", async () => {
    let isAsking = false;
    const { near, far } = memoryPair((deliver) => (isAsking ? deliver() : queueMicrotask(deliver)));
    const seen = [];
    const note = (_, next) => seen.push([isAsking, methodOrCode()]) && next();
    const back = rpc(near, { expose: { inner: methodOrCode }, middleware: [note] });
    const api = rpc(far);
    const outer = () => {
      isAsking = true;
      const answer = api.inner();
      far.flush();
      isAsking = false;
      return Promise.all([answer, methodOrCode()]);
    };
    await failure(back.greet());
    expect(await serve({ outer }).api.outer()).toEqual(['inner', 'outer']);
    expect(seen).toEqual([[true, 'BAD_OPTION']]);
  });

  test('gives a call that shows nothing of the channel or the arguments when it is logged', async () => {
    const { api } = serve({ show: () => [inspect(currentCall(), { depth: 9 }), JSON.stringify(currentCall())] });
    const [text, json] = await api.show('password');
    expect(text).toContain("method: 'show'");
    expect(text).not.toContain('password');
    expect(JSON.parse(json)).toEqual({ method: 'show', meta: {}, locals: {} });
  });

  function room(takesSignal) {
    const events = new EventEmitter().setMaxListeners(0);
    const service = {
      ping: () => 'pong',
      async *watch() {
        const changes = on(events, 'change', takesSignal ? { signal: currentCall().signal } : {});
        yield 'snapshot';
        yield* { [Symbol.asyncIterator]: () => ({ next: () => changes.next() }) };
      },
    };
    return { events, ...serve(service, { serving: { maxCalls: 2 } }) };
  }

  async function visit(api) {
    for await (const _ of api.watch()) {
      await api.ping();
      break;
    }
  }

  test('has a signal that frees a subscription when its reader leaves, or the channel ends', async () => {
    const { events, api, near, far } = room(true);
    for (const _ of range(30)) await visit(api);
    await until(() => events.listenerCount('change') === 0 && tableEntries(far) === 0);
    await api.watch()[Symbol.asyncIterator]().next();
    expect(events.listenerCount('change')).toBe(1);
    near.abort();
    await until(() => events.listenerCount('change') === 0);
  });

  test('subscriptions that ignore it give up their places, up to ten for each', async () => {
    const { events, api, far } = room(false);
    for (const _ of range(21)) await visit(api);
    expect((await failure(visit(api))).code).toBe('LIMIT');
    events.emit('change');
    await until(() => tableEntries(far) === 0);
    await visit(api);
  });
});

test('what rpc returns can be exposed, with or without a list of methods', async () => {
  for (const methods of [undefined, ['add', 'count']]) {
    const { near, far } = portPair();
    rpc(far, { expose: serve().api, methods });
    const api = rpc(near);
    expect([await api.add(1, 2), await drain(api.count(2))]).toEqual([3, [0, 1]]);
    for (const name of ['absent', 'toString']) expect((await failure(api[name]())).code).toBe('UNKNOWN_METHOD');
  }
});
