import { execFileSync } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

/** Each import path of the package, with its built file. */
export const entries = Object.entries(manifest.exports)
  .filter(([path]) => !path.endsWith('.json'))
  .map(([path, target]) => ({ name: `cablegram${path.slice(1)}`, file: join(ROOT, target.default ?? target) }))
  .filter(({ file }) => existsSync(file));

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

/**
 * A scratch ES module project with the present build installed, as `npm pack` ships it. The packages of the
 * checkout can be imported there too, and those installed in the folder `tools`, which take precedence.
 */
export function packedProject(tools = ROOT): string {
  const project = scratch();
  const modules = join(project, 'node_modules');
  // npm runs `prepare` even with --ignore-scripts, and that would replace dist/ under the other tests.
  const source = join(project, 'source');
  cpSync(ROOT, source, { recursive: true, filter: (path) => !/[\\/](node_modules|\.git)$/.test(path) });
  writeFileSync(join(source, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }));
  const tarball = join(source, run(source, 'npm', 'pack', '--silent').trim());
  mkdirSync(join(modules, 'cablegram'), { recursive: true });
  run(join(modules, 'cablegram'), 'tar', '-xzf', tarball, '--strip-components=1');
  rmSync(source, { recursive: true });
  return withOtherPackages(project, tools);
}

/** The same with a copy of a past release installed. */
export function releasedProject(release): string {
  const project = scratch();
  for (const name of ['package.json', 'dist']) {
    cpSync(join(release.folder, name), join(project, 'node_modules/cablegram', name), { recursive: true });
  }
  return withOtherPackages(project, ROOT);
}

function withOtherPackages(project: string, tools: string): string {
  const modules = join(project, 'node_modules');
  for (const from of [tools, ROOT].map((folder) => join(folder, 'node_modules'))) {
    for (const name of readdirSync(from)) {
      if (name !== '.cache' && !existsSync(join(modules, name))) symlinkSync(join(from, name), join(modules, name));
    }
  }
  writeFileSync(join(project, 'package.json'), '{ "type": "module" }');
  return project;
}
