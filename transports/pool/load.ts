// Loads a pool's module in a worker.
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import * as threads from 'node:worker_threads';
import { LOADING_VARIABLE } from './messages.ts';

type Exports = Record<string, unknown>;

/** Returns the object that holds the module's exports. */
export async function loadModule(url: string): Promise<Exports> {
  process.env[LOADING_VARIABLE] = url;
  try {
    return exportsOf(await importWithTypes(url));
  } finally {
    delete process.env[LOADING_VARIABLE];
  }
}

async function importWithTypes(url: string): Promise<Exports> {
  const flags = [...process.execArgv, ...(process.env.NODE_OPTIONS?.split(' ') ?? [])];
  const tsx = flags.map((flag) => flag.replace(/^--[\w-]+=/, '')).find((flag) => /(^|[\\/])tsx([\\/]|$)/.test(flag));
  // Before Node 22.14, tsx cannot tell a worker from the loader's own thread, and so leaves both alone.
  if (tsx && !threads.isMainThread && !('isInternalThread' in threads)) await registerTsx([tsx, url]);
  try {
    return await import(url);
  } catch (error) {
    // The pool's own code may be loaded by something that a worker does not inherit, such as a test runner.
    const isTypeScript =
      (error as NodeJS.ErrnoException)?.code === 'ERR_UNKNOWN_FILE_EXTENSION' && /\.[cm]?tsx?$/.test(url);
    if (!isTypeScript || !(await registerTsx([url]))) throw error;
    // The failure is remembered for the plain URL.
    return import(`${url}?tsx`);
  }
}

/** Uses the copy of tsx that is found from one of these files, or from the working directory. */
async function registerTsx(files: string[]): Promise<boolean> {
  for (const file of [...files, `${process.cwd()}/`]) {
    try {
      const require = createRequire(file);
      // Its hooks for ES modules cannot be registered through `require`.
      const manifest = require.resolve('tsx/package.json');
      const entry = require(manifest).exports['./esm/api'].import.default;
      (await import(new URL(entry, pathToFileURL(manifest)).href)).register();
      require('tsx/cjs/api').register();
      return true;
    } catch {
      // It is not a file, or has no tsx near it.
    }
  }
  return false;
}

/** Node finds only some names of a CommonJS module. All are on its default export. */
function exportsOf(namespace: Exports): Exports {
  const whole = namespace.default;
  if (typeof whole !== 'object' || whole === null) return namespace;
  const isCommonJs = Object.keys(namespace).every((name) => /^(default|module\.exports)$/.test(name) || name in whole);
  return isCommonJs ? (whole as Exports) : namespace;
}
