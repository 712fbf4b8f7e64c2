// The package as its users get it: outside the checkout, with only what it declares.
import { cpSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, describe, expect, test } from 'vitest';
import { entries, manifest, ROOT, run, scratch, TSC } from '../support/package.ts';

const SLOW = 300_000;
const folder = scratch();
const source = join(folder, 'source');
const tarball = join(folder, `cablegram-${manifest.version}.tgz`);
let packed;

beforeAll(() => {
  // A copy, since packing builds afresh while other tests use the build.
  cpSync(ROOT, source, {
    recursive: true,
    filter: (path) => !/^(dist|\.git)$|\bnode_modules$/.test(relative(ROOT, path)),
  });
  run(source, 'git', 'init', '--quiet');
  run(source, 'git', 'add', '.');
  run(
    source,
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@example.com',
    'commit',
    '--quiet',
    '--no-gpg-sign',
    '-m',
    'Copy',
  );
  symlinkSync(join(ROOT, 'node_modules'), join(source, 'node_modules'));
  mkdirSync(join(source, 'dist'));
  writeFileSync(join(source, 'dist/stale.js'), '');
  packed = JSON.parse(run(source, 'npm', 'pack', '--json', '--pack-destination', folder))[0].files.map(
    ({ path }) => path,
  );
}, SLOW);

test('the tarball has a fresh build and the manual, and no more', () => {
  expect(packed).toEqual(expect.arrayContaining(['dist/index.js', 'docs/values.md', 'protocol/binary.md', 'LICENSE']));
  expect(packed.filter((path) => /stale|^(test|bench|src|transports|pool)\//.test(path))).toEqual([]);
});

test('publint finds nothing', () => {
  expect(run(folder, join(ROOT, 'node_modules/.bin/publint'), 'run', tarball, '--strict')).toContain('All good');
});

test('the types resolve in every mode of TypeScript, by @arethetypeswrong/cli', () => {
  const attw = [join(ROOT, 'node_modules/.bin/attw'), tarball, '--no-definitely-typed', '--format=ascii'];
  expect(run(folder, ...attw)).toContain('No problems found');
});

const USE = `
  const { Codec, defineClass } = await load('cablegram');
  const { fork, parent } = await load('cablegram/process');
  class Point { x = 3; }
  const codec = new Codec({ types: [defineClass(Point, { name: 'Point' })] });
  if (process.argv[2]) return parent({ codec }).send(new Point());
  for (const name of ${JSON.stringify(entries.map(({ name }) => name))}) await load(name);
  console.log(await fork(process.argv[1], { args: ['child'], codec }).receive());`;

describe.each([
  ['a tarball', () => tarball],
  ['a git URL', () => `git+${pathToFileURL(source)}`],
])('installed from %s', (kind, specifier) => {
  const project = join(folder, kind);
  beforeAll(() => {
    mkdirSync(project);
    writeFileSync(join(project, 'package.json'), '{}');
    run(project, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', specifier());
  }, SLOW);

  test.each([
    ['use.mjs', '(name) => import(name)'],
    ['use.cjs', 'require'],
  ])('every entry point loads in %s, and an instance comes from a child', (file, load) => {
    writeFileSync(join(project, file), `(async (load) => {${USE}})(${load});`);
    expect(run(project, process.execPath, file)).toBe('Point { x: 3 }\n');
  });

  test('the command runs', () => {
    expect(run(project, join(project, 'node_modules/.bin/cablegram'), '--version')).toBe(`${manifest.version}\n`);
  });

  test('the optional peers are left out, and using one says what to install', () => {
    expect(readdirSync(join(project, 'node_modules')).filter((name) => /serialport|nats/.test(name))).toEqual([]);
    const script =
      "require('cablegram/serial').connect({ path: 'none', baudRate: 9600 }).catch((e) => console.log(e.message))";
    expect(run(project, process.execPath, '-e', script)).toContain('npm install serialport');
  });

  test("the types compile with nothing but Node's own", () => {
    mkdirSync(join(project, 'node_modules/@types'), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules/@types/node'), join(project, 'node_modules/@types/node'));
    writeFileSync(
      join(project, 'use.mts'),
      entries.map(({ name }, i) => `export * as e${i} from '${name}';`).join('\n'),
    );
    const options = [
      '--strict',
      '--noEmit',
      '--module',
      'nodenext',
      '--target',
      'es2022',
      '--lib',
      'es2022',
      '--types',
      'node',
    ];
    expect(run(project, TSC, ...options, 'use.mts')).toBe('');
  });
});
