import { existsSync, readFileSync, rmSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { rejection } from '../rpc/support.ts';
import { drain, range, sleep, until } from '../support/channels.ts';
import { scratchPath } from '../support/processes.ts';
import { codec, Poison } from './modules/poison.js';
import { event, KINDS, latch, moduleUrl, open, scratchModule } from './support.ts';

describe.each(KINDS)('in a pool of kind %s', (kind) => {
  it('a timeout stops a task that is stuck in a loop, and does not count the queue', async () => {
    const workers = open({ kind, size: 1 });
    const first = await workers.call.who();
    const stuck = rejection(workers.with({ timeout: 3000 }).spin());
    const next = workers.with({ timeout: 2500 }).who();
    expect(await stuck).toMatchObject({ code: 'TIMEOUT' });
    expect(await next).not.toBe(first);
    await workers.close();
  });

  it.each([
    ['an argument', (workers, fire, signal) => workers.call.spin(fire, { signal })],
    ['with()', (workers, fire, signal) => workers.with({ signal }).spin(fire)],
  ])('a signal in %s stops a task that is stuck in a loop', async (_, start) => {
    const workers = open({ kind, size: 1 });
    const controller = new AbortController();
    const stuck = start(workers, () => controller.abort('stop'), controller.signal);
    expect(await rejection(stuck)).toBe('stop');
    expect(await workers.call.add(1, 2)).toBe(3);
    await workers.close();
  });

  it('a task that heeds its signal tidies up, and keeps its worker', async () => {
    const { call } = open({ kind, size: 1 });
    const [first, log, controller] = [await call.who(), scratchPath('log'), new AbortController()];
    await rejection(call.tidyOnAbort(log, { signal: controller.signal, onStart: () => controller.abort() }));
    expect([await call.who(), readFileSync(log, 'utf8')]).toEqual([first, 'tidied']);
  });

  it('a task that is aborted in the queue never runs', async () => {
    const workers = open({ kind, size: 1 });
    const [log, controller] = [scratchPath('log'), new AbortController()];
    const task = workers.with({ signal: controller.signal }).note(log, 1);
    controller.abort('no');
    expect(await rejection(task)).toBe('no');
    await workers.call.add(1, 2);
    expect(existsSync(log)).toBe(false);
  });

  it('a task that ignores its cancellation does not take its neighbours with it', async () => {
    const workers = open({ kind, size: 1, concurrentTasksPerWorker: 2 });
    const { file, open: release } = latch();
    const neighbour = workers.call.waitUntil(file);
    // It is cancelled once it has started. Before that it would only be dropped, and its worker kept.
    const controller = new AbortController();
    const ignoring = workers.with({ signal: controller.signal }).never(() => controller.abort('stop'));
    expect(await rejection(ignoring)).toBe('stop');
    const replacement = await workers.call.who();
    release();
    expect(await neighbour).not.toBe(replacement);
    await workers.close();
  });

  it.each([
    ['exit', 3, 'exited with code 3'],
    ['crash', 'out of range', 'failed: out of range'],
  ])("%s rejects that worker's task alone", async (method, arg, message) => {
    const { call } = open({ kind, size: 2 });
    const [{ file, open: release }, { fire, fired }] = [latch(), event()];
    const other = call.blockUntil(file, fire);
    await fired;
    const [dying, queued] = [rejection(call[method](arg)), call.add(1, 2)];
    expect(await dying).toMatchObject({ code: 'CLOSED', message: `The worker that ran "${method}" ${message}` });
    expect(await queued).toBe(3);
    release();
    await other;
  });

  it('a large answer is not lost when the next task exits', async () => {
    const { call } = open({ kind, size: 1 });
    // After quick tasks, the next ones are sent without waiting for an answer.
    const quick = range(1000).map(() => call.zeros(0));
    const [large, dying] = [call.zeros(2 ** 25), rejection(call.exit(3))];
    expect((await large).length).toBe(2 ** 25);
    expect(await dying).toMatchObject({ code: 'CLOSED', cause: { exitCode: 3 } });
    await Promise.all(quick);
  });

  it('a queued task whose arguments kill its worker fails alone', async () => {
    const log = scratchPath('log');
    const { call } = open({ kind, size: 1, codec, env: { ...process.env, DEATHS: log } }, moduleUrl('poison.js'));
    const [poisoned, next] = [rejection(call.echo(new Poison())), call.echo(1)];
    expect(await poisoned).toMatchObject({ code: 'CLOSED', cause: { exitCode: 9 } });
    expect([await next, readFileSync(log, 'utf8')]).toEqual([1, '.']);
  });

  it.each([
    ['cannot be sent', 'tasks.js', 'unsendable', 'UNSUPPORTED_VALUE'],
    // Only the stuck worker could say whose answer that was.
    ['cannot be read', 'shapes.js', 'make', expect.stringMatching(/UNKNOWN_CLASS|CLOSED/)],
  ])('a stuck task times out behind one whose result %s', async (_, module, method, code) => {
    const workers = open({ kind, size: 1 }, moduleUrl(module));
    const quick = range(3000).map(() => rejection(workers.call.missing()));
    const outcomes = [workers.call[method](1), workers.with({ timeout: 200 }).spin()].map(rejection);
    expect(await Promise.all(outcomes)).toMatchObject([{ code }, { code: 'TIMEOUT' }]);
    await Promise.all(quick);
  });

  it('a failed stream whose source does not end loses its worker, and one whose source ends does not', async () => {
    const { call } = open({ kind, size: 1 });
    async function* failing() {
      yield 1;
      throw new Error('no numbers');
    }
    const first = await call.who();
    expect(await rejection(drain(call.twice(failing())))).toMatchObject({ message: 'no numbers' });
    const second = await call.who();
    expect(await rejection(drain(call.failAndHang()))).toMatchObject({ code: 'UNSUPPORTED_VALUE' });
    expect(await call.who()).not.toBe(second);
    expect(second).toBe(first);
  });

  it('a task that only unread streams keep from a worker times out, and the streams that it was given end', async () => {
    const workers = open({ kind, size: 2 });
    const { call } = workers;
    const summing = workers.with({ timeout: 300 }).sum(call.twice(call.count(5000)), { onProgress() {} });
    expect(await rejection(summing)).toMatchObject({ code: 'TIMEOUT', message: expect.stringContaining('size') });
    expect(await call.add(1, 2)).toBe(3);
    await workers.close();
  });

  it('a task that waits behind a stream which is being read does not time out', async () => {
    const workers = open({ kind, size: 1 });
    const [numbers, waiting] = [workers.call.count(320), workers.with({ timeout: 1000 }).add(1, 2)];
    for await (const number of numbers) if (number < 30) await sleep(50);
    expect(await waiting).toBe(3);
  });

  // On Windows a process's writes need its event loop.
  it.skipIf(kind === 'process' && process.platform === 'win32')('every report of a stuck task arrives', async () => {
    const workers = open({ kind, size: 1 });
    const controller = new AbortController();
    const report = (n) => void (n === 3000 && controller.abort('all came'));
    expect(await rejection(workers.with({ signal: controller.signal }).reportAndSpin(3000, report))).toBe('all came');
  });

  it('a worker that exceeds its memory is replaced', async () => {
    const { call } = open({ kind, size: 1, resourceLimits: { maxOldGenerationSizeMb: 32 } });
    expect(await rejection(call.hog())).toMatchObject({ code: 'CLOSED', message: expect.stringContaining('memory') });
    expect(await call.add(1, 2)).toBe(3);
  });

  it.each([
    ['throws', 'throw new TypeError("no settings")', { name: 'TypeError', message: 'no settings' }],
    ['does not parse', 'export const = 1', { name: 'SyntaxError' }],
    ['imports what is missing', 'import "./missing.js"', { code: 'ERR_MODULE_NOT_FOUND' }],
    ['exits', 'process.exit(4)', { code: 'CLOSED', cause: { exitCode: 4 } }],
  ])('a module that %s rejects every task with its error', async (_, source, error) => {
    const workers = open({ kind, size: 2 }, scratchModule('tasks.mjs', source));
    const outcomes = [workers.ready, ...range(20).map(() => workers.call.work())];
    for (const outcome of await Promise.all(outcomes.map(rejection))) expect(outcome).toMatchObject(error);
    await workers.close();
  });

  it('a module that failed is not loaded for each call, but is tried again later', async () => {
    const [log, broken] = [scratchPath('log'), latch()];
    broken.open();
    const source = `import fs from 'node:fs';
      fs.appendFileSync(${JSON.stringify(log)}, '.');
      if (fs.existsSync(${JSON.stringify(broken.file)})) throw new Error('not yet');
      export const work = () => true;`;
    const { call } = open({ kind, size: 1 }, scratchModule('tasks.mjs', source));
    for (let i = 0; i < 20; i++) await rejection(call.work());
    expect(readFileSync(log, 'utf8')).toBe('.');
    rmSync(broken.file);
    await until(() => call.work().catch(() => false));
  });

  it('a module that makes its own pool is refused', async () => {
    const source = `import { pool } from '${new URL('../../dist/pool.js', import.meta.url)}';
      await pool(import.meta.url, { kind: '${kind}' }).ready;`;
    expect(await rejection(open({ kind }, scratchModule('self.mjs', source)).ready)).toMatchObject({
      code: 'BAD_OPTION',
    });
  });
});

it('a task that is sent to a process that has just been killed runs in the next', async () => {
  const { call } = open({ kind: 'process', size: 1 });
  const first = await call.who();
  process.kill(Number.parseInt(first, 10), 'SIGKILL');
  expect(await call.who()).not.toBe(first);
});

it('a task that is sent again has the arguments of its call, or else fails', async () => {
  const { call } = open({ kind: 'process', size: 1 });
  async function sendToDeadWorker(length) {
    process.kill(Number.parseInt(await call.who(), 10), 'SIGKILL');
    const bytes = new Uint8Array(length).fill(1);
    const task = call.echo(bytes);
    bytes.fill(2);
    return task;
  }
  expect(await sendToDeadWorker(2)).toEqual(Uint8Array.of(1, 1));
  expect(await rejection(sendToDeadWorker(2 ** 21))).toMatchObject({ code: 'CLOSED' });
});
