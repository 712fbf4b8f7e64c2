// The checks that test/hosts runs under other runtimes, under this one.
import { expect, test } from 'vitest';
import { LINK_CHECKS, LOCAL_CHECKS } from './checks.ts';
import { stage } from './stage.ts';

const node = [process.execPath];
const { run } = await stage();

test.each(Object.keys({ ...LOCAL_CHECKS, ...LINK_CHECKS }))('the built package: %s', async (check) => {
  expect(await run(check, node, node)).toBeUndefined();
});

test('a far end that fails is reported', async () => {
  expect(await run('child process', node, [...node, '--eval', 'process.exit(3)'])).toContain('exited with code 3');
});
