import { CALLS_REVISION, type Messages } from '../protocol/calls.ts';
import { CablegramError, quote, reasonOf } from '../protocol/errors.ts';
import type { FramedChannel } from '../src/channel/channel.ts';
import { ignore } from '../src/channel/promises.ts';
import { Watchdog } from '../src/channel/timers.ts';
import type { Call } from '../src/rpc/call.ts';
import { Endpoint } from '../src/rpc/endpoint.ts';
import type { CallSettings } from '../src/rpc/options.ts';
import { createRemote } from '../src/rpc/remote.ts';
import type { Middleware } from '../src/rpc/types.ts';
import type { LoadFailure, Notice, TaskMessage } from './messages.ts';
import type { Hook, PoolSettings } from './options.ts';
import type { Scheduler } from './scheduler.ts';
import type { Exit, Spawned } from './spawn.ts';
import type { PoolWorker, Task, WorkerControl } from './states.ts';
import { StopTimer } from './stopping.ts';
import { warn, warnOfHeapLimit } from './warnings.ts';

/** How long a worker may take to exit once its channel has closed, */
const EXIT_MS = 2000;
/** and its channel to close once it has exited. */
const LAST_ANSWERS_MS = 1000;

const ENDED = 'was ended';
const CODEC_ADVICE = "The pool's module must export the codec, as `codec`. ";
const LATE_CALL = 'the worker of a setup or a teardown serves only until that has ended; use a key, or all';

/** What a pool's members share. */
export interface MemberHost {
  readonly settings: PoolSettings;
  readonly scheduler: Scheduler<Call>;
  /** Of the calls on remote objects that tasks have returned. */
  readonly stubCalls: CallSettings;
  prepared(worker: PoolWorker<Call>): void;
  loadFailed(worker: PoolWorker<Call>, failure: LoadFailure): void;
  /** A signal has ended it before it could load the module. */
  interrupted(worker: PoolWorker<Call>): void;
}

/** The pool's end of one worker. It carries out what the scheduler decides, and tells it what the worker does. */
export class Member implements WorkerControl<Call> {
  private readonly endpoint: Endpoint;
  private readonly scheduler: Scheduler<Call>;
  private readonly stopping = new Map<Task<Call>, StopTimer>();
  private lastId = 0;
  /** Why the worker ends, if more is known than its exit tells. */
  private fate: Exit | undefined;
  private exitTimer: Watchdog | undefined;

  constructor(
    private readonly worker: PoolWorker<Call>,
    private readonly spawned: Spawned,
    private readonly host: MemberHost,
  ) {
    this.scheduler = host.scheduler;
    this.endpoint = new Endpoint(
      spawned.channel,
      { maxCalls: Infinity, peerRevision: CALLS_REVISION, calls: host.stubCalls, middleware: host.settings.middleware },
      {
        take: (kind, message) => kind === undefined && this.noticed(message as Notice),
        handled: (kind, message) => this.handled(kind, message),
        ended: (error) => this.ended(error),
      },
    );
    // The channel normally ends by itself, after the last answers. A process that inherited its pipe can prevent that.
    spawned.exited.then(() => {
      this.exitTimer?.stop();
      if (!this.endpoint.sender.ended)
        this.exitTimer = Watchdog.deadline(LAST_ANSWERS_MS, () => spawned.channel.abort());
    });
  }

  get canRecall(): boolean {
    return this.spawned.claims !== undefined;
  }

  get sentBytes(): number {
    return this.endpoint.sender.channel.sentBytes ?? 0;
  }

  /** The program holds remote objects that live in this worker, or waits for a call on one that it has let go. */
  get isInUse(): boolean {
    return this.endpoint.imports.size > 0 || this.endpoint.caller.waiting.size > 0;
  }

  send(call: Call): void {
    this.endpoint.caller.send(call);
    this.lastId = Math.max(this.lastId, call.id);
  }

  gather(work: () => void): void {
    (this.spawned.channel as FramedChannel).connection.batcher.gather(work);
  }

  recall(): number {
    return this.spawned.claims?.recall(this.lastId) ?? Infinity;
  }

  awaitStop(task: Task<Call>): void {
    const { worker, scheduler } = this;
    const remind = (): void => this.endpoint.sender.sendControl({ cancel: task.call.id });
    const watch = new StopTimer(task, worker, scheduler, {
      spareOthers() {
        scheduler.drain(worker);
        remind();
      },
      giveUp: () =>
        this.endAs(`was ended, to stop a call of ${task.call.name} that had been cancelled or had timed out`),
    });
    this.stopping.set(task, watch);
    // A stream that has failed was not cancelled from here.
    if (task.call.outcome === 'failed') remind();
  }

  forget(task: Task<Call>): void {
    this.stopping.get(task)?.stop();
    this.stopping.delete(task);
  }

  finish(): void {
    const { teardown } = this.host.settings;
    if (teardown === undefined) {
      this.close();
      return;
    }
    this.run(teardown)
      .catch((error) => this.fate?.how === ENDED || warn(`A pool's teardown failed: ${reasonOf(error)}`, error))
      .then(() => this.close());
  }

  kill(): void {
    this.fate ??= { how: ENDED, cause: undefined };
    this.stopWatching();
    this.spawned.kill();
  }

  private endAs(how: string): void {
    this.fate ??= { how, cause: undefined };
    this.scheduler.kill(this.worker);
  }

