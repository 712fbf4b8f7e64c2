// Runs tests on Node for Windows, under Wine: windows.ts [ARGUMENTS OF VITEST]
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { findProgram } from '../support/programs.ts';
import { windowsNode } from './wine.ts';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const TESTS = [
  'test/transports/process',
  'test/pool',
  'test/transports/stream',
  'test/transports/socket',
  'test/transports/internal/network/contract',
  'test/file',
  'test/cli',
];

const LEFT_OUT = [
  // Wine 8 lets a second server take the name of a pipe, which Windows refuses.
  'a path that is in use is refused',
  'and listen where something does',
  // Windows has no write to a pipe that finishes at once. The reference says so.
  'delivers its first send although it exits at once',
];

/** The prefix has Node alone. */
const NEEDS_NPM = '--exclude=**/installed.test.ts';

const wine = findProgram('wine', 'wine wine64');
if (!wine) process.exit(1);

const { node, env } = windowsNode(wine);
const folder = mkdtempSync(join(tmpdir(), 'cablegram-'));
// Under Wine, Node cannot write to a pipe that Linux made.
const output = openSync(join(folder, 'output'), 'a');
const given = process.argv.length > 2 ? process.argv.slice(2) : TESTS;
const args = given.includes('-t') ? given : [...given, '-t', `^(?!.*(${LEFT_OUT.join('|')}))`];
// Linux puts the heap of Debian's Wine at a random place in a gigabyte that also holds a page which Windows needs, so
// about one process in 8,000 cannot start. A fixed layout avoids that, where the system allows one.
const canFixLayout = spawnSync('setarch', ['-R', 'true']).status === 0;
const [program, ...start] = canFixLayout ? ['setarch', '-R', wine] : [wine];
const child = spawn(program, [...start, node, 'node_modules/vitest/vitest.mjs', 'run', NEEDS_NPM, ...args], {
  timeout: 900_000,
  cwd: ROOT,
  env,
  stdio: ['ignore', output, output],
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => child.kill());
const [status] = await once(child, 'exit');
process.stdout.write(readFileSync(join(folder, 'output')));
rmSync(folder, { recursive: true });
process.exitCode = status ?? 1;
