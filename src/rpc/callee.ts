import { brokenCalls, type CallMessage, type Messages, STREAM_WINDOW, toFailure } from '../../protocol/calls.ts';
import { CablegramError, quote, reasonOf } from '../../protocol/errors.ts';
import { type Deferred, deferred, ignore } from '../channel/promises.ts';
import { closedError } from '../channel/readers.ts';
import { isObject } from '../values/builtins.ts';
import { CallPromise } from './call.ts';
import { TimeSlice } from './event-loop.ts';
import type { CallLimiter } from './limiter.ts';
import { findMethod } from './methods.ts';
import type { MessageSender } from './sender.ts';
import { putSignals } from './signals.ts';
import { CallTable } from './table.ts';

/** A call of the other end's whose handler has not finished. */
class Task {
  cancelled = false;
  credit = STREAM_WINDOW;
  /** What a stream without credit waits for. */
  wake: Deferred | undefined;
  /** Ends a stream's iterator. */
  stop: (() => void) | undefined;

  constructor(
    readonly id: number,
    readonly controller: AbortController | undefined,
  ) {}

  cancel(reason?: unknown): void {
    this.cancelled = true;
    this.controller?.abort(reason);
    this.stop?.();
    this.wake?.resolve();
  }
}

const isThenable = (value: object): value is PromiseLike<unknown> => typeof (value as Promise<0>).then === 'function';
const isStream = (value: unknown): value is AsyncIterable<unknown> =>
  isObject(value) && typeof (value as AsyncIterable<0>)[Symbol.asyncIterator] === 'function';

/** A Node stream's iterator destroys it on `return`, but not before its first chunk or while it waits for one. */
async function stopReading(source: AsyncIterable<unknown>, iterator: AsyncIterator<unknown>): Promise<void> {
  if ('readableFlowing' in source) (source as { destroy?(): void }).destroy?.();
  await iterator.return?.();
}

/** The half of one end that runs the other end's calls. */
export class Callee {
  private readonly sender: MessageSender;
  private readonly exposed: object | undefined;
  private readonly limiter: CallLimiter;
  private readonly tasks = new CallTable<Task>();

  constructor(sender: MessageSender, exposed: object | undefined, limiter: CallLimiter) {
    this.sender = sender;
    this.exposed = exposed;
    this.limiter = limiter;
  }

  /** Returns a promise if the call has to wait for its place. */
  accept(message: CallMessage): Promise<void> | undefined {
    if (this.limiter.mustWait) return this.limiter.change().then(() => this.accept(message));
    const { call: id, method } = message;
    if (this.tasks.get(id)) throw brokenCalls(`it used the number ${id} for two calls at once`);
    const handler = findMethod(this.exposed, method);
    if (handler === undefined) {
      const why = this.exposed ? 'has no such method' : 'exposes nothing';
      this.fail(id, new CablegramError('UNKNOWN_METHOD', `Cannot call ${quote(method)}: the other end ${why}`));
    } else if (this.limiter.isFull) {
      const running = `the other end is already running ${this.limiter.max} calls`;
      this.fail(
        id,
        new CablegramError('LIMIT', `Cannot call ${quote(method)}: ${running}; make fewer, or raise its maxCalls`),
      );
    } else {
      const controller = putSignals(message);
      try {
        const value = Reflect.apply(handler, this.exposed, message.args);
        if (isObject(value) && (isThenable(value) || isStream(value))) this.run(new Task(id, controller), value);
        else this.return({ return: id, value });
      } catch (value) {
        this.throw({ throw: id, value });
      }
    }
    return undefined;
  }

  cancel(id: number, reason?: unknown): void {
    this.tasks.get(id)?.cancel(reason);
  }

  grant({ more: id, count }: Messages['more']): void {
    const task = this.tasks.get(id);
    if (!task) return;
    task.credit = Math.min(task.credit + count, STREAM_WINDOW);
    task.wake?.resolve();
  }

  end(error: CablegramError | undefined): void {
    if (this.tasks.size === 0) return;
    const reason = closedError(error);
    for (const task of this.tasks.entries()) task.cancel(reason);
  }

  /** A cancelled call keeps its place until its handler ends, or cancelling would be a way round the limit. */
  private async run(task: Task, result: object): Promise<void> {
    this.tasks.add(task);
    this.limiter.take();
    try {
      if (result instanceof CallPromise) CallPromise.forward(result);
      const value = await result;
      if (isStream(value)) await this.stream(task, value);
      else if (!task.cancelled) this.return({ return: task.id, value });
    } catch (value) {
      if (!task.cancelled) this.throw({ throw: task.id, value });
    }
    this.tasks.delete(task);
    this.limiter.free();
  }

  private async stream(task: Task, source: AsyncIterable<unknown>): Promise<void> {
    const { id } = task;
    const iterator = source[Symbol.asyncIterator]();
    let stopping: Promise<unknown> | undefined;
    // Not left to the loop, because an iterator that is waiting for an event may be woken by `return`.
    task.stop = () => {
      stopping ??= stopReading(source, iterator).catch(ignore);
    };
    if (task.cancelled) task.stop();
    else this.sender.sendControl({ stream: id });
    const slice = new TimeSlice();
    let index = 0;
    try {
      while (!task.cancelled) {
        if (task.credit === 0) {
          task.wake = deferred();
          await task.wake.promise;
          continue;
        }
        task.credit--;
        const { done, value } = await iterator.next();
        if (task.cancelled) break;
        if (done) return this.return({ return: id, index, value });
        const sending = this.sender.send({ item: id, index: index++, value }, -id);
        const refusal = sending && (await sending);
        if (refusal) {
          task.cancel(refusal);
          this.fail(id, refusal, 'An item of the stream could not be sent. ');
        } else if (slice.isDue) {
          await slice.give();
        }
      }
    } catch (value) {
      if (!task.cancelled) this.throw({ throw: id, index, value });
    }
    await stopping;
  }

  private return(message: Messages['return']): void {
    const sending = this.sender.send(message, -message.return);
    if (sending !== undefined) this.watch(sending, message.return, 'The result could not be sent. ');
  }

  private throw(message: Messages['throw']): void {
    const sending = this.sender.send(message, -message.throw);
    if (sending === undefined) return;
    this.watch(
      sending,
      message.throw,
      `The handler threw ${quote(reasonOf(message.value), 200)}, which could not be sent. `,
    );
  }

  private async watch(sending: Promise<CablegramError | undefined>, id: number, context: string): Promise<void> {
    const refusal = await this.limiter.whileUnsent(sending);
    if (refusal) this.fail(id, refusal, context);
  }

  private fail(id: number, error: CablegramError, context?: string): void {
    this.sender.sendFailure({ fail: id }, toFailure(error, context));
  }
}
