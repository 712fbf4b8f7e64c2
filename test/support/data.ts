import { existsSync, readFileSync } from 'node:fs';

/** A file of real input from the folder beside the checkout, or `undefined` where there is none. */
export function realInput(name: string): string | undefined {
  const file = new URL(`../../../shared/data/${name}`, import.meta.url);
  return existsSync(file) ? readFileSync(file, 'utf8') : undefined;
}
