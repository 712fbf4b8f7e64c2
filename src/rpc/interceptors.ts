import { CablegramError } from '../../protocol/errors.ts';
import { Call, type CallWatcher, type Dispatch, type Outcome } from './call.ts';
import { burstTime } from './event-loop.ts';
import type { InterceptedCall } from './intercepted.ts';
import { runChain } from './middleware.ts';
import type { CallContext, Meta, Middleware } from './types.ts';

/** The call that the user made is never sent. Each `next()` makes an attempt, and the interceptors decide the outcome. */
class Interception implements CallWatcher, InterceptedCall {
  readonly since = burstTime();
  readonly context: CallContext;
  private readonly attempts: Call[] = [];
  private controller: AbortController | undefined;
  private reason: unknown;

  constructor(
    private readonly call: Call,
    private readonly dispatch: Dispatch,
    target: object | undefined,
  ) {
    const signal = (): AbortSignal => this.signal;
    this.context = {
      method: call.method,
      args: call.message.args,
      meta: { ...call.settings.meta } as Meta,
      locals: {},
      target,
      get signal() {
        return signal();
      },
      get streams() {
        return call.isStream;
      },
    };
  }

  get method(): string {
    return this.call.method;
  }

  get isStream(): boolean {
    return this.call.isStream;
  }

  get isSent(): boolean {
    return this.attempts.some((attempt) => attempt.isOpen);
  }

  get hasAttempted(): boolean {
    return this.attempts.length > 0;
  }

  attempt(earlier: { cause: unknown } | undefined): Promise<unknown> {
    const { call, context } = this;
    if (call.outcome === 'left') return Promise.resolve();
    if (call.outcome === 'cancelled') throw this.reason;
    if (!call.isOpen || call.isStream) {
      const why = call.isStream ? 'its stream has begun' : 'it has ended';
      throw new CablegramError(
        'BAD_OPTION',
        `An interceptor cannot make the call of ${call.name} again: ${why}`,
        earlier,
      );
    }
    const attempt = new Call(call.settings, call.method, [...context.args], call);
    if (Object.keys(context.meta).length > 0) attempt.message.meta = { ...context.meta };
    else if (attempt.message.meta) attempt.message.meta = undefined;
    this.attempts.push(attempt);
    attempt.begin(this.dispatch);
    call.isWritten ||= attempt.isWritten;
    return attempt.promise;
  }

  settled(outcome: Outcome, reason: unknown): void {
    this.reason = reason;
    this.call.settings.intercepted.delete(this);
    for (const attempt of this.attempts) {
      if (outcome !== 'cancelled') attempt.left();
      else if (attempt.isOpen) attempt.cancel(reason);
    }
    if (this.isGivenUp) this.controller?.abort(reason);
  }

  private get isGivenUp(): boolean {
    return this.call.outcome === 'cancelled' || this.call.outcome === 'left';
  }

  private get signal(): AbortSignal {
    this.controller ??= new AbortController();
    if (this.isGivenUp) this.controller.abort(this.reason);
    return this.controller.signal;
  }
}

/** Runs the interceptors around `dispatch`. */
export const intercept =
  (interceptors: readonly Middleware[], dispatch: Dispatch, target: object | undefined): Dispatch =>
  (call) => {
    call.watchArguments();
    if (!call.isOpen) return;
    const interception = new Interception(call, dispatch, target);
    call.watcher = interception;
    call.settings.intercepted.add(interception);
    runChain(interceptors, interception.context, (earlier) => interception.attempt(earlier)).then(
      (value) => call.succeed(value),
      (error) => {
        const isClosed = error instanceof CablegramError && error.code === 'CLOSED' && !error.remote;
        if (isClosed) call.failQuietly(error);
        else call.fail(error);
      },
    );
    if (call.isOpen && !interception.hasAttempted) call.watchDeepStreams();
  };
