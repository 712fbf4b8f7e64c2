// Installs the dependencies of the package in a folder, if they are missing or stale: install.js [FOLDER]
// Plain JavaScript: it runs before any tool is there.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';

const cwd = new URL(`../${process.argv[2] ?? '.'}/`, import.meta.url);
const changed = (file) => statSync(new URL(file, cwd), { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (changed('node_modules/.package-lock.json') < changed('package-lock.json')) {
  const command = 'npm ci --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error';
  process.exitCode = spawnSync(command, { cwd, shell: true, stdio: ['ignore', 2, 2] }).status ?? 1;
}
