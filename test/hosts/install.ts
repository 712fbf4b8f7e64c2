// The programs that the slow hosts need beyond test/hosts/package.json. They are kept in the user's cache folder.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

const CACHE = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'cablegram-hosts');

/** No runtime is to look for updates or send telemetry or crash reports. */
export const QUIET = {
  DO_NOT_TRACK: '1',
  DENO_NO_UPDATE_CHECK: '1',
  BUN_ENABLE_CRASH_REPORTING: '0',
  MOZ_CRASHREPORTER_DISABLE: '1',
  npm_config_update_notifier: 'false',
};

/** A folder of the cache, which `fill` has filled, now or in an earlier run. */
export function cached(name: string, fill: (folder: string) => void): string {
  const folder = join(CACHE, name);
  const mark = `${folder}.done`;
  if (!existsSync(mark) || !existsSync(folder)) {
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(CACHE, { recursive: true });
    fill(folder);
    writeFileSync(mark, '');
  }
  return folder;
}

/** What the tests take from conda-forge. */
export const CONDA = {
  node20: 'nodejs=20.19',
  node22: 'nodejs=22',
  node24: 'nodejs=24',
  node26: 'nodejs=26',
  bun: 'bun=1.3.11',
};

/** The folder in which a package of conda-forge, such as `nodejs=24`, is installed. */
export const fromConda = (spec: string, platform?: string) =>
  cached([...spec.split('='), platform].filter(Boolean).join('-'), (folder) => {
    const foreign = platform ? ['--platform', platform, '--no-deps'] : [];
    const args = ['create', '-qy', '-p', folder, '--override-channels', '-c', 'conda-forge', ...foreign, spec];
    try {
      execFileSync('micromamba', args, { stdio: ['ignore', 2, 2] });
    } catch (error) {
      throw error.code === 'ENOENT' ? new Error(`Installing ${spec} needs micromamba on the PATH`) : error;
    }
  });
