import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { runNode, scratchPath } from '../support/processes.ts';

const main = fileURLToPath(new URL('../../examples/start/main.ts', import.meta.url));
const start = (...args: string[]) => runNode('--import', 'tsx', main, ...args);

test('it sends the lock file, a cyclic graph and a large array, and all come back', async () => {
  const { status, stdout, stderr } = await start();
  expect([status, stderr]).toEqual([0, '']);
  const names = [...stdout.matchAll(/^(.+?) +[\d,]+ bytes +[\d.]+ ms +\d+ MiB\/s +came back the same$/gm)];
  expect(names.map(([, name]) => name)).toEqual([
    'package-lock.json',
    'a cyclic graph of 10,000 towns',
    'a Float64Array of 64 MiB',
  ]);
});

test('it names a file that is not JSON', async () => {
  const file = scratchPath('notes.json');
  writeFileSync(file, '{ "cut": ');
  expect(await start(file)).toEqual({ status: 1, stdout: '', stderr: expect.stringContaining(`Cannot read ${file}`) });
});
