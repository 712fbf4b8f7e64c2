// Writes docs/api/ from the doc comments. With --check it writes nothing, and fails if a page is stale.
// Either way it fails if a public name has no comment.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { Application } from 'typedoc';
import { entries } from '../entries.js';
import { render } from './markdown.js';

const FOLDER = 'docs/api';
process.chdir(fileURLToPath(new URL('../..', import.meta.url)));

const typedoc = await Application.bootstrapWithPlugins({
  entryPoints: Object.values(entries),
  tsconfig: 'tsconfig.build.json',
  plugin: [fileURLToPath(import.meta.resolve('typedoc-plugin-missing-exports'))],
  excludeExternals: true,
  excludeInternal: true,
  excludeProtected: true,
  skipErrorChecking: true,
  disableGit: true,
  sourceLinkTemplate: '{path}',
  sort: ['source-order'],
  sortEntryPoints: false,
  readme: 'none',
  logLevel: 'Error',
});
const project = await typedoc.convert();
if (!project) process.exit(1);

const modules = Object.entries(entries).map(([name, source]) => ({
  name,
  module: project.children.find(({ sources }) => `./${sources[0].fileName}` === source),
}));
const { pages, undocumented } = render(modules);
const problems = [...undocumented].sort().map((place) => `No doc comment: ${place}`);

if (process.argv.includes('--check')) {
  const stored = existsSync(FOLDER) ? readdirSync(FOLDER) : [];
  for (const file of new Set([...stored, ...pages.keys()])) {
    if (stored.includes(file) && readFileSync(`${FOLDER}/${file}`, 'utf8') === pages.get(file)) continue;
    problems.push(`${FOLDER}/${file} is stale; run: npm run docs:api`);
  }
} else {
  rmSync(FOLDER, { recursive: true, force: true });
  mkdirSync(FOLDER);
  for (const [file, text] of pages) writeFileSync(`${FOLDER}/${file}`, text);
}
for (const problem of problems) console.error(problem);
process.exitCode = problems.length > 0 ? 1 : 0;
