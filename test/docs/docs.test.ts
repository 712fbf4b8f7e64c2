import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, run, scratch, TSC } from '../support/package.ts';

const inFolder = (folder) =>
  readdirSync(join(ROOT, folder)).flatMap((name) => (name.endsWith('.md') ? `${folder}/${name}` : []));
const pages = ['README.md', ...inFolder('docs'), ...inFolder('protocol')];
const read = (page) => readFileSync(join(ROOT, page), 'utf8');
const prose = (page) => read(page).replace(/^ *```.*?^ *```/gms, '');

function blocksOf(page) {
  const text = read(page);
  return [...text.matchAll(/^ *```ts\n(.*?)^ *```/gms)].map(({ index, 1: code }) => ({
    code,
    line: text.slice(0, index).split('\n').length,
  }));
}

// A project that has the package installed, beside everything that the checkout has.
const project = scratch();
symlinkSync(join(ROOT, 'node_modules'), join(project, 'node_modules'));
const folder = join(project, 'pages');
mkdirSync(join(folder, 'node_modules'), { recursive: true });
symlinkSync(ROOT, join(folder, 'node_modules/cablegram'));
writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');

test('every TypeScript block compiles by itself under `strict`', () => {
  const files = pages.flatMap((page) =>
    blocksOf(page).map(({ code, line }) => {
      const file = `${page.replace('/', '-')}-${line}.ts`;
      writeFileSync(join(folder, file), code);
      return file;
    }),
  );
  expect(files.length).toBeGreaterThan(20);
  const compilerOptions = {
    strict: true,
    noEmit: true,
    module: 'nodenext',
    target: 'esnext',
    types: ['node'],
    skipLibCheck: true,
  };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions, files }));
  expect(run(folder, TSC, '-p', '.')).toBe('');
});

test("the README's example runs as it stands, and prints what it says", () => {
  const [{ code }] = blocksOf('README.md');
  writeFileSync(join(folder, 'readme.js'), code);
  expect(run(folder, process.execPath, 'readme.js')).toBe(`${/\/\/ (\d+)$/m.exec(code)[1]}\n`);
});

test('every link leads to a file, and to a heading there', () => {
  const anchorsOf = (page) =>
    [...prose(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages.flatMap((page) =>
    [
      ...prose(page)
        .replace(/`[^`\n]*`/g, '')
        .matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g),
    ].flatMap(([link, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return existsSync(join(ROOT, target)) && (!anchor || anchorsOf(target).includes(anchor))
        ? []
        : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});

test('the README lists every page of the manual', () => {
  expect(inFolder('docs').filter((page) => !read('README.md').includes(`](${page})`))).toEqual([]);
});
