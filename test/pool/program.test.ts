// A pool and the program around it.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { describe, expect, it } from 'vitest';
import { outcomeOf, runNode } from '../support/processes.ts';
import { KINDS, moduleUrl } from './support.ts';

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

  it('shows an error that kills an idle worker, and goes on', async () => {
    const body = `
      await workers.call.crashLater('unseen');
      while (workers.stats.workers > 0) await new Promise((resolve) => setTimeout(resolve, 10));
      console.log(await workers.call.add(1, 2));`;
    const outcome = await runNode(...script({ kind }, body));
    expect(outcome).toEqual({ status: 0, stdout: '3\n', stderr: expect.stringContaining('RangeError: unseen') });
  });

  onUnix('leaves Ctrl-C to its program', async () => {
    const body = `
      const stop = new Promise((resolve) => process.once('SIGINT', resolve));
      const task = workers.call.sum((async function* () { console.log('busy'); await stop; yield 5; })(), { onProgress() {} });
      console.log(await task);`;
    const child = spawn(process.execPath, script({ kind }, body), { detached: true });
    const outcome = outcomeOf(child);
    await once(child.stdout, 'data');
    process.kill(-child.pid, 'SIGINT');
    expect(await outcome).toEqual({ status: 0, stdout: 'busy\n5\n', stderr: '' });
  });
});

// The worker shares the program's output, so the outcome comes only when both have ended.
it.each(['process.exit(0)', "process.kill(process.pid, 'SIGKILL')"])(
  'a stuck process does not outlive %s',
  async (end) => {
    const outcome = await runNode(...script({ kind: 'process' }, `workers.call.spin(() => ${end});`));
    expect(outcome).toMatchObject({ stdout: '', stderr: '' });
  },
);
