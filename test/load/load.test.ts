import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { runNode } from '../support/processes.ts';

test('a small load run passes', { timeout: 120_000 }, async () => {
  const main = fileURLToPath(new URL('main.ts', import.meta.url));
  const outcome = await runNode('--import', 'tsx', main, '--clients', '200', '--seconds', '0');
  expect(outcome).toMatchObject({ status: 0, stdout: expect.stringMatching(/Passed\n$/) });
});
