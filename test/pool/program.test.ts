// A pool and the program around it.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { describe, expect, it } from 'vitest';
import { outcomeOf, runNode } from '../support/processes.ts';
import { KINDS, latch, moduleUrl, open, scratchModule } from './support.ts';

const script = (options, body, module = 'tasks.js') => [
  '--input-type=module',
  '-e',
  `import { pool } from 'cablegram/pool';
   const workers = pool('${moduleUrl(module)}', ${JSON.stringify(options)});
   ${body}`,
];
const onUnix = it.skipIf(process.platform === 'win32');

describe.each(KINDS)('a pool of kind %s', (kind) => {
  it('keeps a program alive only while it has work, and loses nothing that its workers print', async () => {
    const body = "workers.call.add(1, 2).then((sum) => workers.call.print(sum, 'b', 'c'));";
    const outcome = await runNode(...script({ kind, idleTimeout: 600_000 }, body));
    expect(outcome).toEqual({ status: 0, stdout: '3\nb\nc\n', stderr: '' });
  });

  it.skipIf(process.platform === 'win32')("loads TypeScript under its program's loader", async () => {
    const outcome = await runNode(
      '--import',
      'tsx',
      ...script({ kind }, 'console.log(await workers.call.square(3))', 'typed.js'),
    );
    expect(outcome).toEqual({ status: 0, stdout: '9\n', stderr: '' });
  });

  it('runs teardown when its program ends, and waits for a call on a remote object', async () => {
    const body = `
      const mine = pool('${moduleUrl('state.js')}', { kind: '${kind}', teardown: (worker) => worker.say('torn down') });
      mine.call.counter().then((counter) => counter.slowNext()).then(console.log);`;
    expect(await runNode(...script({ kind }, body))).toEqual({ status: 0, stdout: '1\ntorn down\n', stderr: '' });
  });

  it('shows an error that kills an idle worker, and goes on', async () => {
    const body = `
      await workers.call.crashLater('unseen');
      while (workers.stats.workers > 0) await new Promise((resolve) => setTimeout(resolve, 10));
      console.log(await workers.call.add(1, 2));`;
    const outcome = await runNode(...script({ kind }, body));
    expect(outcome).toEqual({ status: 0, stdout: '3\n', stderr: expect.stringContaining('RangeError: unseen') });
  });

  it('shows all that a task printed before it got stuck', async () => {
    const body = "await workers.call.printAndSpin('a', 'b', 'c').catch((error) => console.log(error.code));";
    const outcome = await runNode(...script({ kind, timeout: 2000 }, body));
    expect(outcome).toEqual({ status: 0, stdout: 'a\nb\nc\nTIMEOUT\n', stderr: 'bytes' });
  });

  it('holds its workers to resourceLimits under a heap flag, or says once that it cannot', async () => {
    const options = { kind, size: 2, resourceLimits: { maxOldGenerationSizeMb: 64 } };
    const body = 'console.log((await Promise.all([workers.call.heapLimit(), workers.call.heapLimit()]))[0] < 2 ** 30);';
    expect(await runNode(...script(options, body))).toEqual({ status: 0, stdout: 'true\n', stderr: '' });
    const { stdout, stderr } = await runNode('--max-old-space-size=2048', ...script(options, body));
    const warnings = stderr.match(/resourceLimits are ignored/g)?.length ?? 0;
    expect([stdout, warnings]).toEqual(kind === 'thread' ? ['false\n', 1] : ['true\n', 0]);
  });

  onUnix.each(['SIGINT', 'SIGTERM', 'SIGHUP'])('leaves %s to its program', async (signal) => {
    const body = `
      const stop = new Promise((resolve) => process.once('${signal}', resolve));
      const task = workers.call.sum((async function* () { console.log('busy'); await stop; yield 5; })(), { onProgress() {} });
      console.log(await task);`;
    const child = spawn(process.execPath, script({ kind }, body), { detached: true });
    const outcome = outcomeOf(child);
    await once(child.stdout, 'data');
    process.kill(-child.pid, signal);
    expect(await outcome).toEqual({ status: 0, stdout: 'busy\n5\n', stderr: '' });
  });
});

onUnix('a process that is signalled before it can ignore that is replaced, but not for ever', async () => {
  const signalling = (source) =>
    open({ kind: 'process', size: 1, execArgv: ['-r', scratchModule('early.cjs', source)] });
  const signal = "process.kill(process.pid, 'SIGTERM');";
  const mark = JSON.stringify(latch().file);
  const first = `const fs = require('node:fs'); if (!fs.existsSync(${mark})) { fs.writeFileSync(${mark}, ''); ${signal} }`;
  expect(await signalling(first).call.add(1, 2)).toBe(3);
  await expect(signalling(signal).ready).rejects.toMatchObject({ code: 'CLOSED', cause: { signal: 'SIGTERM' } });
});

it("a pool of processes needs no leave for threads under Node's permission model", async () => {
  const model = process.allowedNodeEnvironmentFlags.has('--permission') ? '--permission' : '--experimental-permission';
  const program = script({ kind: 'process' }, 'console.log(await workers.call.add(1, 2));');
  const outcome = await runNode(model, '--allow-fs-read=*', '--allow-child-process', ...program);
  expect(outcome).toMatchObject({ status: 0, stdout: '3\n' });
});

// The worker shares the program's output, so the outcome comes only when both have ended.
it.each(['process.exit(0)', "process.kill(process.pid, 'SIGKILL')"])(
  'a stuck process does not outlive %s',
  async (end) => {
    const outcome = await runNode(...script({ kind: 'process' }, `workers.call.spin(() => ${end});`));
    expect(outcome).toMatchObject({ stdout: '', stderr: '' });
  },
);
