// Whatever is on the list in api.txt works in every later release: lines may be added to it, and never removed.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { entries, ROOT } from '../support/package.ts';

/** As in the source: without comments, and without what the build rewrites for older compilers. */
const declarationsOf = (file) =>
  readFileSync(file.replace(/\.[jt]s$/, '.d.ts'), 'utf8')
    .replace(/\/\*.*?\*\//gs, '')
    .replace(/ReturnType<(\w+)\['slice'\]>/g, '$1<ArrayBuffer>');

/** The text of each declaration that a module exports, by name. */
function exportsOf(file) {
  const text = declarationsOf(file);
  const from = (path) => exportsOf(join(dirname(file), path));
  const found = new Map();
  for (const [statement, name] of text.matchAll(
    /^export (?:declare )?(?:class|const|function|interface|type) (\w+).*(?:\n(?:[ }].*|(?=\n)))*/gm,
  ))
    found.set(name, `${found.get(name) ?? ''}${statement}\n`);
  for (const [, path] of text.matchAll(/^export \* from '(.*)'/gm)) for (const pair of from(path)) found.set(...pair);
  for (const [, list, path] of text.matchAll(/^export (?:type )?\{(.+)\}(?: from '(.*)')?/gm)) {
    for (const [, own, name = own] of list.matchAll(/(?:type )?(\w+)(?: as (\w+))?/g)) {
      const source = path ?? new RegExp(`^import .*\\b${own}\\b.* from '(.*)'`, 'm').exec(text)[1];
      found.set(name, from(source).get(own));
    }
  }
  return found;
}

/** The options that these declarations take by the name of an interface which is not exported itself. */
function optionsBehind(declarations, exported) {
  const dist = join(ROOT, 'dist');
  const files = readdirSync(dist, { recursive: true }).filter((path) => path.endsWith('.d.ts'));
  const all = files.flatMap((path) => [...exportsOf(join(dist, path.replace('.d.ts', '.js')))]);
  const found = new Map();
  const visit = (text) => {
    for (const [name] of text.matchAll(/\b[A-Z]\w+Options\b/g)) {
      const declaration = all.find(([other]) => other === name)?.[1];
      if (!declaration || exported.has(name) || found.has(name)) continue;
      found.set(name, declaration);
      visit(declaration);
    }
  };
  declarations.forEach(visit);
  return found;
}

const api = entries.map(({ name, file }) => ({ name, file, declarations: exportsOf(file) }));

test('the declarations are those on the list', async () => {
  const exported = api.flatMap(({ declarations }) => [...declarations]);
  const behind = optionsBehind(
    exported.map(([, declaration]) => declaration),
    new Map(exported),
  );
  const text = [...api, { name: 'options that those take, under names that may change', declarations: behind }].map(
    ({ name, declarations }) => {
      const sorted = [...declarations].sort(([a], [b]) => (a < b ? -1 : 1));
      return `# ${name}\n\n${sorted.map(([, declaration]) => declaration.replace(/^( *(private|#private).*)?\s*\n/gm, '')).join('')}`;
    },
  );
  await expect(text.join('\n')).toMatchFileSnapshot('api.txt');
});

test.each(api)('$name exports nothing else, and no `any`', async ({ file, declarations }) => {
  expect([...declarations.keys()]).toEqual(expect.arrayContaining(Object.keys(await import(pathToFileURL(file).href))));
  expect([...declarations.values()].filter((text) => /\bany\b(?![(:<'])/.test(text))).toEqual([]);
});
