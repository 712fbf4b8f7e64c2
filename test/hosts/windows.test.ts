import { execFile } from 'node:child_process';
import { expect, test } from 'vitest';
import { ROOT } from '../support/package.ts';

test('the tests of processes, the pool, pipes, sockets, files and the command line pass under Wine', async () => {
  const { error, output } = await new Promise((resolve) =>
    execFile('npm', ['run', '--silent', 'test:windows'], { cwd: ROOT, maxBuffer: 2 ** 28 }, (error, stdout, stderr) =>
      resolve({ error, output: stdout + stderr }),
    ),
  );
  expect(error, output).toBeNull();
  expect(output).toMatch(/Tests +\d{3,} passed/);
}, 900_000);
