import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

/**
 * The path of a system program that a test needs, for `describe.skipIf(!path)`. Where it is missing this says what to
 * install; in CI it throws, so that nothing is skipped unnoticed. These are Unix programs, so Windows has none.
 */
export function findProgram(name: string, debianPackage = name): string | undefined {
  if (process.platform === 'win32') return undefined;
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];
  const path = folders.map((folder) => join(folder, name)).find((file) => existsSync(file));
  if (path) return path;
  const advice = `${name} is missing; install it with: apt-get install ${debianPackage}`;
  if (process.env.CI) throw new Error(advice);
  console.warn(`Skipping what needs it: ${advice}`);
  return undefined;
}
