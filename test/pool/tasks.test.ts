import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Readable } from 'node:stream';
import { pool } from 'cablegram/pool';
import { describe, expect, it } from 'vitest';
import { rejection } from '../rpc/support.ts';
import { drain, range, until } from '../support/channels.ts';
import { scratchPath } from '../support/processes.ts';
import { hasReleases, RELEASE_1_1 } from '../support/release.ts';
import { Circle, codec } from './modules/shapes.js';
import { event, KINDS, latch, moduleUrl, open, scratchModule } from './support.ts';

describe.each(KINDS)('a pool of kind %s', (kind) => {
  it('runs the exports, and passes on what they throw', async () => {
    const { call } = open({ kind, size: 1, env: { ...process.env, WORD: 'é' } });
    const value = { when: new Date(0), set: new Set([1n]), bytes: Float32Array.of(1.5) };
    expect(await Promise.all([call.add(1, 2), call.echo(value), call.word()])).toEqual([3, value, 'é']);
    const error = await rejection(call.fail('too far'));
    expect(error).toBeInstanceOf(RangeError);
    expect(error).toMatchObject({ message: 'too far', code: 'E_RANGE', remote: true });
    expect(await rejection(call.missing())).toMatchObject({ code: 'UNKNOWN_METHOD' });
    expect(await rejection(call.echo([() => {}]))).toMatchObject({ code: 'UNSUPPORTED_VALUE' });
    expect(await rejection(call.echo([Symbol('local')]))).toMatchObject({ code: 'UNSUPPORTED_VALUE' });
    expect((await call.who()).startsWith(`${process.pid}/`)).toBe(kind === 'thread');
  });

  it('carries streams both ways, and callbacks, also for tasks that waited', async () => {
    const { call } = open({ kind, size: 1 });
    const totals = [];
    const summing = call.sum(Readable.from([1, 2, 3]), { onProgress: (total) => totals.push(total) });
    expect(await drain(call.count(600))).toEqual(range(600));
    expect([await summing, totals]).toEqual([6, [1, 3, 6]]);
    for await (const _ of call.count(Infinity)) break;
    expect(await call.add(1, 1)).toBe(2);
  });

  it('carries classes when the module exports the codec, and says so when it does not', async () => {
    const grown = await open({ kind, codec }, moduleUrl('shapes.js')).call.grow(new Circle(1));
    expect(grown).toStrictEqual(new Circle(2));
    const error = await rejection(open({ kind, codec }).call.echo(new Circle(1)));
    expect(error).toMatchObject({ code: 'UNKNOWN_CLASS', message: expect.stringContaining('must export the codec') });
  });

  it('sends arguments as they were at the call, unless they are borrowed', async () => {
    const seen = (workers) => {
      const reused = { n: 0 };
      return Promise.all(range(3).map((n) => workers.call.echo(Object.assign(reused, { n }))));
    };
    expect(await seen(open({ kind, size: 1 }))).toEqual([{ n: 0 }, { n: 1 }, { n: 2 }]);
    expect(await seen(open({ kind, size: 1, borrow: true }))).toEqual([{ n: 2 }, { n: 2 }, { n: 2 }]);
  });

  it('encodes a queued task once, with its large arrays as they were, and names the path to what it refuses', async () => {
    let reads = 0;
    const { call } = open({ kind, size: 1 });
    const samples = new Float64Array(300_000);
    const counted = Object.defineProperty({ samples, file: new Blob(['text']) }, 'n', {
      enumerable: true,
      get: () => ++reads,
    });
    for (const _ of ['queued', 'sent at once']) {
      const tasks = [1, 2].map((value) => samples.fill(value) && call.echo(counted));
      samples.fill(0);
      const results = await Promise.all(tasks);
      expect(results.map(({ samples }) => samples.at(-1))).toEqual([1, 2]);
      expect(await results[1].file.text()).toBe('text');
    }
    expect(reads).toBe(4);
    const refused = await rejection(call.echo({ deep: { weak: new WeakMap() } }));
    expect(refused).toMatchObject({ code: 'UNSUPPORTED_VALUE', path: expect.stringContaining('deep.weak') });
  });

  it('shares memory with a thread, and copies it at the call for a process', async () => {
    const { call } = open({ kind, size: 1 });
    const counters = new Int32Array(new SharedArrayBuffer(4));
    const seen = await Promise.all([10, 20, 30].map((value) => call.increment(counters.fill(value))));
    expect([seen, counters[0]]).toEqual(kind === 'thread' ? [[30, 31, 32], 33] : [[10, 20, 30], 30]);
  });

  it('starts workers on demand, and ends idle ones', async () => {
    const workers = open({ kind, size: 3, idleTimeout: 50 });
    expect(workers.stats).toEqual({ workers: 0, idle: 0, running: 0, queued: 0, completed: 0, failed: 0 });
    const { file, open: release } = latch();
    const tasks = range(4).map(() => workers.call.blockUntil(file));
    await until(() => workers.stats.running === 3);
    expect(workers.stats).toMatchObject({ workers: 3, idle: 0, queued: 1 });
    release();
    expect(new Set(await Promise.all(tasks)).size).toBe(3);
    await until(() => workers.stats.workers === 0);
    const again = workers.call.add(1, 2);
    expect(workers.stats.workers).toBe(1);
    await again;
    expect(workers.stats.completed).toBe(5);
  });

  it('runs several tasks in one worker if asked, and no more', async () => {
    const workers = open({ kind, size: 1, concurrentTasksPerWorker: 3 });
    const { file, open: release } = latch();
    let started = 0;
    const tasks = range(5).map(() => workers.call.waitUntil(file, () => started++));
    await until(() => started === 3);
    expect(workers.stats).toMatchObject({ running: 3, queued: 2 });
    release();
    await Promise.all(tasks);
  });

  it('keeps no short task behind a long one, although its method had been quick', async () => {
    const { call } = open({ kind, size: 2 });
    const { file, open: release } = latch();
    for (let round = 0; round < 3; round++) await Promise.all(range(2000).map(() => call.blockUntil()));
    const before = range(1000).map(() => call.blockUntil());
    const long = call.blockUntil(file);
    const after = range(1000).map(() => call.blockUntil());
    await Promise.all([...before, ...after]);
    release();
    await long;
  });

  it('starts tasks in order, once each, across crashes', async () => {
    const { call } = open({ kind, size: 1 });
    const log = scratchPath('log');
    const dies = (id) => id % 700 === 699;
    const outcomes = await Promise.allSettled(range(3000).map((id) => call.note(log, id, dies(id))));
    expect(outcomes.map(({ value, reason }) => value ?? reason.cause.exitCode)).toEqual(
      range(3000).map((id) => (dies(id) ? 7 : id)),
    );
    expect(readFileSync(log, 'utf8')).toBe(`${range(3000).join('\n')}\n`);
  });

  it('refuses tasks beyond maxQueue, unless they wait for room', async () => {
    const workers = open({ kind, size: 1, maxQueue: 2 });
    const outcomes = await Promise.allSettled(range(4).map((n) => workers.call.echo(n)));
    expect(outcomes.map(({ value, reason }) => value ?? reason.code)).toEqual([0, 1, 2, 'LIMIT']);
    const results = [];
    const produce = async () => {
      for (let i = 0; i < 20; i++) {
        await workers.waitForRoom();
        results.push(workers.call.echo(i));
      }
    };
    await Promise.all(range(5).map(produce));
    expect(await Promise.all(results)).toHaveLength(100);
  });

  it('finishes the work in hand when it is closed', async () => {
    const workers = open({ kind, size: 2 });
    const tasks = range(50).map((n) => workers.call.echo(n));
    const closing = workers.close();
    expect(await rejection(workers.call.echo(1))).toMatchObject({ code: 'CLOSED' });
    await closing;
    expect(workers.stats).toMatchObject({ workers: 0, completed: 50 });
    expect(await Promise.all(tasks)).toEqual(range(50));
  });

  it('rejects every task when it is aborted', async () => {
    const workers = open({ kind, size: 1 });
    const { fire, fired } = event();
    const tasks = [workers.call.spin(fire), workers.call.add(1, 2)];
    await fired;
    await workers.abort('enough');
    for (const task of tasks) expect(await rejection(task)).toMatchObject({ code: 'CLOSED', cause: 'enough' });
  });

  it.each([
    ['tasks.cjs', "module.exports = Object.fromEntries([['twice', (n) => 2 * n]]);"],
    ['tasks.mjs', 'await null; export const twice = (n) => 2 * n;'],
  ])('loads %s by its path', async (name, source) => {
    const workers = open({ kind }, scratchModule(name, source));
    await workers.ready;
    expect(workers.stats).toMatchObject({ workers: 1, idle: 1 });
    expect(await workers.call.twice(2)).toBe(4);
  });

  it('loads TypeScript although its program has no loader that a worker would inherit', async () => {
    expect(await open({ kind }, moduleUrl('typed.ts')).call.square(3)).toBe(9);
  });

  it('works from the CommonJS build', async () => {
    const workers = createRequire(import.meta.url)('../../dist/cjs/pool.js').pool(moduleUrl('tasks.js'), { kind });
    expect(await workers.call.add(1, 2)).toBe(3);
    await workers.close();
  });
});

