import { type Messages, toFailure } from '../../protocol/calls.ts';
import { CablegramError, quote, reasonOf } from '../../protocol/errors.ts';
import { ignore } from '../channel/promises.ts';
import { CallPromise } from './call-promise.ts';
import { checkInput } from './input.ts';
import type { CallLimiter } from './limiter.ts';
import { callMethod } from './methods.ts';
import { runChain } from './middleware.ts';
import type { Pace } from './pacer.ts';
import { abandon } from './referent.ts';
import type { MessageSender } from './sender.ts';
import { discard, isStream, type Stream } from './stream-source.ts';
import { StreamWriter } from './stream-writer.ts';
import { CallTable } from './table.ts';
import type { Task } from './task.ts';
import type { Middleware } from './types.ts';

export interface RunnerSettings {
  middleware?: readonly Middleware[];
  mapError?: (error: unknown, method: string) => unknown;
  /** Told when a handler that returned a promise or a stream has ended, and its last message is with the channel. */
  onFinish?: (id: number, wasCancelled: boolean, hadStream: boolean) => void;
}

const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof value === 'object' && value !== null && typeof (value as Promise<0>).then === 'function';

/** A callback's result is never read as a stream: one such as `(chunk) => file.end(chunk)` returns it by chance. */
const mayStream = (task: Task): boolean => !task.isArgument || task.callback === undefined;

function callHandler({ callback, target, method, args }: Task): unknown {
  return callback ? callback(...args) : callMethod(target as object, method, args);
}

/** Runs the handlers of the calls that have been let in, and sends their outcomes. */
export class TaskRunner {
  /** The handlers that have returned a promise or a stream, and have not ended. */
  readonly tasks = new CallTable<Task>();

  constructor(
    private readonly sender: MessageSender,
    private readonly limiter: CallLimiter,
    private readonly settings: RunnerSettings,
  ) {}

  /** Returns a promise if the next message has to wait for this one. */
  start(task: Task, pace: Pace): Promise<void> | undefined {
    const { middleware } = this.settings;
    const since = performance.now();
    task.since = since;
    task.referent?.hold();
    let answering: Promise<void> | undefined;
    try {
      const value =
        middleware === undefined || task.isArgument
          ? this.invoke(task)
          : runChain(middleware, task.context, () => this.invokeToEnd(task));
      if (isThenable(value) || (mayStream(task) && isStream(value))) {
        this.run(task, value);
        return pace.began(since, task);
      }
      pace.ran(since);
      answering = this.return(task, value);
    } catch (error) {
      pace.ran(since);
      answering = this.throw(task, error);
    }
    this.tidy(task);
    return answering;
  }

  /** A cancelled call keeps its place until its handler ends, or cancelling would be a way round the limit. */
  async run(task: Task, result: unknown): Promise<void> {
    task.since ||= performance.now();
    this.tasks.add(task);
    this.limiter.take();
    let answering: Promise<void> | undefined;
    try {
      if (result instanceof CallPromise && mayStream(task)) CallPromise.forward(result);
      let value: unknown = await result;
      if (mayStream(task) && task.writer === undefined && isStream(value)) value = await this.stream(task, value);
      if (task.cancelled) abandon(value);
      else answering = this.return(task, value);
    } catch (error) {
      if (!task.cancelled) answering = this.throw(task, error);
    }
    if (answering) await answering;
    if (task.writing) {
      // Middleware may have ended the call before its stream.
      this.cancel(task);
      await task.writing.catch(ignore);
    }
    this.tidy(task);
    if (task.isSetAside) this.limiter.forget();
    else this.limiter.free();
    this.tasks.delete(task);
    task.onDone?.();
    this.settings.onFinish?.(task.id, task.cancelled && !task.isAnswered, task.writer !== undefined);
  }

  cancel(task: Task, reason?: unknown): void {
    task.cancel(reason);
    if (task.writing && !task.isSetAside) task.isSetAside = this.limiter.setAside();
  }

