import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { ResourceLimits } from 'node:worker_threads';
import { CablegramError } from '../protocol/errors.ts';
import { amountOption, badOption, channelSettings } from '../src/channel/options.ts';
import { type Codec, defaultCodec } from '../src/codec/codec.ts';
import { LOCAL_LIMITS } from '../src/core/limits.ts';
import { checkOptions } from '../src/core/options.ts';
import { type CallSettings, callSettings, middlewareOption, withCallOptions } from '../src/rpc/options.ts';
import type { Remote } from '../src/rpc/remote.ts';
import type { Meta, Middleware } from '../src/rpc/types.ts';
import { LOADING_VARIABLE } from './messages.ts';
import type { Capacity } from './slots.ts';

/** The options of {@link pool}. */
export interface PoolOptions<Tasks = unknown> {
  /** Threads start sooner and can share memory. Processes also survive a crash in native code. Default `'thread'`. */
  kind?: 'thread' | 'process';
  /** The most workers. Default: the number of available cores. */
  size?: number;
  /** How many tasks one worker runs at once. Raise it for tasks that mostly wait. Default 1. */
  concurrentTasksPerWorker?: number;
  /** How many tasks may wait for a worker. Beyond that a call rejects with `LIMIT`. Default: any number. */
  maxQueue?: number;
  /** How long, in ms, a task may run, or a stream may take over an item. Time in the queue does not count. Default: for ever. */
  timeout?: number;
  /** How long, in ms, a worker may be idle before it ends. Default 10,000. */
  idleTimeout?: number;
  /** Bounds on each worker's JavaScript heap and stack, as for a `Worker`. Buffers are not counted. */
  resourceLimits?: ResourceLimits;
  /** The codec with your classes. The module gives the workers the same one, by exporting it as `codec`. */
  codec?: Codec;
  /**
   * Between threads, moves the large buffers in arguments and results, for all methods or for those listed. They
   * become empty at the end that sent them. It implies `borrow`.
   */
  transfer?: boolean | readonly string[];
  /** Does not copy the arguments of a task that has to wait. They must then not change until the task has ended. */
  borrow?: boolean;
  /** The workers' environment. Default: a copy of this process's. */
  env?: Record<string, string | undefined>;
  /** The workers' Node options. Default: those of this process. */
  execArgv?: readonly string[];
  /**
   * Runs for each new worker, replacements included, before its first task. `worker` calls that worker alone, and
   * `index` is below `size`. A failure is reported like a module that cannot load.
   */
  setup?(worker: Remote<Tasks>, index: number): unknown;
  /** Runs before a worker ends in good order: when it is idle or recycled, or the pool or the program ends. */
  teardown?(worker: Remote<Tasks>, index: number): unknown;
  /** A worker is replaced after this many tasks. Default: never. */
  maxTasksPerWorker?: number;
  /** How long, in ms, an aborted task may run on before its worker is replaced. `Infinity` keeps the worker. Default 0. */
  abortGrace?: number;
  /** Run here, around each task. */
  interceptors?: readonly Middleware[];
  /** Runs here, around each call that a task makes on an object that it was given by reference. */
  middleware?: readonly Middleware[];
  /** The name under which the module exports an array of middleware, to run in the worker around each task. */
  workerMiddleware?: string;
}

/** The options of {@link Pool.with}, which hold for some calls only. */
export interface TaskOptions {
  /** Stops the task, whether or not the method takes a signal. */
  signal?: AbortSignal;
  /** In place of the pool's `timeout`. */
  timeout?: number;
  /** In place of the pool's `transfer`. */
  transfer?: boolean;
  /** Tasks with the same key run on the same worker, one after another, in the order of the calls. */
  key?: string | number;
  /** In place of the pool's `abortGrace`. */
  abortGrace?: number;
  /** Travels with each task, for middleware and `currentCall`. */
  meta?: Meta;
}

export type Hook = NonNullable<PoolOptions['setup']>;

/** Checked options. */
export interface PoolSettings
  extends Capacity,
    Pick<PoolOptions, 'resourceLimits' | 'env' | 'execArgv' | 'middleware' | 'workerMiddleware'> {
  readonly module: string;
  readonly kind: 'thread' | 'process';
  readonly maxQueue: number;
  readonly idleTimeout: number;
  readonly abortGrace: number;
  readonly codec: Codec;
  readonly borrow: boolean;
  readonly setup: Hook | undefined;
  readonly teardown: Hook | undefined;
  /** Of tasks, */
  readonly calls: CallSettings;
  /** and of the calls that `setup` and `teardown` make. */
  readonly hookCalls: CallSettings;
}

