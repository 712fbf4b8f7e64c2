// The package's type declarations. There is one set, marked as CommonJS, which ES modules can import too: with two sets,
// a `Codec` that was imported would not fit where one that was required is expected.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, posix } from 'node:path';

/** Before TypeScript 5.7 typed arrays take no type argument. What `slice` returns is the same type in later versions. */
const forOlderCompilers = (text) =>
  text
    .replace(/\b(\w+Array|DataView|Buffer|ArrayBufferView)<ArrayBufferLike>/g, '$1')
    .replace(/\b(\w+\d+(?:Clamped)?Array)<ArrayBuffer>/g, "ReturnType<$1['slice']>");

function write(path, text) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

/** Writes the declarations that `entries`, source files by name, can reach. */
export async function writeDeclarations(entries) {
  const emitted = mkdtempSync(join(tmpdir(), 'cablegram-'));
  const copied = new Set();

  function copy(source) {
    if (copied.has(source)) return;
    copied.add(source);
    const file = source.replace(/\.ts$/, '.d.ts');
    const text = readFileSync(join(emitted, file), 'utf8').replace(
      /(?<=^(?:import|export) .*from |import\()(['"])(\..*?)\.ts\1/gm,
      (_, quote, path) => {
        copy(posix.join(posix.dirname(source), `${path}.ts`));
        return `${quote}${path}.js${quote}`;
      },
    );
    write(join('dist/cjs/types', file), forOlderCompilers(text));
  }

  try {
    const tsc = ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json', '--noCheck', '--outDir', emitted];
    const [status] = await once(spawn(process.execPath, tsc, { stdio: ['ignore', 2, 2] }), 'exit');
    if (status !== 0) throw new Error('tsc could not write the declarations');
    for (const [name, source] of Object.entries(entries)) {
      copy(posix.normalize(source));
      const path = posix.join('types', source.replace(/\.ts$/, '.js'));
      write(`dist/cjs/${name}.d.ts`, `export * from './${path}';\n`);
      write(`dist/${name}.d.ts`, `export * from './cjs/${path}';\n`);
    }
  } finally {
    rmSync(emitted, { recursive: true });
  }
}
