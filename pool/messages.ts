// What a pool and its workers say to each other beside calls. Both are always of the same version.
import type { PackedMessage } from '../src/rpc/packed.ts';

/** What a worker is started with. */
export interface WorkerSetup {
  /** The URL of the module. */
  module: string;
  /** A test runner compiles the program's TypeScript, and accepts more than Node does. */
  isCompiledByRunner: boolean;
  concurrency: number;
  /** The name of the export that holds the middleware. */
  middleware: string | undefined;
  /** The pool's program has registered ts-node, which a worker does not inherit. */
  hasTsNode: boolean;
  /** The module is TypeScript, and has failed to load in the way that is tried first. */
  isSecondTry: boolean;
  /** The pool is part of an application's bundle. */
  isBundled: boolean;
  /** The pool has set a limit on the heap, which the worker is to check. */
  limitsHeap: boolean;
}

export interface TaskMessage extends PackedMessage {
  /** The buffers of the result are to be moved. */
  transfer?: true;
}

export interface LoadFailure {
  error: unknown;
  usedTsx?: boolean;
  /** There is another way to load the module, which needs a new worker. */
  canTryAgain?: boolean;
}

/** From a worker. */
export type Notice =
  | { pool: 'loaded'; hasCodec: boolean; heapLimitMb: number | undefined }
  | ({ pool: 'loadFailed' } & LoadFailure)
  | { pool: 'crashing'; error: unknown }
  /** The task was taken back, and will not run here. */
  | { pool: 'skipped'; id: number }
  /** The task's handler has been told of its cancellation, and has not ended yet. */
  | { pool: 'stopping'; id: number; isWatching: boolean }
  /** The handler of a cancelled task, or the source of a stream, has ended. */
  | { pool: 'stopped'; id: number };

/** A terminal or a service manager sends these to the workers too. As with threads, the pool's program decides what they mean. */
export const PROGRAM_SIGNALS: readonly string[] = ['SIGINT', 'SIGTERM', 'SIGHUP'];

/** Holds the URL of the module while a worker loads it. */
export const LOADING_VARIABLE = 'CABLEGRAM_POOL_LOADING';

/** The pool bounds what is under way by itself, so its channels need not ask for credit after each large buffer. */
export const THREAD_HIGH_WATER_MARK = 2 ** 28;
