import { STREAM_WINDOW } from '../../protocol/calls.ts';
import { CablegramError } from '../../protocol/errors.ts';
import type { Arrival } from './imports.ts';
import type { InputSchema } from './input.ts';
import type { Method } from './methods.ts';
import type { Referent } from './referent.ts';
import type { StreamWriter } from './stream-writer.ts';
import type { CallContext, Meta } from './types.ts';

/** Holds the invocation whose handler is on the stack. It is shared with other copies of the package, as a bundled worker has. */
const CURRENT = /* @__PURE__ */ Symbol.for('cablegram.currentCall');
type Current = { invocation: { readonly context: CallContext } | undefined };
let current: Current | undefined;

function sharedCurrent(): Current {
  const slot = { invocation: undefined };
  Reflect.defineProperty(globalThis, CURRENT, { value: Reflect.get(globalThis, CURRENT) ?? slot });
  return Reflect.get(globalThis, CURRENT) ?? slot;
}

/**
 * The call that the running method serves. Ask for it at the method's start, before any `await`: later it throws, as it
 * does in a callback or a stream that was passed as an argument.
 *
 * @example
 * ```ts
 * async function* watch() {
 *   const { signal } = currentCall();
 *   for await (const [change] of on(room, 'change', { signal })) yield change;
 * }
 * ```
 */
export function currentCall(): CallContext {
  current ??= sharedCurrent();
  if (current.invocation) return current.invocation.context;
  const advice = 'call it at the start of an exposed method, before any await, and keep what it gives';
  throw new CablegramError('BAD_OPTION', `currentCall() found no call; ${advice}`);
}

/** Whether a handler is on the stack. */
export const isInHandler = (): boolean => current?.invocation !== undefined;

/** Runs `work`, in which `currentCall` finds no call. */
export function outsideHandler<Result>(work: () => Result): Result {
  current ??= sharedCurrent();
  const outer = current.invocation;
  current.invocation = undefined;
  try {
    return work();
  } finally {
    current.invocation = outer;
  }
}

/** One run of a handler, for a call of the other end's. */
export class Invocation {
  /** It is of a callback or a stream argument, which are parts of a call that this end made. */
  isArgument = false;
  /** The function to call, if it is no method of `target`. */
  callback: Method | undefined;
  target: object | undefined;
  referent: Referent | undefined;
  schemas: readonly InputSchema[] | undefined;
  meta: Meta | undefined;
  arrival: Arrival | undefined;
  transfer = false;
  window = STREAM_WINDOW;
  /** When its handler began, by `clock`. */
  since = 0;
  cancelled = false;
  reason: unknown;
  isAnswered = false;
  /** It has let go of all that it held. */
  hasEnded = false;
  /** What the handler has returned or thrown, which middleware or `mapError` may drop. */
  results: unknown[] | undefined;
  /** How many stream arguments middleware had begun to read when it first let the call through. */
  uploadsBefore: number | undefined;
  /** Middleware and `input` have let it through to its handler. */
  hasBegun = false;
  /** Its reader has left, and it no longer takes a place. */
  isSetAside = false;
  /** Why `input` refused its arguments. */
  refusal: CablegramError | undefined;
  writer: StreamWriter | undefined;
  /** Settles when the source of its stream has ended. */
  writing: Promise<unknown> | undefined;
  onCancel: (() => void) | undefined;
  onDone: (() => void) | undefined;
  private controller: AbortController | undefined;
  private shown: CallContext | undefined;

  constructor(
    readonly id: number,
    readonly method: string,
    public args: unknown[],
  ) {}

  /** The handler, or some middleware, has asked for the call's signal. */
  get isWatching(): boolean {
    return this.controller !== undefined;
  }

  get signal(): AbortSignal {
    this.controller ??= this.arrival?.controller ?? new AbortController();
    if (this.cancelled) this.controller.abort(this.reason);
    return this.controller.signal;
  }

  get context(): CallContext {
    this.shown ??= new ServedCall(this);
    return this.shown;
  }

  /**
   * Runs `work`, in which `currentCall` gives this call. The use of an argument gives none: its code belongs to whoever
   * passed it, its `meta` is the other end's word, and no middleware has seen it.
   */
  asCurrent<Result>(work: (invocation: Invocation) => Result): Result {
    current ??= sharedCurrent();
    const outer = current.invocation;
    current.invocation = this.isArgument ? undefined : this;
    try {
      return work(this);
    } finally {
      current.invocation = outer;
    }
  }

  cancel(reason?: unknown): void {
    if (this.cancelled) return;
    this.cancelled = true;
    this.reason = reason;
    (this.controller ?? this.arrival?.controller)?.abort(reason);
    this.writer?.stop();
    this.onCancel?.();
  }

  static {
    // A logged call would otherwise print the arguments, and all of the channel.
    Object.defineProperty(Invocation.prototype, Symbol.for('nodejs.util.inspect.custom'), {
      value: () => '[internal]',
    });
  }
}

/** Under a symbol, so that a call's keys, its JSON and its clones leave the invocation out. */
const INVOCATION = /* @__PURE__ */ Symbol('invocation');

/** What users see of an invocation. */
class ServedCall implements CallContext {
  readonly method: string;
  readonly meta: Meta;
  readonly locals = {};
  readonly target: object | undefined;
  private readonly [INVOCATION]: Invocation;

  constructor(invocation: Invocation) {
    this[INVOCATION] = invocation;
    this.method = invocation.method;
    this.meta = invocation.meta ?? {};
    this.target = invocation.referent?.target;
  }

  get args(): unknown[] {
    return this[INVOCATION].args;
  }

  set args(args: unknown[]) {
    this[INVOCATION].args = args;
  }

  get signal(): AbortSignal {
    return this[INVOCATION].signal;
  }

  get streams(): boolean {
    return this[INVOCATION].writer !== undefined;
  }
}
