import { brokenCalls, type CallMessage, type Messages, NO_METHOD, toFailure } from '../../protocol/calls.ts';
import { CablegramError, quote, reasonOf } from '../../protocol/errors.ts';
import { type Deferred, deferred } from '../channel/promises.ts';
import { closedError } from '../channel/readers.ts';
import { putSignals, putTargets } from './arguments.ts';
import { CallPromise } from './call.ts';
import type { Caller } from './caller.ts';
import { TimeSlice } from './event-loop.ts';
import type { CallLimiter } from './limiter.ts';
import { callMethod, hasMethod, noSuchMethod } from './methods.ts';
import { type Pace, Pacer } from './pacer.ts';
import type { MessageSender } from './sender.ts';
import { isStream, openSource, type Stream } from './stream-source.ts';
import { StreamWindow } from './stream-window.ts';
import { CallTable } from './table.ts';

export interface CalleeSettings {
  expose?: object;
  methods?: ReadonlySet<string>;
  mapError?: (error: unknown, method: string) => unknown;
  /** Whether the buffers in the results of this call are moved. */
  transfers?: (method: string, message: CallMessage) => boolean;
  /** Told when a handler that returned a promise or a stream has ended. */
  onFinish?: (id: number, wasCancelled: boolean) => void;
}

/** One run of a handler, for a call of the other end's. */
class Task {
  cancelled = false;
  isDone = false;
  transfer = false;
  /** A callback's result is never read as a stream: one such as `(chunk) => file.end(chunk)` returns it by chance. */
  mayStream = true;
  controller: AbortController | undefined;
  window: StreamWindow | undefined;
  /** The stream arguments that the handler has begun to read. */
  uploads: CallPromise[] | undefined;
  /** What a stream with a full window waits for. */
  wake: Deferred | undefined;
  /** Ends a stream's source. */
  stop: (() => void) | undefined;

  constructor(
    readonly id: number,
    readonly method: string,
  ) {}

  cancel(reason?: unknown): void {
    this.cancelled = true;
    this.controller?.abort(reason);
    this.stop?.();
    this.wake?.resolve();
  }
}

type Handler = (args: unknown[]) => unknown;

const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof value === 'object' && value !== null && typeof (value as Promise<0>).then === 'function';

/** The half of one end that runs the other end's calls. */
export class Callee {
  private readonly caller: Caller;
  private readonly sender: MessageSender;
  private readonly limiter: CallLimiter;
  private readonly settings: CalleeSettings;
  private readonly pacer: Pacer;
  private readonly tasks = new CallTable<Task>();

  constructor(caller: Caller, limiter: CallLimiter, settings: CalleeSettings) {
    this.caller = caller;
    this.sender = caller.sender;
    this.limiter = limiter;
    this.settings = settings;
    this.pacer = new Pacer(this.sender);
  }

  /** The handlers that have begun and not ended. */
  get running(): number {
    return this.tasks.size;
  }

  /** Returns a promise if the next message has to wait for this one. */
  accept(message: CallMessage): Promise<void> | undefined {
    if (this.limiter.mustWait) return this.limiter.change().then(() => this.accept(message));
    const { call: id, method } = message;
    if (this.tasks.get(id)) throw brokenCalls(`it used the number ${id} for two calls at once`);
    if (method === NO_METHOD && message.of !== undefined) return this.acceptArgumentCall(message, message.of);
    const name = method === NO_METHOD && message.live ? (message.name as string) : method;
    const { expose, methods, transfers } = this.settings;
    if (expose === undefined) return this.fail(id, noSuchMethod(name, 'exposes nothing'));
    if (methods?.has(name) === false || !hasMethod(expose, name)) return this.fail(id, noSuchMethod(name));
    const task = new Task(id, name);
    task.transfer = transfers?.(name, message) === true;
    return this.schedule(task, (args) => callMethod(expose, name, args), message);
  }

  /** Returns false if the handler is not running. */
  cancel(id: number, reason?: unknown): boolean {
    const task = this.tasks.get(id);
    task?.cancel(reason);
    return task !== undefined;
  }

  grant({ more: id, count }: Messages['more']): void {
    const task = this.tasks.get(id);
    task?.window?.grant(count);
    task?.wake?.resolve();
  }

  end(error: CablegramError | undefined): void {
    if (this.tasks.size === 0) return;
    const reason = closedError(error);
    for (const task of this.tasks.entries()) task.cancel(reason);
  }

  /** The other end uses a callback or a stream that this end passed in its own call number `of`. */
  private acceptArgumentCall(message: CallMessage, of: number): Promise<void> | undefined {
    const { call: id, argument = 0 } = message;
    const call = this.caller.waiting.get(of);
    const ended = (): undefined =>
      this.fail(id, new CablegramError('CLOSED', 'The call that passed this callback or stream has ended'));
    if (call?.live === undefined) return ended();
    const task = new Task(id, call.method);
    const callback = call.live.callback(argument);
    if (callback) {
      task.mayStream = false;
      return this.schedule(task, (args) => callback(...args), message);
    }
    if (this.limiter.isFull) return this.refuse(task);
    const stream = call.live.openStream(argument, () => {
      if (task.isDone || task.cancelled) return;
      task.cancel();
      ended();
    });
    if (stream === undefined) return ended();
    this.run(task, stream);
    return undefined;
  }

