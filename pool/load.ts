// Loads a pool's module in a worker.
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import * as threads from 'node:worker_threads';
import { IS_NODE } from '../transports/internal/streams/node-internals.ts';
import { LOADING_VARIABLE, type WorkerSetup } from './messages.ts';

type Exports = Record<string, unknown>;

const TYPESCRIPT = /\.[cm]?tsx?$/;
const BUNDLE_ADVICE =
  "; in a bundled program, make the pool's module an entry point of its own, and give the pool that built file";

/** Returns the object that holds the module's exports. */
export async function loadModule({ module, loader, isBundled }: WorkerSetup): Promise<Exports> {
  process.env[LOADING_VARIABLE] = module;
  try {
    return await loadWithTypes(sourceOf(module), loader);
  } catch (error) {
    if (isBundled && /^(ERR_)?MODULE_NOT_FOUND$/.test(String((error as NodeJS.ErrnoException)?.code)))
      (error as Error).message += BUNDLE_ADVICE;
    throw error;
  } finally {
    delete process.env[LOADING_VARIABLE];
  }
}

/** A TypeScript program names its modules as they will be when compiled, also while it runs from its sources. */
function sourceOf(url: string): string {
  const source = url.replace(/\.([cm]?)js$/, '.$1ts');
  return url.startsWith('file:') && !existsSync(new URL(url)) && existsSync(new URL(source)) ? source : url;
}

async function loadWithTypes(url: string, loader: WorkerSetup['loader']): Promise<Exports> {
  const extension = TYPESCRIPT.exec(url)?.[0];
  const flags = [...process.execArgv, ...(process.env.NODE_OPTIONS?.split(' ') ?? [])];
  const tsx = flags.map((flag) => flag.replace(/^--[\w-]+=/, '')).find((flag) => /(^|[\\/])tsx([\\/]|$)/.test(flag));
  if (tsx) {
    // Before Node 22.14, tsx cannot tell a worker from the loader's own thread, and so leaves both alone.
    if (!threads.isMainThread && !('isInternalThread' in threads)) await registerTsx([tsx, url]);
  } else if (extension && IS_NODE && !flags.some((flag) => /^--(import|(experimental-)?loader)/.test(flag))) {
    // ts-node and its like hook only `require`.
    const require = createRequire(url);
    if (loader === 'ts-node' && !require.extensions[extension]) require('ts-node/register/transpile-only');
    if (require.extensions[extension]) return require(fileURLToPath(url));
    if (loader === 'tsx') await registerTsx([url]);
  }
  try {
    return exportsOf(await import(url));
  } catch (error) {
    if (!extension || (error as NodeJS.ErrnoException)?.code !== 'ERR_UNKNOWN_FILE_EXTENSION') throw error;
    // The failure is remembered for the plain URL.
    if (await registerTsx([url])) return exportsOf(await import(`${url}?tsx`));
    (error as Error).message += '; for a pool to load TypeScript here, install tsx, or give it the compiled file';
    throw error;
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
