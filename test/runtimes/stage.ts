import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { packedProject } from '../support/package.ts';
import { selfSigned } from '../transports/internal/network/kinds.ts';

const here = (path: string) => fileURLToPath(new URL(path, import.meta.url));
const PATIENCE_MS = 50_000;

/** Leaves the library out of the programs, so that each runtime loads the built package and its dependencies itself. */
const asPackage = {
  name: 'as-package',
  setup({ onResolve }) {
    onResolve({ filter: /\/((src|transports)(\/formats)?(\/\w+)?|pool)\/index\.ts$/ }, ({ path }) => ({
      path: path.replace(/^[./]*\.(?:\/src|\/transports)?(?:\/formats)?(.*)\/index\.ts$/, 'cablegram$1'),
      external: true,
    }));
  },
};

/** A scratch project that has the packed package, with the programs compiled into it. */
export async function stage() {
  const folder = packedProject();
  writeFileSync(join(folder, 'certificate.json'), JSON.stringify(selfSigned('runtimes')));
  await build({
    entryPoints: [here('programs/*.ts')],
    outdir: folder,
    bundle: true,
    platform: 'node',
    format: 'esm',
    target: 'node20',
    packages: 'external',
    plugins: [asPackage],
  });
  return {
    /** A program as one file for a browser or for workerd, with the packed package in it. */
    async bundle(program: URL, conditions: string[] = []): Promise<string> {
      const options = { bundle: true, write: false, platform: 'browser', format: 'esm', target: 'es2022' };
      const own = await build({
        ...options,
        entryPoints: [fileURLToPath(program)],
        packages: 'external',
        plugins: [asPackage],
      });
      const stdin = { contents: own.outputFiles[0].text, resolveDir: folder };
      return (await build({ ...options, stdin, conditions })).outputFiles[0].text;
    },

    /** Runs a check under the command `near`. Gives what went wrong, or `undefined`. */
    async run(check: string, near: string[], far: string[]): Promise<string | undefined> {
      const [program, ...args] = [...near, join(folder, 'probe.js'), check, folder, ...far];
      // In a group of its own, so that a far end which hangs can be ended with it.
      const child = spawn(program, args, { cwd: folder, stdio: ['ignore', 'pipe', 'pipe'], detached: true });
      const timer = setTimeout(() => process.kill(-child.pid, 'SIGKILL'), PATIENCE_MS);
      const [out, errors, [code]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'exit')]);
      clearTimeout(timer);
      if (code === 0 && out === 'passed\n' && errors === '') return undefined;
      return `${code === null ? 'It did not end' : `It exited with code ${code}`}\n${out}${errors}`;
    },
  };
}
