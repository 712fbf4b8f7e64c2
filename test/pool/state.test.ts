// Workers that keep state: keys, `all`, setup and teardown, recycling, and what runs around a task.
import { once } from 'node:events';
import { PassThrough } from 'node:stream';
import { byReference } from 'cablegram/rpc';
import { describe, expect, it, vi } from 'vitest';
import { rejection } from '../rpc/support.ts';
import { range, sleep, until } from '../support/channels.ts';
import { KINDS, latch, moduleUrl, open as openModule } from './support.ts';

const open = (options) => openModule(options, moduleUrl('state.js'));

describe.each(KINDS)('in a pool of kind %s', (kind) => {
  it('tasks with one key run on one worker, in order, among other tasks', async () => {
    const workers = open({ kind, size: 2 });
    const tasks = range(3000).map((n) => (n % 5 === 4 ? workers.call : workers.with({ key: `k${n % 5}` })).remember(n));
    const ran = await Promise.all(tasks);
    const states = await workers.all.state();
    const homes = range(4).map((key) => {
      const own = range(3000).filter((n) => n % 5 === key);
      const { seen } = states.find(({ who }) => who === ran[key]);
      expect(seen.filter((n) => n % 5 === key)).toEqual(own.flatMap((n) => [n, n]));
      return ran[key];
    });
    expect(homes).toEqual([...states, ...states].map(({ who }) => who));
  });

  it('tasks with one key do not overlap, even in a worker that runs several', async () => {
    const workers = open({ kind, size: 1, concurrentTasksPerWorker: 3 });
    await Promise.all(
      [
        ['a', 1],
        ['a', 2],
        ['b', 3],
      ].map(([key, n]) => workers.with({ key }).remember(n, 300)),
    );
    const { seen } = await workers.call.state();
    expect(seen.filter((n) => n < 3)).toEqual([1, 1, 2, 2]);
    expect(seen.indexOf(3)).toBeLessThan(seen.indexOf(2));
  });

  it('a long queue for one key holds up neither another key nor `all`, in a worker that has room', async () => {
    const workers = open({ kind, size: 1, concurrentTasksPerWorker: 2 });
    const { file, open: release } = latch();
    const busy = workers.with({ key: 'busy' });
    const queued = [busy.waitUntil(file), ...range(200).map((n) => busy.remember(n))];
    await Promise.all([workers.with({ key: 'other' }).who(), workers.all.who()]);
    release();
    await Promise.all(queued);
    expect((await busy.state()).seen).toEqual(range(200).flatMap((n) => [n, n]));
  });

  it('`all` runs once on each worker, before later tasks, whatever maxQueue and transfer are', async () => {
    const workers = open({ kind, size: 3, maxQueue: 3, transfer: ['configure'] });
    const table = new Uint8Array(100_000);
    const [each, later] = [workers.all.configure({ table }), range(3).map(() => workers.call.state())];
    const beyond = workers.all.who();
    expect(new Set(await each).size).toBe(3);
    expect(await beyond).toEqual(await each);
    for (const { settings } of await Promise.all(later)) expect(settings.table.length).toBe(table.length);
    expect(await rejection(workers.all.fail('everywhere'))).toMatchObject({ message: 'everywhere' });
    // Nobody awaits it, and it is no unhandled rejection.
    workers.all.never();
    await workers.abort();
  });

  it('no task overtakes the second of two calls of `all`, in a worker that runs several', async () => {
    const workers = open({ kind, size: 1, concurrentTasksPerWorker: 4 });
    const [, , { settings }] = await Promise.all([
      workers.all.configure(1),
      workers.all.configure(2),
      workers.call.state(),
    ]);
    expect(settings).toBe(2);
  });

  it('setup and teardown frame the life of each worker, replacements included', async () => {
    const log = [];
    const workers = open({
      kind,
      size: 1,
      maxTasksPerWorker: 2,
      async setup(worker, index) {
        await sleep(20);
        await worker.configure(log.push(`setup ${index}`));
      },
      teardown: async (worker) => log.push(`teardown ${(await worker.state()).seen}`),
    });
    await workers.ready;
    expect(log).toEqual(['setup 0']);
    await Promise.all(range(3).map((n) => workers.call.remember(n)));
    await rejection(workers.call.exit(1));
    expect((await workers.call.state()).settings).toBe(4);
    await workers.close();
    expect(log).toEqual(['setup 0', 'teardown 0,0,1,1', 'setup 0', 'setup 0', 'teardown ']);
  });

  it.each([
    ['throws', (worker) => worker.fail('no settings'), { message: 'no settings' }],
    ['ends its worker', (worker) => worker.exit(5), { code: 'CLOSED', cause: { exitCode: 5 } }],
  ])('a setup that %s rejects every task with its error', async (_, setup, error) => {
    const workers = open({ kind, size: 2, setup, teardown: () => expect.unreachable() });
    const outcomes = [workers.ready, workers.call.who(), workers.with({ key: 1 }).who(), workers.all.who()];
    for (const outcome of await Promise.all(outcomes.map(rejection))) expect(outcome).toMatchObject(error);
    await workers.close();
  });

  it('a hook lasts until its calls have ended, and can make none later', async () => {
    const ended = [];
    let kept;
    function hook(worker) {
      kept = worker;
      worker.remember('hook', 20).then(
        () => ended.push(true),
        () => ended.push(false),
      );
    }
    const workers = open({ kind, size: 1, setup: hook, teardown: hook });
    await workers.ready;
    expect(await rejection(kept.who())).toMatchObject({ code: 'BAD_OPTION' });
    expect(ended).toEqual([true]);
    await workers.close();
    expect(ended).toEqual([true, true]);
  });

  it('a teardown that fails is a warning', async () => {
    const workers = open({ kind, size: 1, idleTimeout: 10, teardown: (worker) => worker.fail('disk full') });
    const [[warning]] = await Promise.all([once(process, 'warning'), workers.ready]);
    expect(warning.message).toBe("A pool's teardown failed: disk full");
    await workers.close();
  });

  it('a worker is recycled after exactly maxTasksPerWorker, also when tasks go ahead', async () => {
    const { call } = open({ kind, size: 1, maxTasksPerWorker: 700 });
    const ran = await Promise.all(range(1500).map(() => call.who()));
    expect([...new Set(ran)].map((who) => ran.filter((each) => each === who).length)).toEqual([700, 700, 100]);
  });

  it('abortGrace lets an aborted task run on in its worker, until its timeout or the end of the pool', async () => {
    const workers = open({ kind, size: 1, abortGrace: Infinity });
    function aborted(ms, options) {
      const controller = new AbortController();
      return rejection(workers.with({ signal: controller.signal, ...options }).work(ms, () => controller.abort()));
    }
    const first = await workers.call.who();
    await aborted(1200);
    expect(await workers.call.who()).toBe(first);
    await aborted(Infinity, { timeout: 700 });
    expect(await workers.call.who()).not.toBe(first);
    await aborted(Infinity);
    await workers.close();
  });

  it('interceptors run around a task, workerMiddleware in its worker, and middleware around its calls back', async () => {
    const served = [];
    const workers = open({
      kind,
      size: 1,
      interceptors: [
        (call, next) => {
          call.meta.trace = call.method;
          return next().catch(() => next());
        },
      ],
      workerMiddleware: 'around',
      middleware: [(call, next) => served.push(call.method) && next()],
    });
    expect(await workers.with({ meta: { user: 1 } }).meta()).toEqual({ user: 1, trace: 'meta' });
    expect(await workers.call.add(1, 2)).toBe(103);
    expect([await workers.call.useRemote(byReference({ greet: () => 'hi' })), served]).toEqual(['hi', ['greet']]);
    await rejection(workers.call.fail('twice'));
    expect(workers.stats.failed).toBe(2);
    expect(await rejection(open({ kind, workerMiddleware: 'typo' }).ready)).toMatchObject({ code: 'BAD_OPTION' });
  });

  it('a worker is not idle while the program holds an object of it', async () => {
    const workers = open({ kind, size: 1, idleTimeout: 10 });
    const counter = await workers.call.counter();
    expect([await counter.slowNext(), await counter.slowNext()]).toEqual([1, 2]);
    const last = counter.slowNext();
    counter[Symbol.dispose]();
    expect(await last).toBe(3);
    await until(() => workers.stats.workers === 0);
  });
});

