import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { rpc } from '../../src/rpc/index.ts';
import { fork } from '../../transports/process/index.ts';
import { drain, failure, range } from '../support/channels.ts';
import { compilePrograms } from '../support/compile.ts';
import { scratchPath } from '../support/processes.ts';
import { makeCodec, Picture } from './service.ts';
import { rejection } from './support.ts';

const program = compilePrograms(new URL('children/', import.meta.url));

test('a child serves calls made before it has started, and exits when the channel closes', async () => {
  const child = fork(program('server'), { codec: makeCodec() });
  const exit = once(child.process, 'exit');
  const api = rpc(child);
  const picture = await api.brighten(new Picture('large', new Float32Array(2 ** 21).fill(1)), 2);
  expect(picture.total).toBe(2 ** 22);
  expect((await rejection(api.exceedQuota())).stack).toContain('server.mjs');
  expect(await drain(api.count(1000))).toEqual(range(1000));
  await child.close();
  expect(await exit).toEqual([0, null]);
});

test('when the child dies, every waiting call is CLOSED, with the exit code', async () => {
  const api = rpc(fork(program('server')));
  for (const error of await Promise.all([api.never(), drain(api.count()), api.crash()].map(failure))) {
    expect(error).toMatchObject({ code: 'CLOSED', message: expect.stringContaining('code 7') });
  }
});

test('when the child cannot start, its calls are CLOSED', async () => {
  expect((await failure(rpc(fork(program('missing'), { stdio: 'ignore' })).add(1, 2))).code).toBe('CLOSED');
});

function served() {
  const child = fork(program('server'));
  onTestFinished(() => child.process.kill());
  return rpc(child);
}

test.each(['work', 'workLater', 'workLarge'])('a finished answer leaves before %s keeps the thread', async (method) => {
  const api = served();
  // After a burst, which the channel would join into one write.
  await Promise.all(range(100).map((n) => api.add(n, n)));
  const file = scratchPath('go');
  const burst = range(100).map((n) => api.add(n, n));
  const first = Promise.all([...burst, api[method]()]).then(() => writeFileSync(file, ''));
  expect(await api[method](file)).toBeTruthy();
  await first;
});

test("an answer that came during the caller's own stall is not a timeout", async () => {
  const child = fork(program('server'));
  onTestFinished(() => child.process.kill());
  await child.opened;
  const answer = rpc(child, { timeout: 500 }).echo(new Uint8Array(100));
  await new Promise((resolve) =>
    setImmediate(() => resolve(Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1500))),
  );
  expect(await answer).toHaveLength(100);
});

test('a million calls leave no timers, listeners or memory behind', async () => {
  const args = ['--expose-gc', program('million'), program('server')];
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args);
  const { growth, ...left } = JSON.parse(stdout);
  // The one timer is that of the call which is still open.
  expect({ ...left, stderr }).toEqual({ timers: 1, listeners: 0, lasting: 'CLOSED', stderr: '' });
  // Less than two bytes a call, at each end.
  expect(Math.max(...growth)).toBeLessThan(2_000_000);
});
