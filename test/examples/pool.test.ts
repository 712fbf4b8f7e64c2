import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { until } from '../support/channels.ts';

const main = ['--import', 'tsx', fileURLToPath(new URL('../../examples/pool/main.ts', import.meta.url))];

test('every recording is smoothed, after its progress is shown', async () => {
  const { stdout, stderr } = await promisify(execFile)(process.execPath, [...main, '4']);
  expect(stderr).toBe('');
  const results = [...stdout.matchAll(/^(\w+): roughness fell from (\S+) to (\S+)$/gm)];
  expect(results).toHaveLength(6);
  for (const [line, name, before, after] of results) {
    const progress = [25, 50, 75, 100].map((percent) => `${name}: ${percent}%`);
    expect(stdout.split('\n').filter((line) => line.startsWith(`${name}:`))).toEqual([...progress, line]);
    expect(Number(after)).toBeLessThan(before / 5);
  }
});

test.each([
  ['while the workers start', '1000000', 'workers'],
  ['during the work', '200', '25%'],
])('Ctrl-C %s ends it', async (_when, passes, sign) => {
  const child = spawn(process.execPath, [...main, passes], { detached: true });
  onTestFinished(() => child.kill('SIGKILL'));
  let stdout = '';
  child.stdout.on('data', (chunk) => {
    stdout += chunk;
  });
  await until(() => stdout.includes(sign));
  // To the whole group, as a terminal does.
  process.kill(-child.pid, 'SIGINT');
  expect(await Promise.all([once(child, 'close'), text(child.stderr)])).toEqual([[130, null], '']);
  expect(stdout).toMatch(/Cancelled\n$/);
  expect(stdout).not.toContain('horn');
});
