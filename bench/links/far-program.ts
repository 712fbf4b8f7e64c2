// A run starts some sixty far ends, and a TypeScript loader would cost each most of a second. So far.ts is compiled once.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

let compiled: Promise<string> | undefined;

/** The path of far.ts as JavaScript. */
export function farProgram(): Promise<string> {
  compiled ??= compile();
  return compiled;
}

async function compile(): Promise<string> {
  const { build } = await import('rolldown');
  const folder = mkdtempSync(join(tmpdir(), 'cablegram-bench-'));
  process.once('exit', () => rmSync(folder, { recursive: true }));
  const file = join(folder, 'far.mjs');
  await build({
    input: fileURLToPath(new URL('far.ts', import.meta.url)),
    platform: 'node',
    plugins: [
      {
        name: 'as-if-in-place',
        resolveId: (id, importer) =>
          importer && !id.startsWith('.') ? { id: import.meta.resolve(id), external: true } : undefined,
        transform: (code, id) => code.replaceAll(/import\.meta\.url/g, JSON.stringify(pathToFileURL(id))),
      },
    ],
    output: { file },
  });
  return file;
}
