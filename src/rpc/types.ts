/** What travels with a call beside its arguments, such as a token or the id of a trace. */
export type Meta = Record<string, unknown>;

/** One call, as middleware, interceptors and {@link currentCall} see it. */
export interface CallContext {
  /** The method's name. It is `''` for a function that was passed by reference. */
  readonly method: string;
  /** The arguments. Change them before `next()`, and the method gets the changed ones. */
  args: unknown[];
  /** What the caller has sent beside the arguments. An interceptor may add to it. At the serving end it is unchecked input. */
  readonly meta: Meta;
  /** For what middleware finds out and the method needs, such as the user. It never travels. */
  readonly locals: Record<string, unknown>;
  /** Aborts when the caller gives the call up. At the serving end it also aborts when the channel ends. */
  readonly signal: AbortSignal;
  /** True once the result has turned out to be a stream. */
  readonly streams: boolean;
  /** For a call of a remote object: the original at the serving end, and the stub at the calling end. */
  readonly target: object | undefined;
}

/**
 * Runs around a call, and returns its result. `next()` runs the rest, and settles when the call has ended: for a stream,
 * after its last item, with its failure, or when its reader has left.
 *
 * @example
 * ```ts
 * const timed: Middleware = async (call, next) => {
 *   const start = performance.now();
 *   try {
 *     return await next();
 *   } finally {
 *     console.log(call.method, performance.now() - start);
 *   }
 * };
 * ```
 */
export type Middleware = (call: CallContext, next: () => Promise<unknown>) => unknown;

/** The options of {@link withOptions}, which hold for some calls only. */
export interface CallOptions {
  /** In place of the `timeout` of `rpc`. */
  timeout?: number;
  /** In place of the `itemTimeout` of `rpc`. */
  itemTimeout?: number;
  /** In place of the `window` of `rpc`. */
  window?: number;
  /** Cancels the calls, whether or not their methods take a signal. */
  signal?: AbortSignal;
  /** Travels with each call, and is added to any that was set before. */
  meta?: Meta;
}

/** One entry of {@link callsInFlight}. */
export interface CallInFlight {
  /** The method's name. */
  readonly method: string;
  /** Whether this end serves the call, or made it. */
  readonly direction: 'incoming' | 'outgoing';
  /** The ms since it began. */
  readonly age: number;
  /** Whether its result is a stream. */
  readonly streams: boolean;
  /** Whether its caller has given it up, while its handler is still running. */
  readonly cancelled: boolean;
}
