import { badOption } from '../src/channel/options.ts';
import { quiet } from '../src/channel/promises.ts';
import { checkOptions } from '../src/core/options.ts';
import { createRemote, makeCall, type Remote, remoteProxy } from '../src/rpc/remote.ts';
import { Keys, pinTo } from './keys.ts';
import { mapInOrder } from './map.ts';
import { countOption, type PoolOptions, poolSettings, type TaskOptions, taskSettings } from './options.ts';
import { type PoolStats, Supervisor } from './supervisor.ts';

export type { PoolOptions, PoolStats, TaskOptions };

/** By default, `map` is this many items ahead for each task that can run at once. */
const MAP_WINDOW = 8;

/** Workers that run the exports of one module. */
export interface Pool<Tasks = unknown> extends AsyncDisposable {
  /** The module's exported functions. Each call is a task, which the next free worker runs. */
  readonly call: Remote<Tasks>;
  /**
   * As `call`, with a signal, a key or other options of its own.
   *
   * @example
   * ```ts
   * await workers.with({ timeout: 500 }).resize(image);
   * ```
   */
  with(options: TaskOptions): Remote<Tasks>;
  /** Starts a worker if need be. Resolves when one is ready for tasks, and rejects with the error of the module or of `setup`. */
  readonly ready: Promise<void>;
  /** Counts of workers and tasks, for monitoring. */
  readonly stats: PoolStats;
  /** Backpressure: resolves when one more call would not exceed `maxQueue`. Make the call right after it. */
  waitForRoom(): Promise<void>;
  /** Refuses new calls, finishes the running and the queued tasks, and resolves when the workers have ended. */
  close(): Promise<void>;
  /** Rejects every task with `CLOSED`, whose `cause` is `reason`, and resolves when the workers have been killed. */
  abort(reason?: unknown): Promise<void>;
}

/** A module's functions, each of which runs on every worker and gives a list of the results. */
export type OnEveryWorker<Tasks> = {
  readonly [Name in keyof Remote<Tasks>]: Remote<Tasks>[Name] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Promise<Awaited<Result>[]>
    : Remote<Tasks>[Name];
};

/** What {@link pool} returns. */
export interface WorkerPool<Tasks = unknown> extends Pool<Tasks> {
  /**
   * Runs a function once on each of the pool's `size` workers, starting them if need be.
   *
   * @example
   * ```ts
   * const counts = await workers.all.cacheSize();
   * ```
   */
  readonly all: OnEveryWorker<Tasks>;
  /**
   * Makes a call for each item, and gives the results in the items' order. It reads no more than `window` items ahead
   * of the results that you have taken.
   *
   * @example
   * ```ts
   * for await (const small of workers.map(images, (image) => workers.call.resize(image))) await save(small);
   * ```
   */
  map<Item, Result>(
    items: Iterable<Item> | AsyncIterable<Item>,
    call: (item: Item, index: number) => Result,
    options?: {
      /** Default: eight times the tasks that the pool can run at once. */
      window?: number;
    },
  ): AsyncIterableIterator<Awaited<Result>>;
}

/**
 * Makes a pool of threads or processes, which start on demand, and run the functions that `module` exports.
 *
 * @param module A file URL, or a path from the working directory.
 * @example
 * ```ts
 * import { pool } from 'cablegram/pool';
 *
 * await using workers = pool<typeof import('./tasks.js')>(new URL('tasks.js', import.meta.url));
 * const small = await workers.call.resize(image, { width: 640 });
 * ```
 */
export function pool<Tasks = Record<string, (...args: unknown[]) => unknown>>(
  module: string | URL,
  options?: PoolOptions<NoInfer<Tasks>>,
): WorkerPool<Tasks>;
/** The same, with options that are typed for any module. */
export function pool<Tasks = Record<string, (...args: unknown[]) => unknown>>(
  module: string | URL,
  options?: PoolOptions,
): WorkerPool<Tasks>;
export function pool<Tasks>(module: string | URL, options?: PoolOptions): WorkerPool<Tasks> {
  const settings = poolSettings(module, options);
  const supervisor = new Supervisor(settings);
  const keys = new Keys(settings.size);
  const methods = (options?: TaskOptions): Remote<Tasks> => {
    const { calls, key, abortGrace } = taskSettings(settings, options);
    const route = { pin: key === undefined ? undefined : keys.pinOf(key), abortGrace, isForAll: false };
    return createRemote((call) => supervisor.dispatch(call, route), calls);
  };
  const close = (): Promise<void> => supervisor.close();
  const workers: Omit<WorkerPool<Tasks>, 'ready'> = {
    call: methods(),
    with: methods,
    all: remoteProxy((method, args) => callAll(supervisor, method, args)) as OnEveryWorker<Tasks>,
    map(items, call, options) {
      checkOptions(options, ['window'], 'map');
      if (!(Symbol.iterator in Object(items) || Symbol.asyncIterator in Object(items)))
        throw badOption("map's first argument", 'an iterable or a stream');
      if (typeof call !== 'function') throw badOption("map's second argument", 'a function that makes a call');
      const window = countOption(options?.window, 'window', MAP_WINDOW * settings.size * settings.concurrency, 1);
      return mapInOrder(items, call, window, supervisor);
    },
    get stats() {
      return supervisor.stats;
    },
    waitForRoom: () => supervisor.waitForRoom(),
    close,
    abort: (reason) => supervisor.abort(reason),
    [Symbol.asyncDispose]: close,
  };
  // Not enumerable, so that copying or logging a pool starts no worker.
  return Object.defineProperty(workers, 'ready', { get: () => supervisor.ready() }) as WorkerPool<Tasks>;
}

/** It settles when every worker has answered. `maxQueue` does not apply, or some workers would be left out. */
function callAll(supervisor: Supervisor, method: string, args: unknown[]): Promise<unknown[]> {
  const { size, abortGrace, calls } = supervisor.settings;
  // A buffer cannot move to several workers.
  const copying = { ...calls, transfers: () => false };
  const answers = Array.from({ length: size }, (_, slot) => {
    const route = { pin: pinTo(slot), abortGrace, isForAll: true };
    return makeCall((call) => supervisor.dispatch(call, route), copying, method, [...args]);
  });
  const results: Promise<unknown[]> = Promise.allSettled(answers).then(() => {
    if (supervisor.abortError) quiet(results);
    return Promise.all(answers);
  });
  return results;
}
