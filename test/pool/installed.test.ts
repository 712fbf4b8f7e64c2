// The pool as a user has it: from the packed package, in each module system.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, it } from 'vitest';
import { packedProject, run, scratch } from '../support/package.ts';
import { PRINTED, writeTool } from './bundles.ts';

const USE = `
  async function use() {
    for (const kind of ['thread', 'process']) {
      const workers = pool(process.argv[2], { kind });
      console.log(await workers.call.add(1, 2));
      await workers.close();
    }
  }
  use();`;

const FILES = {
  'import.mjs': `import { pool } from 'cablegram/pool'; ${USE}`,
  'require.cjs': `const { pool } = require('cablegram/pool'); ${USE}`,
  'tasks.mjs': 'export const add = (a, b) => a + b;',
  'tasks.cjs': 'exports.add = (a, b) => a + b;',
  // What webpack makes of a module that imports a CommonJS library.
  'packed.cjs': `((exports) => { exports.inner = 1; })({});
    module.exports = Object.fromEntries([['add', (a, b) => a + b]]);`,
  'instance.cjs': 'module.exports = new (class { add(a, b) { return a + b; } })();',
  'function.cjs': 'function main() {} main.add = (a, b) => a + b; module.exports = main;',
  'typed.ts': 'export const add = (a: number, b: number): number => a + b;',
  'beyond-node.ts':
    "import { add as sum } from './typed'; enum N { Zero } export const add = (a, b) => sum(a, b) + N.Zero;",
  // In a package that does not declare ES modules, TypeScript may be meant for either module system.
  'plain/package.json': '{}',
  'plain/common.ts': 'export const add = (a: number, b: number) => __dirname && a + b;',
  'plain/native.ts': "export const add = (a: number, b: number) => typeof require === 'undefined' && a + b;",
  'late.ts': "export const add = async (a: number, b: number) => (await import('./typed.js')).add(a, b);",
  'no-runner.cjs': 'delete process.env.VITEST;',
  'main.mts': `import { pool } from 'cablegram/pool'; ${USE}`,
  // What ts-node and its like do.
  'hook.cjs': `require.extensions['.cts'] = (module, file) =>
    module._compile(require('node:fs').readFileSync(file, 'utf8').replace('EXPORT ', 'exports.'), file);`,
  'hooked.cts': 'EXPORT add = (a, b) => a + b;',
};

const project = packedProject();
mkdirSync(join(project, 'plain'));
for (const [name, source] of Object.entries(FILES)) writeFileSync(join(project, name), source);

it.each([
  'import.mjs tasks.cjs',
  'import.mjs packed.cjs',
  'import.mjs function.cjs',
  'import.mjs instance.cjs',
  'require.cjs tasks.mjs',
  '--no-experimental-require-module require.cjs tasks.cjs',
  'require.cjs typed.js',
  'import.mjs beyond-node.ts',
  '--require ./no-runner.cjs import.mjs beyond-node.ts',
  // These inherit the variable of the test runner.
  'import.mjs plain/common.ts',
  'import.mjs late.ts',
  '--import tsx import.mjs beyond-node.js',
  '--require ./hook.cjs require.cjs hooked.cts',
])('node %s runs tasks in threads and in processes', (command) => {
  expect(run(project, process.execPath, ...command.split(' '))).toBe('3\n3\n');
});

it.runIf(process.features.typescript).each(['main.mts', 'import.mjs'])(
  'outside a test runner, Node loads the TypeScript of %s',
  (main) => {
    const flags = ['--no-warnings', '--require', './no-runner.cjs'];
    expect(run(project, process.execPath, ...flags, main, 'plain/native.ts')).toBe('3\n3\n');
  },
);

const shipped = scratch();

it.each([
  ['esm', '.mjs'],
  ['cjs', '.cjs'],
])('a pool works in a bundle of format %s, with no node_modules beside it', (format, extension) => {
  writeTool(project);
  buildSync({
    absWorkingDir: project,
    entryPoints: ['tool.js', 'tasks.js'],
    outdir: shipped,
    outExtension: { '.js': extension },
    bundle: true,
    minify: true,
    platform: 'node',
    format,
    logLevel: 'error',
  });
  const tool = (module) => run(shipped, process.execPath, `tool${extension}`, module);
  expect(tool(`tasks${extension}`)).toBe(PRINTED);
  expect(tool('left-behind.js').match(/an entry point of its own/g)).toHaveLength(2);
});
