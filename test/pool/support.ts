import { writeFileSync } from 'node:fs';
import { pool } from 'cablegram/pool';
import { onTestFinished } from 'vitest';
import { scratchPath } from '../support/processes.ts';

export const KINDS = ['thread', 'process'];
export const moduleUrl = (name) => new URL(`modules/${name}`, import.meta.url);

/** A pool of the built package, since its workers run the built program. */
export function open(options, module = moduleUrl('tasks.js')) {
  const workers = pool(module, { execArgv: [], ...options });
  onTestFinished(() => workers.abort());
  return workers;
}

export function scratchModule(name, source) {
  const path = scratchPath(name);
  writeFileSync(path, source);
  return path;
}

/** A file whose making lets a task go on. */
export function latch() {
  const file = scratchPath('latch');
  return { file, open: () => writeFileSync(file, '') };
}

/** A callback, and a promise of its first argument. */
export function event() {
  let fire;
  const fired = new Promise((resolve) => {
    fire = resolve;
  });
  return { fire, fired };
}
