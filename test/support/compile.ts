import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';
import { afterAll } from 'vitest';

/**
 * Compiles the programs in a folder, and returns a function from a program's name to its path. They start several
 * times faster than under a loader, and can be run as workers.
 */
export function compilePrograms(folder: URL): (name: string) => string {
  const outdir = mkdtempSync(join(tmpdir(), 'cablegram-'));
  afterAll(() => rmSync(outdir, { recursive: true }));
  const entryPoints = readdirSync(folder).map((file) => fileURLToPath(new URL(file, folder)));
  // `ws` is CommonJS, and needs a `require`.
  const banner = { js: "const require = (await import('node:module')).createRequire(import.meta.url);" };
  buildSync({
    entryPoints,
    outdir,
    banner,
    bundle: true,
    platform: 'node',
    format: 'esm',
    target: 'node20',
    outExtension: { '.js': '.mjs' },
  });
  return (name) => join(outdir, `${name}.mjs`);
}