  private close(): void {
    this.scheduler.lost(this.worker, false);
    if (this.exitTimer || this.endpoint.sender.ended) return;
    this.spawned.channel.close().catch(ignore);
    this.exitTimer = Watchdog.deadline(EXIT_MS, this.spawned.kill);
  }

  /** The scheduler knows nothing of a hook's calls, so none may be under way among the tasks or when the worker ends. */
  private async run(hook: Hook): Promise<void> {
    const { hookCalls } = this.host.settings;
    const made: Promise<unknown>[] = [];
    let hasEnded = false;
    const track: Middleware = ({ method }, next) => {
      if (hasEnded) throw new CablegramError('BAD_OPTION', `Cannot call ${quote(method)}: ${LATE_CALL}`);
      const outcome = next();
      made.push(outcome);
      return outcome;
    };
    const calls = { ...hookCalls, interceptors: [track, ...(hookCalls.interceptors ?? [])] };
    const dispatch = (call: Call): void => {
      if (call.transfer) (call.message as TaskMessage).transfer = true;
      this.endpoint.caller.dispatch(call);
    };
    try {
      await hook(createRemote(dispatch, calls), this.worker.slot);
      while (made.length > 0) await Promise.allSettled(made.splice(0));
    } finally {
      hasEnded = true;
    }
  }

  private async prepare(): Promise<void> {
    const { worker, host } = this;
    const isWaited = (): boolean => worker.state === 'preparing' && !this.endpoint.sender.ended;
    this.scheduler.loaded(worker);
    try {
      if (host.settings.setup) await this.run(host.settings.setup);
    } catch (error) {
      if (!isWaited()) return;
      this.scheduler.failedToStart(worker, error);
      this.close();
    }
    if (isWaited()) host.prepared(worker);
  }

  private get isStarting(): boolean {
    return this.worker.state === 'starting' || this.worker.state === 'preparing';
  }

  private noticed(notice: Notice): true {
    const { worker, scheduler } = this;
    if (notice.pool === 'loaded') {
      if (notice.heapLimitMb !== undefined) warnOfHeapLimit(this.host.settings, notice.heapLimitMb);
      if (!notice.hasCodec) this.endpoint.caller.unknownClassAdvice = CODEC_ADVICE;
      if (worker.state === 'starting') this.prepare();
    } else if (notice.pool === 'loadFailed') {
      if (this.isStarting) this.host.loadFailed(worker, notice);
      this.close();
    } else if (notice.pool === 'crashing') {
      this.fate ??= { how: `failed: ${reasonOf(notice.error)}`, cause: notice.error };
    } else {
      const task = this.taskOf(notice.id);
      if (task === undefined) return true;
      if (notice.pool === 'skipped') scheduler.skipped(task);
      else if (notice.pool === 'stopping') this.stopping.get(task)?.heard(notice.isWatching);
      else if (!task.call.isOpen) scheduler.finished(task);
    }
    return true;
  }

  /** An answer to a cancelled task shows that its handler has ended. A stream's `fail` does not: the source may run on. */
  private handled(kind: keyof Messages | undefined, message: unknown): void {
    if (this.stopping.size === 0 || (kind !== 'return' && kind !== 'throw' && kind !== 'fail')) return;
    const task = this.taskOf((message as Record<string, number>)[kind]);
    if (task && !task.call.isOpen && !(kind === 'fail' && task.call.isStream)) this.scheduler.finished(task);
  }

  private taskOf(id: number): Task<Call> | undefined {
    return this.worker.tasks.find(({ call }) => call.id === id);
  }

  private stopWatching(): void {
    for (const watch of this.stopping.values()) watch.stop();
  }

  private async ended(error: CablegramError | undefined): Promise<void> {
    const { worker, scheduler, spawned, isStarting } = this;
    const { kind, module } = this.host.settings;
    this.stopWatching();
    if (!isStarting) scheduler.lost(worker, true);
    const { how, cause, wasInterrupted } = await this.exit(error);
    const failure = (what: string): CablegramError => new CablegramError('CLOSED', what, cause ? { cause } : {});
    const during = worker.state === 'preparing' ? 'during setup' : `while loading ${quote(module, 200)}`;
    if (wasInterrupted && worker.state === 'starting') this.host.interrupted(worker);
    if (this.isStarting) scheduler.failedToStart(worker, failure(`The worker ${how}, ${during}`));
    // A process has printed its error. A thread's would otherwise be seen by nobody.
    const isUnseen = kind === 'thread' && !isStarting && !worker.tasks.some(({ call }) => call.isOpen);
    if (isUnseen && cause instanceof Error) warn(`A pool's worker ${how}`, cause);
    spawned.claims?.close();
    scheduler.exited(worker, (call) => failure(`The worker that ran ${call.name} ${how}`));
  }

  /** Waits for the exit of a worker whose channel has ended, and kills one that lingers. */
  private async exit(error: CablegramError | undefined): Promise<Exit> {
    let isBroken = false;
    this.exitTimer?.stop();
    const timer = Watchdog.deadline(EXIT_MS, () => {
      isBroken = true;
      this.spawned.kill();
    });
    const exit = await this.spawned.exited;
    timer.stop();
    const broke = error && (isBroken || error.code !== 'CLOSED');
    return this.fate ?? (broke ? { how: `lost its channel: ${error.message}`, cause: error } : exit);
  }
}
