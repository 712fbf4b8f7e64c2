import { CALLS_REVISION, type Messages, toFailure } from '../../protocol/calls.ts';
import { CablegramError, quote, reasonOf } from '../../protocol/errors.ts';
import { clock } from '../channel/clock.ts';
import { ignore } from '../channel/promises.ts';
import { CallPromise } from './call-promise.ts';
import { checkInput } from './input.ts';
import type { Invocation } from './invocation.ts';
import type { CallLimiter } from './limiter.ts';
import { callMethod } from './methods.ts';
import { runChain } from './middleware.ts';
import type { Pace } from './pacer.ts';
import type { MessageSender } from './sender.ts';
import { discard, isStream, type Stream } from './stream-source.ts';
import { StreamWriter } from './stream-writer.ts';
import { CallTable } from './table.ts';
import type { Middleware } from './types.ts';

export interface InvokerSettings {
  middleware?: readonly Middleware[];
  mapError?: (error: unknown, method: string) => unknown;
  /** Told when a handler that returned a promise or a stream has ended, and its last message is with the channel. */
  onFinish?: (id: number, wasCancelled: boolean, hadStream: boolean) => void;
}

const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof value === 'object' && value !== null && typeof (value as Promise<0>).then === 'function';

/** A callback's result is never read as a stream: one such as `(chunk) => file.end(chunk)` returns it by chance. */
const mayStream = (invocation: Invocation): boolean => !invocation.isArgument || invocation.callback === undefined;

function callHandler(invocation: Invocation, args = invocation.args): unknown {
  const { callback, target, method } = invocation;
  invocation.hasBegun = true;
  return callback ? callback(...args) : callMethod(target as object, method, args);
}

/** Runs the handlers of the calls that have been let in, and sends their outcomes. */
export class Invoker {
  /** The handlers that have returned a promise or a stream, and have not ended. */
  readonly invocations = new CallTable<Invocation>();

  constructor(
    private readonly sender: MessageSender,
    private readonly limiter: CallLimiter,
    private readonly settings: InvokerSettings,
  ) {}

  /** Returns a promise if the next message has to wait for this one. */
  start(invocation: Invocation, pace: Pace): Promise<void> | undefined {
    const { middleware } = this.settings;
    const since = pace.isQuick ? clock.last : clock.read();
    invocation.since = since;
    invocation.referent?.hold();
    if (invocation.arrival !== undefined) for (const original of invocation.arrival.originals) original.hold();
    let answering: Promise<void> | undefined;
    try {
      const value =
        middleware === undefined || invocation.isArgument
          ? this.invoke(invocation)
          : runChain(middleware, invocation.context, (earlier) => this.invokeToEnd(invocation, earlier));
      if (isThenable(value) || (mayStream(invocation) && isStream(value))) {
        this.run(invocation, value);
        return pace.began(since, invocation);
      }
      pace.ran(since);
      answering = this.return(invocation, value);
    } catch (error) {
      pace.ran(since);
      answering = this.throw(invocation, error);
    }
    this.tidy(invocation);
    return answering;
  }

  /** A cancelled call keeps its place until its handler ends, or cancelling would be a way round the limit. */
  async run(invocation: Invocation, result: unknown): Promise<void> {
    invocation.since ||= clock.read();
    this.invocations.add(invocation);
    this.limiter.take();
    let answering: Promise<void> | undefined;
    try {
      if (result instanceof CallPromise && mayStream(invocation)) CallPromise.forward(result);
      let value: unknown = await result;
      if (mayStream(invocation) && invocation.writer === undefined && isStream(value))
        value = await this.stream(invocation, value);
      // What middleware has passed on is dealt with here, and the rest in `tidy`.
      invocation.results &&= invocation.results.filter((each) => each !== value);
      if (invocation.cancelled) this.sender.abandon(value);
      else answering = this.return(invocation, value);
    } catch (error) {
      answering = this.throw(invocation, error);
    }
    if (answering) await answering;
    if (invocation.writing) {
      // Middleware may have ended the call before its stream.
      this.cancel(invocation);
      await invocation.writing.catch(ignore);
    }
    this.tidy(invocation);
    if (invocation.isSetAside) this.limiter.forget();
    else this.limiter.free();
    this.invocations.delete(invocation);
    invocation.onDone?.();
    this.settings.onFinish?.(
      invocation.id,
      invocation.cancelled && !invocation.isAnswered,
      invocation.writer !== undefined,
    );
  }

  cancel(invocation: Invocation, reason?: unknown): void {
    invocation.cancel(reason);
    if (invocation.writing && !invocation.isSetAside) invocation.isSetAside = this.limiter.setAside();
  }

  fail(id: number, error: CablegramError, context?: string): undefined {
    this.sender.sendFailure({ fail: id }, toFailure(error, context));
  }

  private invoke(invocation: Invocation): unknown {
    if (invocation.schemas === undefined) return invocation.asCurrent(callHandler);
    // A copy, since middleware may try again, and a validator must not be given its own output.
    const args = [...invocation.args];
    const proceed = (refusal: CablegramError | undefined): unknown => {
      invocation.refusal = refusal;
      if (refusal) throw refusal;
      if (invocation.cancelled) throw invocation.signal.reason;
      return invocation.asCurrent(() => callHandler(invocation, args));
    };
    const copy = (value: unknown): unknown => this.sender.channel.userCodec?.clone(value) ?? structuredClone(value);
    const verdict = checkInput(invocation.method, invocation.schemas, args, copy);
    return verdict instanceof Promise ? verdict.then(proceed) : proceed(verdict);
  }

