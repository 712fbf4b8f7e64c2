// What a pool and its workers say to each other beside calls. Both are always of the same version.
import type { CallMessage } from '../protocol/calls.ts';

/** What a worker is started with. */
export interface WorkerSetup {
  /** The URL of the module. */
  module: string;
  concurrency: number;
  /** Stands in for a loader of TypeScript that the pool's program has, and that a worker does not inherit. */
  loader: 'tsx' | 'ts-node' | undefined;
  /** The pool is part of an application's bundle. */
  isBundled: boolean;
  /** The pool has set a limit on the heap, which the worker is to check. */
  limitsHeap: boolean;
}

export interface TaskMessage extends CallMessage {
  /** The buffers of the result are to be moved. */
  transfer?: true;
}

/** From a worker. */
export type Notice =
  | { pool: 'ready'; hasCodec: boolean; heapLimitMb: number | undefined }
  | { pool: 'loadFailed' | 'crashing'; error: unknown }
  /** The task was taken back, and will not run here. */
  | { pool: 'skipped'; id: number }
  /** The task's handler has been told of its cancellation, and has not ended yet. */
  | { pool: 'stopping'; id: number }
  | { pool: 'stopped'; id: number };

/** Holds the URL of the module while a worker loads it. */
export const LOADING_VARIABLE = 'CABLEGRAM_POOL_LOADING';

/** The pool bounds what is under way by itself, so its channels need not ask for credit after each large buffer. */
export const THREAD_HIGH_WATER_MARK = 2 ** 28;
