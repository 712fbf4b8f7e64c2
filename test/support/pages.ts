// Markdown pages, and the samples of code in them.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { run, TSC } from './package.ts';

/** The pages under `root`, by their paths from it. */
export const pagesOf = (root) =>
  readdirSync(root, { withFileTypes: true }).flatMap((entry) => {
    if (!['docs', 'protocol', 'examples'].includes(entry.name)) return entry.name.endsWith('.md') ? entry.name : [];
    const names = readdirSync(join(root, entry.name), { recursive: true });
    return names.flatMap((name) => (name.endsWith('.md') ? `${entry.name}/${name}` : []));
  });

/** A sample whose first line is a comment such as `// tasks.ts` is that file, which the page's other samples may import. */
export function samplesOf(root, page) {
  const text = readFileSync(join(root, page), 'utf8');
  return [...text.matchAll(/^( *)```(ts|js)\n(.*?)^ *```/gms)].map(({ index, 1: indent, 2: language, 3: block }) => {
    const code = block.replace(new RegExp(`^${indent}`, 'gm'), '');
    const named = /^\/\/ ([\w./-]+\.[cm]?[jt]s)\b/.exec(code)?.[1];
    // A TypeScript sample may be named as the file that it compiles to.
    const name = language === 'ts' ? named?.replace(/js$/, 'ts') : named;
    const line = text.slice(0, index).split('\n').length;
    return { code, line, name: name ?? `line-${line}.${language}` };
  });
}

/** Writes each page's samples into a folder of that name, and returns their paths from `project`. */
export function writeSamples(root, pages, project) {
  return pages.flatMap((page) => {
    const taken = new Set();
    return samplesOf(root, page).map(({ code, name }, index) => {
      const file = join(page, taken.has(name) ? `${index}-${name}` : name);
      taken.add(name);
      mkdirSync(dirname(join(project, file)), { recursive: true });
      writeFileSync(join(project, file), code);
      return file;
    });
  });
}

/** What the compiler has against these files of `project`, under `strict`. JavaScript may leave its parameters untyped. */
export function typeErrors(project, files, extraOptions = {}) {
  const isTyped = (file) => file.endsWith('ts');
  const groups = [
    [files.filter(isTyped), {}],
    [files.filter((file) => !isTyped(file)), { checkJs: true, strict: false }],
  ];
  const results = groups.map(([files, options]) => {
    if (files.length === 0) return '';
    const compilerOptions = {
      strict: true,
      noEmit: true,
      allowJs: true,
      allowImportingTsExtensions: true,
      module: 'nodenext',
      moduleDetection: 'force',
      target: 'esnext',
      types: ['node'],
      skipLibCheck: true,
      ...options,
      ...extraOptions,
    };
    writeFileSync(join(project, 'check.json'), JSON.stringify({ compilerOptions, files }));
    try {
      return run(project, TSC, '-p', 'check.json');
    } catch (error) {
      return error.message;
    }
  });
  return results.join('');
}
