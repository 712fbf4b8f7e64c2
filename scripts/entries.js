import { existsSync, readFileSync } from 'node:fs';

const config = readFileSync(new URL('../tsconfig.check.json', import.meta.url), 'utf8');
const { paths } = JSON.parse(config.replace(/^ *\/\/.*/gm, '')).compilerOptions;

/** The source of each entry point, by the name of its built file. */
export const entries = Object.fromEntries(
  Object.entries(paths)
    .map(([name, [source]]) => [name.split('/')[1] ?? 'index', source])
    .filter(([, source]) => existsSync(new URL(`../${source}`, import.meta.url))),
);