it.each([{}, { borrow: true }, { interceptors: [(_, next) => next()] }])(
  '`all` refuses a stream, which its workers would share out, with %o',
  async (options) => {
    const workers = open({ size: 2, ...options });
    const generator = async function* () {};
    for (const given of [new PassThrough(), { items: generator() }, { [Symbol.asyncIterator]: generator }])
      expect((await rejection(workers.all.configure(given))).message).toContain('read only once');
    expect(await workers.all.blockUntil('', () => {})).toHaveLength(2);
  },
);

it('setup moves a port to its thread and back if `transfer` lists the method, and moves nothing otherwise', async () => {
  const { port1, port2 } = new MessageChannel();
  await open({ transfer: ['echo'], setup: async (worker) => (await worker.echo(port2)).postMessage('moved') }).ready;
  expect(await once(port1, 'message')).toEqual(['moved']);
  port1.close();
  const table = new Uint8Array(2 ** 20);
  await open({ transfer: true, setup: (worker) => worker.configure(table) }).ready;
  expect(table.length).toBe(2 ** 20);
});

describe('map', () => {
  async function take(results, into = []) {
    for await (const result of results) into.push(result);
    return into;
  }

  it('gives results in order, within its window and maxQueue', async () => {
    const workers = open({ size: 2, maxQueue: 0 });
    let read = 0;
    function* numbers() {
      while (read < 200) yield read++;
    }
    const { file, open: release } = latch();
    const add = async (n, index) => workers.call.add(n, index);
    const slowFirst = (n, index) => (n === 0 ? workers.call.waitUntil(file).then(() => 0) : add(n, index));
    const results = take(workers.map(numbers(), slowFirst, { window: 10 }));
    await until(() => workers.stats.completed === 9);
    await sleep(50);
    expect(read).toBe(10);
    release();
    expect(await results).toEqual(range(200).map((n) => 2 * n));
  });

  it('keeps within maxQueue when the function or an interceptor waits before the task is made', async () => {
    const later = (work) => sleep(0).then(work);
    const plain = open({ size: 1, maxQueue: 1 });
    expect(await take(plain.map(range(20), (n) => later(() => plain.call.echo(n))))).toEqual(range(20));
    const intercepted = open({ size: 1, maxQueue: 1, interceptors: [(_, next) => later(next)] });
    expect(await take(intercepted.map(range(20), (n) => intercepted.call.echo(n)))).toEqual(range(20));
  });

  it('gives a result while its source waits, and stops the source when it is left', async () => {
    const workers = open({ size: 1 });
    const cancel = vi.fn();
    const source = new ReadableStream({ start: (queue) => queue.enqueue(1), cancel });
    for await (const result of workers.map(source, (n) => workers.call.add(n, 1))) if (result === 2) break;
    await until(() => cancel.mock.calls.length === 1);
  });

  it('stops a silent source when it is left before its first result, or while it waits for one', async () => {
    const workers = open({ size: 1 });
    const sources = range(3).map(() => new PassThrough());
    const [unread, waiting, failed] = sources.map((source) => workers.map(source, (n) => workers.call.echo(n)));
    const pending = [waiting.next(), failed.next()];
    const ends = [unread.return(), waiting.return(), rejection(failed.throw(new Error('left')))];
    expect(sources.map(({ destroyed }) => destroyed)).toEqual([true, true, true]);
    expect(await Promise.all(pending)).toMatchObject([{ done: true }, { done: true }]);
    await Promise.all(ends);
  });

  it.each([
    ['a task', range(9), (n, { call }) => (n < 2 ? call.echo(n) : call.fail(`at ${n}`))],
    ['the function', range(9), (n) => (n < 2 ? n : expect.fail(`at ${n}`))],
    ['the source', { [Symbol.iterator]: () => failingAfter(2) }, (n, { call }) => call.echo(n)],
  ])('gives the first failure of %s in its place', async (_, items, run) => {
    const workers = open({ size: 2 });
    const before = [];
    const error = await rejection(
      take(
        workers.map(items, (n) => run(n, workers)),
        before,
      ),
    );
    expect([before, error.message]).toEqual([[0, 1], 'at 2']);
    await workers.close();
  });

  function* failingAfter(count) {
    yield* range(count);
    throw new Error(`at ${count}`);
  }

  it('refuses what is not items, a function or a window', () => {
    const workers = open({});
    for (const args of [
      [1, String],
      [[], 'add'],
      [[], String, { window: 0 }],
    ])
      expect(() => workers.map(...args)).toThrow(expect.objectContaining({ code: 'BAD_OPTION' }));
    expect(() => workers.with({ key: {} })).toThrow(expect.objectContaining({ code: 'BAD_OPTION' }));
  });
});
