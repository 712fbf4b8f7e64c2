import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packedProject, ROOT, run } from '../support/package.ts';
import { pagesOf, samplesOf, typeErrors, writeSamples } from '../support/pages.ts';

const project = packedProject();
// The generated reference holds signatures, which are not programs.
const pages = pagesOf(ROOT).filter((page) => !page.startsWith('docs/api/'));
const files = writeSamples(ROOT, pages, project);

test('every sample compiles against the packed package', () => {
  expect(files.length).toBeGreaterThan(40);
  expect(typeErrors(project, files)).toBe('');
});

const programs = samplesOf(ROOT, 'README.md').filter(({ code }) => code.includes('console.log'));

test('the README has a round trip, a pool and a WebSocket server', () => {
  expect(programs.map(({ code }) => /from '(cablegram.*)'/.exec(code)[1])).toEqual([
    'cablegram',
    'cablegram/pool',
    'cablegram/websocket',
  ]);
});

test.each(programs)("the README's $name runs as pasted, and prints what it says", ({ name, code }) => {
  const said = [...code.matchAll(/console\.log\(.*\/\/ (.*)$/gm)].map(([, line]) => `${line}\n`);
  expect(run(join(project, 'README.md'), process.execPath, name)).toBe(said.join(''));
});