  /** What the last `next()` runs. It ends as soon as a stream's reader has left, although the source may take longer. */
  private async invokeToEnd(invocation: Invocation, earlier: { cause: unknown } | undefined): Promise<unknown> {
    const uploads = invocation.arrival?.uploads.length ?? 0;
    invocation.uploadsBefore ??= uploads;
    // A second run would find a stream argument ended, and take the little that is left for all of it.
    if (invocation.writer || uploads > invocation.uploadsBefore) {
      const why = invocation.writer ? 'its stream has begun' : 'it has read from a stream argument';
      throw new CablegramError(
        'BAD_OPTION',
        `Middleware cannot run ${quote(invocation.method)} again: ${why}`,
        earlier,
      );
    }
    if (invocation.cancelled) throw invocation.signal.reason;
    let value: unknown;
    try {
      const result = this.invoke(invocation);
      if (result instanceof CallPromise) CallPromise.forward(result);
      value = await result;
    } catch (error) {
      throw this.note(invocation, error);
    }
    if (!isStream(value)) return this.note(invocation, value);
    if (invocation.isAnswered || invocation.writer) return discard(value);
    return new Promise((resolve, reject) => {
      invocation.onCancel = () => (invocation.reason === undefined ? resolve(undefined) : reject(invocation.reason));
      this.stream(invocation, value).then(resolve, reject);
      if (invocation.cancelled) invocation.onCancel();
    });
  }

  /** When the call has ended, the remote objects in `outcome` that were not sent are let go. */
  private note(invocation: Invocation, outcome: unknown): unknown {
    if (invocation.hasEnded) this.sender.abandon(outcome);
    else invocation.results = [...(invocation.results ?? []), outcome];
    return outcome;
  }

  private async stream(invocation: Invocation, stream: Stream): Promise<unknown> {
    invocation.writer = new StreamWriter(invocation, this.sender, stream, (refusal) => {
      this.cancel(invocation, refusal);
      this.fail(invocation.id, refusal, 'An item of the stream could not be sent. ');
    });
    if (invocation.cancelled) invocation.writer.stop();
    invocation.writing = invocation.writer.run();
    try {
      return await invocation.writing;
    } finally {
      invocation.writing = undefined;
    }
  }

  private tidy(invocation: Invocation): void {
    const { arrival, referent, results } = invocation;
    invocation.hasEnded = true;
    invocation.results = undefined;
    if (results !== undefined && results.length > 0) this.sender.abandon(results);
    referent?.release();
    if (arrival === undefined) return;
    for (const upload of arrival.uploads) upload.stream?.disown();
    for (const original of arrival.originals) original.release();
  }

  /** This and `throw` return a promise if a `fail` is still to be sent in the answer's place. */
  private return(invocation: Invocation, value: unknown): Promise<void> | undefined {
    const { id, writer, arrival } = invocation;
    const unsent = arrival?.unsent;
    if (unsent?.isUnheeded && !this.sender.ended) {
      invocation.isAnswered = true;
      this.sender.abandon(value);
      return unsent.promise.then(ignore, (error) => {
        const refusal = error instanceof CablegramError ? error : new CablegramError('CLOSED', reasonOf(error));
        this.fail(id, refusal, 'The arguments for a callback could not be sent. ');
      });
    }
    const message: Messages['return'] = writer ? { return: id, index: writer.index, value } : { return: id, value };
    // A use that is still open may turn out to be unreadable, which only the caller will know in time.
    if (arrival?.openUses && this.sender.peerRevision >= CALLS_REVISION) message.uses = arrival.uses;
    return this.answer(invocation, message);
  }

  private throw(invocation: Invocation, error: unknown): Promise<void> | undefined {
    const { id, method, writer, refusal } = invocation;
    if (!invocation.hasBegun) invocation.arrival?.release();
    // Neither a cancelled call nor `mapError` passes on the remote objects in what was thrown.
    this.note(invocation, error);
    if (invocation.cancelled) return undefined;
    if (refusal !== undefined && error === refusal) {
      invocation.isAnswered = true;
      return this.fail(id, refusal);
    }
    let value: unknown;
    try {
      value = this.settings.mapError?.(error, method) ?? error;
    } catch {
      // Neither error may be shown: hiding them is what the hook is for.
      value = new CablegramError('HOOK_FAILED', `${quote(method)} failed, and so did the other end's mapError`);
    }
    return this.answer(invocation, writer ? { throw: id, index: writer.index, value } : { throw: id, value });
  }

  private answer(invocation: Invocation, message: Messages['return' | 'throw']): Promise<void> | undefined {
    const { sender } = this;
    invocation.isAnswered = true;
    const sending = sender.send(message, -invocation.id, invocation.transfer && 'return' in message);
    if (sending === undefined || sending === sender.room) return undefined;
    const isRefused = !sender.tookLast;
    if (isRefused) sender.abandon(message.value);
    const watching = this.watch(sending, invocation.id, 'throw' in message ? { thrown: message.value } : undefined);
    return isRefused ? watching : undefined;
  }

  private async watch(
    sending: Promise<CablegramError | undefined>,
    id: number,
    of?: { thrown: unknown },
  ): Promise<void> {
    const refusal = await sending;
    if (refusal === undefined) return;
    const what = of ? `The handler threw ${quote(reasonOf(of.thrown), 200)}, which` : 'The result';
    this.fail(id, refusal, `${what} could not be sent. `);
  }
}
