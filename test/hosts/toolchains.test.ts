// The packed package under the toolchains that people have, each with its default settings.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSync, transformSync } from 'esbuild';
import { build as viteBuild } from 'vite';
import { describe, expect, test } from 'vitest';
import { entries, packedProject, ROOT, run, scratch } from '../support/package.ts';

const HERE = fileURLToPath(new URL('.', import.meta.url));
const project = packedProject(HERE);
const usersTest = (name) => readFileSync(join(HERE, `jest/${name}.test.ts`), 'utf8');

/** A package of the user's, with these files. */
function folderWith(name, files) {
  const folder = join(project, name.replace(/\W+/g, '-'));
  mkdirSync(folder);
  for (const [file, contents] of Object.entries({ 'package.json': {}, ...files })) {
    writeFileSync(join(folder, file), typeof contents === 'string' ? contents : JSON.stringify(contents));
  }
  return folder;
}

describe('Jest', () => {
  function expectToPass(folder, ...args) {
    const jest = [
      join(HERE, 'node_modules/jest/bin/jest.js'),
      '--json',
      '--runInBand',
      '--no-watchman',
      '--testTimeout=30000',
    ];
    const results = JSON.parse(
      run(folder, process.execPath, ...jest, '--cacheDirectory', join(project, 'cache'), ...args),
    );
    expect(results).toMatchObject({ success: true, numPendingTests: 0 });
    expect(results.numPassedTests).toBeGreaterThan(10);
  }

  const asJavaScript = (name) => transformSync(usersTest(name), { loader: 'ts', format: 'cjs' }).code;
  const loadsEveryEntry = `test.each(${JSON.stringify(entries.map(({ name }) => name))})('%s loads', (name) => {
    expect(Object.keys(require(name))).not.toEqual([]);
  });`;
  const everywhere = { 'usage.test.js': asJavaScript('usage'), 'entries.test.js': loadsEveryEntry };

  test('with no configuration', () => {
    expectToPass(folderWith('jest', { ...everywhere, 'node.test.js': asJavaScript('node') }));
  });

  test('under jsdom', () => {
    expectToPass(folderWith('jsdom', everywhere), '--env=jsdom');
  });

  test('with the preset of ts-jest', () => {
    const tsconfig = { compilerOptions: { strict: true, target: 'es2022', module: 'commonjs', esModuleInterop: true } };
    const files = { 'usage.test.ts': usersTest('usage'), 'node.test.ts': usersTest('node'), 'tsconfig.json': tsconfig };
    expectToPass(folderWith('ts-jest', files), '--preset=ts-jest');
  });
});

describe('TypeScript', () => {
  const COMPILERS = {
    5.6: join(HERE, 'node_modules/typescript-5.6/bin/tsc'),
    5.9: join(HERE, 'node_modules/typescript/bin/tsc'),
    7: join(ROOT, 'node_modules/typescript/bin/tsc'),
  };
  const PROGRAM = `${entries.map(({ name }, i) => `export * as entry${i} from '${name}';`).join('\n')}
    import { type Channel, decode, encode, t } from 'cablegram';
    import { rpc } from 'cablegram/rpc';
    export const digest = crypto.subtle.digest('SHA-256', encode(1));
    export const samples: Float32Array = decode(encode(1), { as: t.typedArray(Float32Array) });
    export const sum = (channel: Channel): Promise<number> => rpc<{ add(a: number): number }>(channel).add(1);
    // @ts-expect-error The types are not \`any\`.
    export const wrong: string = decode(encode(1), { as: t.int() });`;

  test.each([
    ['5.6', 'commonjs', 'node10', 'commonjs'],
    ['5.6', 'node16', 'node16', 'commonjs'],
    ['5.6', 'node16', 'node16', 'module'],
    ['5.6', 'esnext', 'bundler', 'module'],
    ['5.9', 'commonjs', 'node10', 'commonjs'],
    ['5.9', 'node16', 'node16', 'commonjs'],
    ['7', 'node16', 'node16', 'commonjs'],
    ['7', 'esnext', 'bundler', 'module'],
  ])('%s with module %s and resolution %s, in a %s package', (version, module, moduleResolution, type) => {
    const compilerOptions = {
      strict: true,
      noEmit: true,
      target: 'es2022',
      types: ['node'],
      module,
      moduleResolution,
      skipDefaultLibCheck: true,
    };
    const files = { 'package.json': { type }, 'tsconfig.json': { compilerOptions }, 'main.ts': PROGRAM };
    const folder = folderWith(`tsc ${version} ${moduleResolution} ${type}`, files);
    expect(run(folder, process.execPath, COMPILERS[version], '-p', '.')).toBe('');
  });
});

describe('a bundled program runs with no node_modules', () => {
  const elsewhere = scratch();
  const PROGRAM = `
    import { Codec, defineClass } from 'cablegram';
    import { fork, parent } from 'cablegram/process';
    import { xml } from 'cablegram/xml';
    class Point { x = 3; }
    const options = { codec: new Codec({ types: [defineClass(Point, { name: 'Point' })] }), format: xml };
    if (process.argv[2]) parent(options).send(new Point());
    else fork(process.argv[1], { args: ['child'], ...options }).receive().then((point) => console.log(point instanceof Point, point.x));`;

  test.each([
    ['esm', 'mjs'],
    ['cjs', 'cjs'],
  ])('by esbuild, minified, as %s', (format, extension) => {
    const outfile = join(elsewhere, `esbuild.${extension}`);
    const stdin = { contents: PROGRAM, resolveDir: project };
    const { warnings } = buildSync({ stdin, outfile, format, bundle: true, minify: true, platform: 'node' });
    expect(warnings).toEqual([]);
    expect(run(elsewhere, process.execPath, outfile)).toBe('true 3\n');
  });

  test('by Vite', async () => {
    const root = folderWith('vite', { 'main.js': PROGRAM });
    const build = { ssr: 'main.js', outDir: join(elsewhere, 'vite'), minify: true };
    await viteBuild({ root, build, ssr: { noExternal: true }, configFile: false, logLevel: 'error' });
    expect(run(elsewhere, process.execPath, 'vite/main.mjs')).toBe('true 3\n');
  });
});
