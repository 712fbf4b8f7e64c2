import { checkOptions } from '../src/core/options.ts';
import { callSettings, withCallOptions } from '../src/rpc/options.ts';
import { createRemote, type Remote } from '../src/rpc/remote.ts';
import { type PoolOptions, poolSettings, type TaskOptions } from './options.ts';
import { type PoolStats, Scheduler } from './scheduler.ts';

export type { PoolOptions, PoolStats, TaskOptions };

/** Workers that run the exports of one module. */
export interface Pool<Tasks = unknown> extends AsyncDisposable {
  /** The module's exported functions. Each call is a task, which the next free worker runs. */
  readonly call: Remote<Tasks>;
  /**
   * As `call`, with a signal, or with a timeout or `transfer` of its own.
   *
   * @example
   * ```ts
   * await workers.with({ timeout: 500 }).resize(image);
   * ```
   */
  with(options: TaskOptions): Remote<Tasks>;
  /** Starts a worker if need be. Resolves when one has loaded the module, and rejects with the module's error. */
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
  options?: PoolOptions,
): Pool<Tasks> {
  const settings = poolSettings(module, options);
  const scheduler = new Scheduler(settings);
  const defaults = callSettings({ timeout: options?.timeout, transfer: options?.transfer });
  const methods = (options?: TaskOptions): Remote<Tasks> => {
    checkOptions(options, ['signal', 'timeout', 'transfer'], 'with');
    return createRemote(scheduler.call, withCallOptions(defaults, options ?? {}));
  };
  const close = (): Promise<void> => scheduler.close();
  const workers: Omit<Pool<Tasks>, 'ready'> = {
    call: methods(),
    with: methods,
    get stats() {
      return scheduler.stats;
    },
    waitForRoom: () => scheduler.waitForRoom(),
    close,
    abort: (reason) => scheduler.abort(reason),
    [Symbol.asyncDispose]: close,
  };
  // Not enumerable, so that copying or logging a pool starts no worker.
  return Object.defineProperty(workers, 'ready', { get: () => scheduler.ready() }) as Pool<Tasks>;
}