  private schedule(task: Task, handler: Handler, message: CallMessage): Promise<void> | undefined {
    if (this.limiter.isFull) return this.refuse(task);
    const pace = this.pacer.paceOf(task.mayStream ? task.method : `callback of ${task.method}`);
    const draining = pace.isQuick ? undefined : this.pacer.flushBefore(pace);
    if (draining) return draining.then(() => this.start(task, handler, message, pace));
    return this.start(task, handler, message, pace);
  }

  private start(task: Task, handler: Handler, message: CallMessage, pace: Pace): Promise<void> | undefined {
    const { id } = task;
    task.controller = putSignals(message);
    if (message.method === NO_METHOD && message.live) {
      task.uploads = [];
      putTargets(
        message.args,
        message.live,
        (index, label, args) => this.caller.callArgument(id, index, label, args),
        task.uploads,
      );
    }
    const since = performance.now();
    try {
      const value = handler(message.args);
      if (isThenable(value) || (task.mayStream && isStream(value))) {
        this.run(task, value);
        return pace.began(since, task);
      }
      pace.ran(since);
      this.return(task, { return: id, value });
    } catch (value) {
      pace.ran(since);
      this.throw(task, { throw: id, value });
    }
    return undefined;
  }

  /** A cancelled call keeps its place until its handler ends, or cancelling would be a way round the limit. */
  private async run(task: Task, result: object): Promise<void> {
    this.tasks.add(task);
    this.limiter.take();
    try {
      if (result instanceof CallPromise && task.mayStream) CallPromise.forward(result);
      const value = await result;
      if (task.mayStream && isStream(value)) await this.stream(task, value);
      else if (!task.cancelled) this.return(task, { return: task.id, value });
    } catch (value) {
      if (!task.cancelled) this.throw(task, { throw: task.id, value });
    }
    task.isDone = true;
    for (const upload of task.uploads ?? []) CallPromise.disown(upload);
    this.tasks.delete(task);
    this.limiter.free();
    this.settings.onFinish?.(task.id, task.cancelled);
  }

  private async stream(task: Task, stream: Stream): Promise<void> {
    const { id } = task;
    const { sender } = this;
    const source = openSource(stream);
    let stopping: Promise<unknown> | undefined;
    // Not left to the loop, because a source that is waiting for an event may be woken by being stopped.
    task.stop = () => {
      stopping ??= source.stop();
    };
    const window = new StreamWindow();
    task.window = window;
    if (task.cancelled) task.stop();
    else sender.sendControl({ stream: id });
    // A reader of the first revision gives credit only for many items at once, so bytes cannot be counted.
    const sentBytes = (): number => (sender.peerIsCurrent ? (sender.channel.sentBytes ?? 0) : 0);
    const slice = new TimeSlice();
    let index = 0;
    try {
      while (!task.cancelled) {
        if (window.isFull) {
          task.wake = deferred();
          await task.wake.promise;
          continue;
        }
        const { done, value } = await source.next();
        if (task.cancelled) break;
        if (done) return this.return(task, { return: id, index, value });
        const before = sentBytes();
        const sending = sender.send({ item: id, index: index++, value }, -id, task.transfer);
        if (window.add(sentBytes() - before)) sender.sendControl({ report: id });
        const refusal = sending && (await sending);
        if (refusal) {
          task.cancel(refusal);
          this.fail(id, refusal, 'An item of the stream could not be sent. ');
        } else if (slice.isDue) {
          await slice.give();
        }
      }
    } catch (value) {
      if (!task.cancelled) this.throw(task, { throw: id, index, value });
    }
    await stopping;
  }

  private return(task: Task, message: Messages['return']): void {
    const sending = this.sender.send(message, -task.id, task.transfer);
    if (sending !== undefined && sending !== this.sender.room)
      this.watch(sending, task.id, 'The result could not be sent. ');
  }

  private throw({ id, method }: Task, message: Messages['throw']): void {
    try {
      message.value = this.settings.mapError?.(message.value, method) ?? message.value;
    } catch {
      // Neither error may be shown: hiding them is what the hook is for.
      message.value = new CablegramError('HOOK_FAILED', `${quote(method)} failed, and so did the other end's mapError`);
    }
    const sending = this.sender.send(message, -id);
    if (sending === undefined || sending === this.sender.room) return;
    this.watch(sending, id, `The handler threw ${quote(reasonOf(message.value), 200)}, which could not be sent. `);
  }

  private async watch(sending: Promise<CablegramError | undefined>, id: number, context: string): Promise<void> {
    const refusal = await sending;
    if (refusal) this.fail(id, refusal, context);
  }

  private refuse({ id, method }: Task): undefined {
    const why = `the other end is already running ${this.limiter.max} calls; make fewer, or raise its maxCalls`;
    return this.fail(id, new CablegramError('LIMIT', `Cannot call ${quote(method)}: ${why}`));
  }

  private fail(id: number, error: CablegramError, context?: string): undefined {
    this.sender.sendFailure({ fail: id }, toFailure(error, context));
  }
}
