import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, readFileSync, renameSync, rmSync, symlinkSync, unlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** A past release, built from the history on first use. Its dependencies are those of the checkout. */
class Release {
  readonly version: string;
  /** A folder in which `import 'cablegram'` gives this release. */
  readonly project: string;
  /** The installed package: the release's whole tree, with its `dist/`. */
  readonly folder: string;
  readonly #commit: string;
  readonly #buildCommand: string[];

  constructor(version: string, commit: string, buildCommand: string[]) {
    this.version = version;
    this.project = join(ROOT, `node_modules/.cache/release-${version}`);
    this.folder = join(this.project, 'node_modules/cablegram');
    this.#commit = commit;
    this.#buildCommand = buildCommand;
  }

  /** Builds the release unless it is there. A clone without its commit is told what to do; in CI that is a failure. */
  build(): boolean {
    if (existsSync(this.folder)) return true;
    const archive = spawnSync('git', ['archive', this.#commit], { cwd: ROOT, maxBuffer: 2 ** 28 });
    if (archive.status !== 0) {
      const advice = `Commit ${this.#commit} is missing; get it with: git fetch --unshallow`;
      if (process.env.CI) throw new Error(advice);
      console.warn(`Skipping what needs release ${this.version}: ${advice}`);
      return false;
    }
    // Under node_modules the bundler would ignore tsconfig.json, and build something other than what was released.
    const cwd = mkdtempSync(join(tmpdir(), 'cablegram-'));
    // Several processes may build at once. Each has a copy of its own, and the first to rename it wins.
    const copy = join(dirname(this.folder), basename(cwd));
    try {
      execFileSync('tar', ['-x'], { cwd, input: archive.stdout });
      symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'), 'junction');
      execFileSync(process.execPath, this.#buildCommand, { cwd });
      unlinkSync(join(cwd, 'node_modules'));
      cpSync(cwd, copy, { recursive: true });
      renameSync(copy, this.folder);
    } catch (error) {
      if (!existsSync(this.folder)) throw error;
    } finally {
      for (const folder of [cwd, copy]) rmSync(folder, { recursive: true, force: true });
    }
    return true;
  }

  get #manifest() {
    return JSON.parse(readFileSync(join(this.folder, 'package.json'), 'utf8'));
  }

  /** The path of its command line program. */
  get cli(): string {
    return join(this.folder, this.#manifest.bin.cablegram);
  }

  /** The URL of an entry, such as `'.'` or `'./rpc'`, for a child process or a worker to import. */
  url(entry = '.'): string {
    const target = this.#manifest.exports[entry];
    return pathToFileURL(join(this.folder, target.default ?? target)).href;
  }

  /** The exports of the given entries in one object, or those of the main entry. */
  async import(...entries: string[]) {
    const modules = (entries.length > 0 ? entries : ['.']).map((entry) => import(this.url(entry)));
    return Object.assign({}, ...(await Promise.all(modules)));
  }

  toString(): string {
    return this.version;
  }
}

const TSC = 'node_modules/typescript/bin/tsc';

export const RELEASE_1_0 = new Release('1.0.0', 'dafe773', [TSC, '-p', 'tsconfig.build.json', '--noCheck']);
export const RELEASE_1_1 = new Release('1.1.0', '84aa929', ['scripts/build.js']);

/** Every release, oldest first: `describe.skipIf(!hasReleases()).each(RELEASES)('release %s', (release) => ...)`. */
export const RELEASES = [RELEASE_1_0, RELEASE_1_1];

/** Builds every release, and says whether the clone has them. Call it before using one. */
export const hasReleases = (): boolean => RELEASES.every((release) => release.build());
