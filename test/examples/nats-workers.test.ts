import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { findProgram } from '../support/programs.ts';

const main = fileURLToPath(new URL('../../examples/nats-workers/main.ts', import.meta.url));

test.skipIf(!findProgram('nats-server'))('one command shares the jobs between two workers, and ends', async () => {
  const { stdout, stderr } = await promisify(execFile)(process.execPath, ['--import', 'tsx', main]);
  expect(stderr).toBe('');
  const answers = [...stdout.matchAll(/Recording (\d+) peaks at \1\.0, says (\w+)/g)];
  expect(new Set(answers.map(([, id]) => id)).size).toBe(24);
  for (const worker of ['north', 'south']) {
    expect(stdout).toContain(`${worker} announced ${answers.filter((answer) => answer[2] === worker).length} jobs`);
  }
});
