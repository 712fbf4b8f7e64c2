import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const COMMIT = 'dafe773';

/** A folder in which `import 'cablegram'` gives release 1.0.0. Its dependencies are those of the checkout. */
export const RELEASE_PROJECT = join(ROOT, 'node_modules/.cache/release-1.0.0');
const INSTALLED = join(RELEASE_PROJECT, 'node_modules/cablegram');

/**
 * Builds release 1.0.0 from the history, once, for `describe.skipIf(!hasRelease())`. A clone without that commit is
 * told what to do; in CI that is a failure.
 */
export function hasRelease(): boolean {
  if (existsSync(INSTALLED)) return true;
  const archive = spawnSync('git', ['archive', COMMIT], { cwd: ROOT, maxBuffer: 2 ** 28 });
  if (archive.status !== 0) {
    const advice = `Commit ${COMMIT} is missing; get it with: git fetch --unshallow`;
    if (process.env.CI) throw new Error(advice);
    console.warn(`Skipping what needs the first release: ${advice}`);
    return false;
  }
  mkdirSync(join(RELEASE_PROJECT, 'node_modules'), { recursive: true });
  const folder = mkdtempSync(`${INSTALLED}-`);
  try {
    execFileSync('tar', ['-x'], { cwd: folder, input: archive.stdout });
    execFileSync(join(ROOT, 'node_modules/.bin/tsc'), ['-p', 'tsconfig.build.json', '--noCheck'], { cwd: folder });
    renameSync(folder, INSTALLED);
  } catch (error) {
    rmSync(folder, { recursive: true, force: true });
    // Another test file may have built it meanwhile.
    if (!existsSync(INSTALLED)) throw error;
  }
  return true;
}

/** The URL of an entry of the release, such as `'.'` or `'./rpc'`, for a child process or a worker to import. */
export function releaseUrl(entry = '.'): string {
  const target = JSON.parse(readFileSync(join(INSTALLED, 'package.json'), 'utf8')).exports[entry];
  return pathToFileURL(join(INSTALLED, target.default ?? target)).href;
}

export const importRelease = (entry = '.') => import(releaseUrl(entry));
