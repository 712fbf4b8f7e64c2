// Builds dist/: the ES modules, the same again as CommonJS in dist/cjs/, and one set of declarations for both.
//
// Node, Bun, Deno and bundlers take the ES modules for `require` too (see `exports`), so a program has one copy of the
// library. CommonJS is for loaders of their own that cannot do so, such as Jest's.
import { chmodSync, existsSync, rmSync, writeFileSync } from 'node:fs';
import { posix } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'rolldown';
import { writeDeclarations } from './declarations.js';
import { entries } from './entries.js';
import { lazyRegExps } from './lazy-regexps.js';
import { pureInitializers } from './pure.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const input = {
  ...entries,
  'websocket-browser': './transports/websocket/browser.ts',
  'lite-browser': './transports/lite/browser.ts',
};

/**
 * Each file costs a new process about a millisecond, so the layers that nearly every program needs are one file, with
 * all that they import. The rest is split by the entry points that use it.
 */
const groups = [
  {
    name: 'core',
    test: /[\\/]src[\\/](codec[\\/](?!lite)|classes[\\/]|channel[\\/])|[\\/](tls-inlet|chunks|node-internals|node-stream|socket-transport|process[\\/]setup)\.ts$/,
  },
];

/** Files that are run and not imported. They are built once, as ES modules. */
const programs = Object.fromEntries(
  Object.entries({ cli: './cli/main.ts', 'cablegram-worker': './pool/worker.ts' }).filter(([, source]) =>
    existsSync(source),
  ),
);

/** The pool's worker as one script, for a bundle to take along. It also runs as an ES module, which has no `require`. */
async function workerScript() {
  const { output } = await build({
    input: programs['cablegram-worker'],
    tsconfig: 'tsconfig.build.json',
    platform: 'neutral',
    external: /^node:/,
    plugins: [lazyRegExps],
    write: false,
    output: { format: 'cjs', strict: true, codeSplitting: false, minify: true, keepNames: true, charset: 'ascii' },
  });
  return `((require) => {${output[0].code}})(process.getBuiltinModule)\n//# sourceURL=cablegram-worker.js`;
}
const workerText = JSON.stringify(await workerScript());

/** Fills in the two constants of pool/program.ts. */
const workerProgram = {
  name: 'worker-program',
  renderChunk(_code, { fileName }, { dir }, { magicString }) {
    const path = posix.relative(posix.dirname(posix.join(dir, fileName)), 'dist/cablegram-worker.js');
    return magicString
      .replaceAll('"./worker.ts"', `"./${path}"`)
      .replaceAll('"CABLEGRAM_WORKER_TEXT"', () => workerText);
  },
};

function bundle(options, output) {
  return build({
    tsconfig: 'tsconfig.build.json',
    external: /^[\w@][^\\]*$/,
    plugins: [workerProgram, lazyRegExps],
    onLog: (level, log, handle) => handle(level === 'warn' ? 'error' : level, log),
    ...options,
    output: {
      chunkFileNames: 'chunks/[name].js',
      codeSplitting: { groups },
      minifyInternalExports: false,
      sourcemap: true,
      comments: { jsdoc: false },
      // One character beyond Latin-1 would make the engine hold and scan the whole file at two bytes a character.
      charset: 'ascii',
      ...output,
    },
  });
}

rmSync('dist', { recursive: true, force: true });
const textCoders = fileURLToPath(new URL('text-coders.js', import.meta.url));
await Promise.all([
  writeDeclarations(entries),
  bundle(
    {
      input: { ...input, ...programs },
      platform: 'neutral',
      plugins: [workerProgram, lazyRegExps, pureInitializers(Object.keys(programs))],
    },
    { dir: 'dist', format: 'esm' },
  ),
  bundle(
    {
      input,
      platform: 'node',
      transform: { inject: { TextEncoder: [textCoders, 'TextEncoder'], TextDecoder: [textCoders, 'TextDecoder'] } },
    },
    // By default Jest cannot run `import()`.
    { dir: 'dist/cjs', format: 'cjs', strict: true, dynamicImportInCjs: false, externalLiveBindings: false },
  ),
]);
writeFileSync('dist/cjs/package.json', '{ "type": "commonjs", "sideEffects": false }\n');
chmodSync('dist/cli.js', 0o755);