it.skipIf(!hasReleases())('takes the codec of an earlier release, which a dependency may export', async () => {
  const source = `import { Codec } from '${RELEASE_1_1.url()}';
    export const codec = new Codec();
    export const add = async ({ n, more }) => n + (await more());`;
  const module = scratchModule('tasks.mjs', source);
  const { Codec } = await RELEASE_1_1.import();
  const options = { n: 1, more: () => 2 };
  const sum = open({ codec: new Codec() }, module).call.add(options);
  options.n = 10;
  expect(await sum).toBe(3);
});

it('advises on a module that has lost its exports, also where the package is installed', async () => {
  const workers = open({ size: 1 }, scratchModule('bare.cjs', '(() => {})();'));
  await workers.ready;
  const advice = { code: 'UNKNOWN_METHOD', message: expect.stringContaining('keep its exports') };
  expect(await rejection(workers.call.add(1, 2))).toMatchObject(advice);
});

it('moves a port to a thread and back, and asks for `transfer` to do so', async () => {
  const workers = open({ size: 1 });
  const { port1, port2 } = new MessageChannel();
  expect((await rejection(workers.call.echo({ port2 }))).message).toContain('transfer: true');
  const back = await workers.with({ transfer: true }).echo({ port2 });
  port1.postMessage('still joined');
  expect(await once(back.port2, 'message')).toEqual(['still joined']);
  port1.close();
});

it.each([
  [undefined, {}],
  ['', {}],
  ['a.js', { kind: 'fiber' }],
  ['a.js', { size: 0 }],
  ['a.js', { size: 1.5 }],
  ['a.js', { maxThreads: 2 }],
  ['a.js', { maxQueue: -1 }],
  ['a.js', { maxTasksPerWorker: 0 }],
  ['a.js', { setup: 'init' }],
  ['a.js', { abortGrace: -1 }],
  ['a.js', { interceptors: [1] }],
  ['a.js', { workerMiddleware: [] }],
  ['a.js', { codec: {} }],
  ['a.js', { transfer: 'yes' }],
  ['a.js', { resourceLimits: { memory: 1 } }],
])('pool(%j, %j) is BAD_OPTION', (module, options) => {
  expect(() => pool(module, options)).toThrow(expect.objectContaining({ code: 'BAD_OPTION' }));
});
