// Loads a pool's module in a worker.
import { createRequire } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import * as threads from 'node:worker_threads';
import { builtin } from '../transports/internal/builtin.ts';
import { IS_NODE } from '../transports/internal/streams/node-internals.ts';
import { LOADING_VARIABLE, type LoadFailure, type WorkerSetup } from './messages.ts';

type Exports = Record<string, unknown>;

const { existsSync } = builtin('node:fs');

const TYPESCRIPT = /\.[cm]?tsx?$/;
const BUNDLE_ADVICE =
  "; in a bundled program, make the pool's module an entry point of its own, and give the pool that built file";

/** Gives the object that holds the module's exports, or why there is none. */
export async function loadModule(setup: WorkerSetup): Promise<{ exported: Exports } | LoadFailure> {
  const way: Omit<LoadFailure, 'error'> = {};
  process.env[LOADING_VARIABLE] = setup.module;
  try {
    return { exported: await loadWithTypes(sourceOf(setup.module), setup, way) };
  } catch (error) {
    const code = String((error as NodeJS.ErrnoException)?.code);
    if (setup.isBundled && /^(ERR_)?MODULE_NOT_FOUND$/.test(code)) (error as Error).message += BUNDLE_ADVICE;
    if (code === 'ERR_UNKNOWN_FILE_EXTENSION' && TYPESCRIPT.test(sourceOf(setup.module)))
      (error as Error).message += '; for a pool to load TypeScript here, install tsx, or give it the compiled file';
    return { ...way, error };
  } finally {
    delete process.env[LOADING_VARIABLE];
  }
}

/** A TypeScript program names its modules as they will be when compiled, also while it runs from its sources. */
function sourceOf(url: string): string {
  const source = url.replace(/\.([cm]?)js$/, '.$1ts');
  return url.startsWith('file:') && !existsSync(new URL(url)) && existsSync(new URL(source)) ? source : url;
}

/** Records in `way` how it tried to load the module, for the report of a failure. */
async function loadWithTypes(url: string, setup: WorkerSetup, way: Omit<LoadFailure, 'error'>): Promise<Exports> {
  const extension = TYPESCRIPT.exec(url)?.[0];
  const flags = [...process.execArgv, ...(process.env.NODE_OPTIONS?.split(' ') ?? [])];
  const given = flags.map((flag) => flag.replace(/^--[\w-]+=/, '')).find((flag) => /(^|[\\/])tsx([\\/]|$)/.test(flag));
  if (given) {
    // Before Node 22.14, tsx cannot tell a worker from the loader's own thread, and so leaves both alone.
    if (!threads.isMainThread && !('isInternalThread' in threads)) await findTsx([given, url])?.();
  } else if (extension && IS_NODE) {
    const hasLoader = flags.some((flag) => /^--(import|(experimental-)?loader)/.test(flag));
    // ts-node and its like hook only `require`.
    const require = createRequire(url);
    if (!hasLoader && setup.hasTsNode && !require.extensions[extension]) require('ts-node/register/transpile-only');
    if (!hasLoader && require.extensions[extension]) return require(fileURLToPath(url));
    const registerTsx = findTsx([url]);
    if (registerTsx) {
      // Node, or the user's loader, accepts less TypeScript than tsx. But it is quicker, and is what production runs.
      const hasOwnWay = hasLoader || Boolean((process.features as { typescript?: unknown }).typescript);
      // A module can load in the wrong way and fail only in a task, so the first way is the one that it was written for.
      const isOwnWayFirst = hasLoader || !setup.isCompiledByRunner;
      way.usedTsx = !hasOwnWay || isOwnWayFirst === setup.isSecondTry;
      way.canTryAgain = hasOwnWay && !setup.isSecondTry;
      if (way.usedTsx) await registerTsx();
    }
  }
  return exportsOf(await import(url));
}

/** Gives what registers the copy of tsx that is found from one of these files, or from the working directory. */
function findTsx(files: string[]): (() => Promise<void>) | undefined {
  for (const file of [...files, `${process.cwd()}/`]) {
    try {
      const require = createRequire(file);
      // Its hooks for ES modules cannot be registered through `require`.
      const manifest = require.resolve('tsx/package.json');
      const entry = require(manifest).exports['./esm/api'].import.default;
      return async () => {
        (await import(new URL(entry, pathToFileURL(manifest)).href)).register();
        require('tsx/cjs/api').register();
      };
    } catch {
      // It is not a file, or has no tsx near it.
    }
  }
  return undefined;
}

/**
 * Node guesses the names of a CommonJS module from its text. It misses some, and in a bundle it finds those of the
 * libraries inside, which have no value. The true ones are all on the default export.
 */
function exportsOf(namespace: Exports): Exports {
  const whole = namespace.default as Exports;
  if (Object(whole) !== whole) return namespace;
  const isCommonJs = Object.entries(namespace).every(
    ([name, value]) => /^(default|module\.exports)$/.test(name) || name in whole || value === undefined,
  );
  if (!isCommonJs) return namespace;
  if (typeof whole !== 'function') return whole;
  return Object.keys(whole).length > 0 ? { ...(whole as Exports), ...namespace } : namespace;
}
