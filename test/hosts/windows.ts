// Runs tests on Node for Windows, under Wine: windows.ts [ARGUMENTS OF VITEST]
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { findProgram } from '../support/programs.ts';
import { cached, fromConda, QUIET } from './install.ts';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const TESTS = [
  'test/transports/process',
  'test/transports/pool',
  'test/transports/stream',
  'test/transports/socket',
  'test/transports/internal/network/contract',
  'test/file',
  'test/cli',
];

const wine = findProgram('wine', 'wine wine64');
if (!wine) process.exit(1);

const environment = (prefix) => ({
  ...process.env,
  ...QUIET,
  WINEPREFIX: prefix,
  WINEDEBUG: '-all',
  WINEDLLOVERRIDES: 'mscoree,mshtml,winemenubuilder.exe=',
});

const prefix = cached('wine', (folder) => {
  const options = { env: environment(folder), stdio: 'ignore' };
  execFileSync(wine, ['wineboot', '-i'], options);
  // Node refuses to start on the older Windows that Wine claims to be.
  execFileSync(wine, ['winecfg', '-v', 'win10'], options);
  // esbuild and Rolldown take random bytes from a library that Wine 8 lacks. This one forwards to an older function.
  const definition = join(folder, 'bcryptprimitives.def');
  writeFileSync(definition, 'LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n');
  const library = join(folder, 'drive_c/windows/system32/bcryptprimitives.dll');
  execFileSync('ld', ['-m', 'i386pep', '--shared', '-e', '0', '-o', library, definition]);
});

/** The Windows builds of the native tools that the tests use, which npm leaves out on Linux. */
function installNativeTools(): string {
  const { packages } = JSON.parse(readFileSync(join(ROOT, 'package-lock.json'), 'utf8'));
  const names = ['@esbuild/win32-x64', '@rolldown/binding-win32-x64-msvc', '@typescript/typescript-win32-x64'];
  const versions = names.map((name) => packages[`node_modules/${name}`].version);
  return cached(`windows-tools-${versions.join('-')}`, (cwd) => {
    mkdirSync(cwd);
    writeFileSync(join(cwd, 'package.json'), '{}');
    const specs = names.map((name, i) => `${name}@${versions[i]}`);
    execFileSync('npm', ['install', '--force', '--ignore-scripts', '--no-audit', '--no-fund', ...specs], {
      cwd,
      stdio: 'pipe',
    });
  });
}

const node = join(fromConda('nodejs=22', 'win-64'), 'node.exe');
const env = { ...environment(prefix), NO_COLOR: '1', NODE_PATH: `Z:${installNativeTools()}/node_modules` };
const folder = mkdtempSync(join(tmpdir(), 'cablegram-'));
// Under Wine, Node cannot write to a pipe that Linux made.
const output = openSync(join(folder, 'output'), 'a');
const args = process.argv.length > 2 ? process.argv.slice(2) : TESTS;
const child = spawn(wine, [node, 'node_modules/vitest/vitest.mjs', 'run', ...args], {
  cwd: ROOT,
  env,
  stdio: ['ignore', output, output],
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => child.kill());
const [status] = await once(child, 'exit');
process.stdout.write(readFileSync(join(folder, 'output')));
rmSync(folder, { recursive: true });
process.exitCode = status ?? 1;