  fail(id: number, error: CablegramError, context?: string): undefined {
    this.sender.sendFailure({ fail: id }, toFailure(error, context));
  }

  private invoke(task: Task): unknown {
    if (task.schemas === undefined) return task.asCurrent(callHandler);
    const proceed = (refusal: CablegramError | undefined): unknown => {
      task.refusal = refusal;
      if (refusal) throw refusal;
      return task.asCurrent(callHandler);
    };
    const copy = (value: unknown): unknown => this.sender.channel.userCodec?.clone(value) ?? structuredClone(value);
    const verdict = checkInput(task.method, task.schemas, task.args, copy);
    return verdict instanceof Promise ? verdict.then(proceed) : proceed(verdict);
  }

  /** What the last `next()` runs. It ends as soon as a stream's reader has left, although the source may take longer. */
  private async invokeToEnd(task: Task): Promise<unknown> {
    if (task.writer)
      throw new CablegramError('BAD_OPTION', `Middleware cannot run ${quote(task.method)} again: its stream has begun`);
    if (task.cancelled) throw task.signal.reason;
    const result = this.invoke(task);
    if (result instanceof CallPromise) CallPromise.forward(result);
    const value = await result;
    if (!isStream(value)) return value;
    if (task.isAnswered || task.writer) return discard(value);
    return new Promise((resolve, reject) => {
      task.onCancel = () => (task.reason === undefined ? resolve(undefined) : reject(task.reason));
      this.stream(task, value).then(resolve, reject);
      if (task.cancelled) task.onCancel();
    });
  }

  private async stream(task: Task, stream: Stream): Promise<unknown> {
    task.writer = new StreamWriter(task, this.sender, stream, (refusal) => {
      this.cancel(task, refusal);
      this.fail(task.id, refusal, 'An item of the stream could not be sent. ');
    });
    if (task.cancelled) task.writer.stop();
    task.writing = task.writer.run();
    try {
      return await task.writing;
    } finally {
      task.writing = undefined;
    }
  }

  private tidy({ arrival, referent }: Task): void {
    if (arrival !== undefined) for (const upload of arrival.uploads) upload.stream?.disown();
    referent?.release();
  }

  /** This and `throw` return a promise if a `fail` is still to be sent in the answer's place. */
  private return(task: Task, value: unknown): Promise<void> | undefined {
    const { id, writer } = task;
    const unsent = task.arrival?.unsent;
    if (unsent?.isUnheeded && !this.sender.ended) {
      task.isAnswered = true;
      abandon(value);
      return unsent.promise.then(ignore, (error) => {
        const refusal = error instanceof CablegramError ? error : new CablegramError('CLOSED', reasonOf(error));
        this.fail(id, refusal, 'The arguments for a callback could not be sent. ');
      });
    }
    return this.answer(task, writer ? { return: id, index: writer.index, value } : { return: id, value });
  }

  private throw(task: Task, error: unknown): Promise<void> | undefined {
    const { id, method, writer, refusal } = task;
    if (refusal !== undefined && error === refusal) {
      task.isAnswered = true;
      task.arrival?.release();
      return this.fail(id, refusal);
    }
    let value: unknown;
    try {
      value = this.settings.mapError?.(error, method) ?? error;
    } catch {
      // Neither error may be shown: hiding them is what the hook is for.
      value = new CablegramError('HOOK_FAILED', `${quote(method)} failed, and so did the other end's mapError`);
    }
    return this.answer(task, writer ? { throw: id, index: writer.index, value } : { throw: id, value });
  }

  private answer(task: Task, message: Messages['return' | 'throw']): Promise<void> | undefined {
    const { sender } = this;
    task.isAnswered = true;
    sender.greet();
    const { sent } = sender.channel;
    const sending = sender.send(message, -task.id, task.transfer && 'return' in message);
    if (sending === undefined || sending === sender.room) return undefined;
    const isRefused = sender.channel.sent === sent;
    if (isRefused) abandon(message.value);
    const watching = this.watch(sending, task.id, 'throw' in message ? { thrown: message.value } : undefined);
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
