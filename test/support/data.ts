import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { CORPUS } from '../../bench/corpus.ts';

const SHARED = new URL('../../../shared/data/', import.meta.url);

/** A file of real input from the folder beside the checkout, or `undefined` where there is none. */
export function realInput(name: string): string | undefined {
  const file = new URL(name, SHARED);
  return existsSync(file) ? readFileSync(file, 'utf8') : undefined;
}

/** Real JSON documents: those of the benchmark's npm packages, and any beside the checkout. */
export const REAL_DOCUMENTS: readonly { name: string; read: () => string }[] = [
  ...CORPUS,
  ...(existsSync(SHARED) ? readdirSync(SHARED) : [])
    .filter((name) => name.endsWith('.json'))
    .map((name) => ({ name, path: new URL(name, SHARED) })),
].map(({ name, path }) => ({ name, read: () => readFileSync(path, 'utf8') }));
