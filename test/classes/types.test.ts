import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

const tsc = fileURLToPath(new URL('../../node_modules/typescript/bin/tsc', import.meta.url));
const project = fileURLToPath(new URL('types', import.meta.url));

// The fixtures import the built package, so this checks the declarations that users get.
test.each([
  ['strict', []],
  ['with exact optional members', ['--exactOptionalPropertyTypes']],
])('types are inferred, and each marked mistake fails to compile: %s', (_, flags) => {
  const args = [tsc, '--project', project, '--listFiles', ...flags];
  const { status, stdout } = spawnSync(process.execPath, args, { encoding: 'utf8' });
  expect(stdout.split('\n').filter((line) => line.includes('error TS'))).toEqual([]);
  expect(status).toBe(0);
  for (const name of ['definitions', 'results', 'sample']) expect(stdout).toContain(`types/${name}.ts`);
});
