import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

/** Each import path of the package, with its built file. */
export const entries = Object.entries(manifest.exports)
  .filter(([path]) => !path.endsWith('.json'))
  .map(([path, target]) => ({ name: `cablegram${path.slice(1)}`, file: join(ROOT, target.default ?? target) }));

/** A folder that is removed after the file's tests. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'cablegram-'));
  afterAll(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** Runs a program as a user's shell would, and returns its output. A failure's message has all that it printed. */
export function run(cwd, program, ...args) {
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^npm_(?!config_(registry|cache))/.test(name)),
  );
  try {
    return execFileSync(program, args, { cwd, env, encoding: 'utf8', stdio: 'pipe', timeout: 240_000 });
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`);
  }
}

export const TSC = join(ROOT, 'node_modules/.bin/tsc');