const OPTIONS = [
  ...['kind', 'size', 'concurrentTasksPerWorker', 'maxQueue', 'timeout', 'idleTimeout', 'resourceLimits', 'codec'],
  ...['transfer', 'borrow', 'env', 'execArgv', 'setup', 'teardown', 'maxTasksPerWorker', 'abortGrace'],
  ...['interceptors', 'middleware', 'workerMiddleware'],
];
const TASK_OPTIONS = ['signal', 'timeout', 'transfer', 'key', 'abortGrace', 'meta'];
const RESOURCE_LIMITS = ['maxOldGenerationSizeMb', 'maxYoungGenerationSizeMb', 'codeRangeSizeMb', 'stackSizeMb'];

export function poolSettings(module: string | URL, options: PoolOptions | undefined): PoolSettings {
  checkOptions(options, OPTIONS, 'pool');
  const { kind = 'thread', codec = defaultCodec, borrow = false, resourceLimits, env, execArgv } = options ?? {};
  if (kind !== 'thread' && kind !== 'process') throw badOption('kind', "'thread' or 'process'");
  if (kind === 'process' && isSingleExecutable())
    throw badOption('kind', "'thread' in a single executable, whose processes can run nothing but the application");
  if (typeof borrow !== 'boolean') throw badOption('borrow', 'true or false');
  if (env !== undefined && (typeof env !== 'object' || env === null)) throw badOption('env', 'an object');
  if (execArgv !== undefined && !Array.isArray(execArgv)) throw badOption('execArgv', 'an array of strings');
  const { setup, teardown, workerMiddleware, timeout, transfer, interceptors } = options ?? {};
  for (const [name, hook] of Object.entries({ setup, teardown }))
    if (hook !== undefined && typeof hook !== 'function') throw badOption(name, 'a function');
  if (workerMiddleware !== undefined && typeof workerMiddleware !== 'string')
    throw badOption('workerMiddleware', "the name of one of the module's exports");
  checkOptions(resourceLimits, RESOURCE_LIMITS, 'resourceLimits');
  for (const [name, value] of Object.entries(resourceLimits ?? {})) amountOption(value, name, 1, 0.1);
  channelSettings({ codec }, [], 'pool', LOCAL_LIMITS, defaultCodec);
  return {
    module: moduleUrl(module),
    kind,
    size: countOption(options?.size, 'size', availableParallelism(), 1),
    concurrency: countOption(options?.concurrentTasksPerWorker, 'concurrentTasksPerWorker', 1, 1),
    maxQueue: limitOption(options?.maxQueue, 'maxQueue', 0),
    maxTasks: limitOption(options?.maxTasksPerWorker, 'maxTasksPerWorker', 1),
    idleTimeout: amountOption(options?.idleTimeout, 'idleTimeout', 10_000),
    abortGrace: amountOption(options?.abortGrace, 'abortGrace', 0),
    calls: callSettings({ timeout, transfer, interceptors }),
    // `true` would move a buffer that the hooks give to every worker.
    hookCalls: callSettings({ interceptors, transfer: Array.isArray(transfer) && transfer }),
    middleware: middlewareOption(options?.middleware, 'middleware'),
    workerMiddleware,
    setup,
    teardown,
    codec,
    borrow,
    resourceLimits,
    env,
    execArgv,
  };
}

export function taskSettings(
  settings: PoolSettings,
  options: TaskOptions | undefined,
): { calls: CallSettings; key: TaskOptions['key']; abortGrace: number } {
  checkOptions(options, TASK_OPTIONS, 'with');
  const key = options?.key;
  if (key !== undefined && typeof key !== 'string' && typeof key !== 'number')
    throw badOption('key', 'a string or a number');
  const abortGrace = amountOption(options?.abortGrace, 'abortGrace', settings.abortGrace);
  return { calls: withCallOptions(settings.calls, options ?? {}), key, abortGrace };
}

const limitOption = (value: unknown, name: string, least: number): number =>
  value === Infinity ? Infinity : countOption(value, name, Infinity, least);

const isSingleExecutable = (): boolean => process.getBuiltinModule?.('node:sea')?.isSea?.() === true;

export function countOption(value: unknown, name: string, otherwise: number, least: number): number {
  if (value === undefined) return otherwise;
  if (!Number.isInteger(value) || (value as number) < least) throw badOption(name, `a whole number, ${least} or more`);
  return value as number;
}

function moduleUrl(module: string | URL): string {
  const text: unknown = typeof module === 'string' ? module : module?.href;
  if (typeof text !== 'string' || text === '') throw badOption("pool's first argument", 'a path or a URL');
  const isUrl = typeof module !== 'string' || /^(file|data):/.test(text);
  const url = isUrl ? text : pathToFileURL(resolve(text)).href;
  if (process.env[LOADING_VARIABLE] !== url) return url;
  const why = 'so each worker would start more; give the tasks a module of their own';
  throw new CablegramError('BAD_OPTION', `The module of a pool makes that pool when it is loaded, ${why}`);
}
