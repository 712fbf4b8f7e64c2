import type { InputSchema } from './input.ts';
import type { Middleware } from './types.ts';

/** The options of {@link rpc}. */
export interface RpcOptions {
  /** The object whose own functions, and whose class's methods, the other end may call. */
  expose?: object;
  /** The only methods of `expose` that may be called. Default: all, TypeScript's `private` ones included. */
  methods?: readonly string[];
  /** For each method that it lists, one schema for each argument. A call that does not fit is refused with `TYPE_MISMATCH`. */
  input?: { readonly [method: string]: readonly InputSchema[] | undefined };
  /** Run, first to last, around each call of an exposed method or of a remote object that this end serves. */
  middleware?: readonly Middleware[];
  /** Run, first to last, around each call that this end makes. */
  interceptors?: readonly Middleware[];
  /** How long, in ms, a call from this end waits for its answer. Default: for ever. */
  timeout?: number;
  /** How long, in ms, a stream that this end reads may take over each item. It may be `Infinity`. Default: `timeout`. */
  itemTimeout?: number;
  /** How many items a stream that this end reads or sends may run ahead of its reader, from 1 to 256. Default 256. */
  window?: number;
  /** How many of this end's remote objects the other end may hold at once. Default 10,000. */
  maxReferences?: number;
  /** How many of the other end's calls, streams included, may run here at once. Default 10,000. */
  maxCalls?: number;
  /**
   * Is given whatever a method, stream or callback throws at this end, and returns what the other end gets in its
   * place. Use it to log errors and to hide their details. If it returns `undefined`, the error goes as it is.
   */
  mapError?: (error: unknown, method: string) => unknown;
  /**
   * Between threads, moves the large buffers in the arguments and results that this end sends, for all methods or for
   * those listed. They become empty here. On other links they are borrowed, and must not change until they have left.
   */
  transfer?: boolean | readonly string[];
}
