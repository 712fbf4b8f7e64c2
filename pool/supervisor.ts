// Connects the scheduler to calls, workers, timers and the program's end.
import { CablegramError, quote, reasonOf } from '../protocol/errors.ts';
import { clock } from '../src/channel/clock.ts';
import { type Deferred, DONE, deferred, quiet } from '../src/channel/promises.ts';
import { MAX_DELAY } from '../src/channel/timers.ts';
import type { Call, CallWatcher, Outcome } from '../src/rpc/call.ts';
import type { CallSettings } from '../src/rpc/options.ts';
import { hasStreamArgument, keepArguments } from './arguments.ts';
import { Member, type MemberHost } from './member.ts';
import type { LoadFailure } from './messages.ts';
import type { PoolSettings } from './options.ts';
import { endWithProgram } from './program-end.ts';
import { Scheduler, type SchedulerHost } from './scheduler.ts';
import { spawn } from './spawn.ts';
import { StallWatch } from './stalls.ts';
import { type Pin, type PoolWorker, Task } from './states.ts';

/** How often tasks that were sent ahead are checked, and taken back if they are held up. */
const RECALL_MS = 4;

/** A pool's counts at one moment. */
export interface PoolStats {
  /** The workers that are starting, working or idle. */
  workers: number;
  /** The workers that have loaded the module and have no task. */
  idle: number;
  /** The tasks that are running. */
  running: number;
  /** The tasks that are waiting for a worker. */
  queued: number;
  /** The tasks that have given their result, since the pool was made. */
  completed: number;
  /** The calls that have rejected, for any reason, since the pool was made. */
  failed: number;
}

/** How the calls of one proxy become tasks. */
export interface Route {
  readonly pin: Pin | undefined;
  readonly abortGrace: number;
  /** Each call goes to every worker, so `maxQueue` does not refuse it. */
  readonly isForAll: boolean;
}

class WatchedTask extends Task<Call> implements CallWatcher {
  constructor(
    call: Call,
    readonly route: Route,
    private readonly supervisor: Supervisor,
  ) {
    super(call, route.pin);
  }

  settled(outcome: Outcome, reason: unknown): void {
    this.supervisor.settled(this, outcome, reason);
  }

  streamBegan(): void {
    this.supervisor.stalls.streamBegan();
  }
}

export class Supervisor implements SchedulerHost<Call>, MemberHost {
  readonly scheduler: Scheduler<Call>;
  readonly stalls: StallWatch;
  readonly stubCalls: CallSettings;
  /** What `abort` rejected the tasks with. */
  abortError: CablegramError | undefined;
  private completed = 0;
  private failed = 0;
  private openStubCalls = 0;
  private hasPrepared = false;
  /** Why the module did not load in the first way that workers try. While it is set, they try the second. */
  private firstFailure: LoadFailure | undefined;
  /** The slots whose last start was ended by a signal. */
  private readonly interruptedSlots = new Set<number>();
  private preparing: Deferred | undefined;
  private closing: Deferred | undefined;
  private room: Deferred | undefined;
  private lastRoomWaiter = DONE;
  /** Runs while there are workers. It ends the idle ones, and keeps the program alive while there is work. */
  private sweeper: NodeJS.Timeout | undefined;
  private recaller: NodeJS.Timeout | undefined;
  private forget: (() => void) | undefined;

  constructor(readonly settings: PoolSettings) {
    this.scheduler = new Scheduler(settings, this);
    this.stalls = new StallWatch(this.scheduler);
    const interceptors = [...(settings.calls.interceptors ?? []), this.keepAlive];
    this.stubCalls = { ...settings.calls, interceptors };
  }

  get stats(): PoolStats {
    const { completed, failed } = this;
    const { slots, open } = this.scheduler;
    let running = 0;
    for (const { tasks } of slots.alive) running += tasks.filter(({ state }) => state === 'running').length;
    const workers = slots.holders.filter(({ state }) => state !== 'finishing');
    const idle = workers.filter(({ isIdle }) => isIdle).length;
    return { workers: workers.length, idle, running, queued: open - running, completed, failed };
  }

  /** How many tasks may be running or waiting. */
  get maxOpen(): number {
    const { size, concurrency, maxQueue } = this.settings;
    return size * concurrency + maxQueue;
  }

  /** A call would now be refused with `LIMIT`. */
  get isFull(): boolean {
    return this.scheduler.open >= this.maxOpen && !this.closing;
  }

  /** If it throws, the call fails with that. */
  dispatch(call: Call, route: Route): void {
    const { scheduler, isFull } = this;
    const task = new WatchedTask(call, route, this);
    call.watcher = task;
    scheduler.admit(task);
    if (scheduler.open === 1) this.sweeper?.ref();
    if (this.closing) throw new CablegramError('CLOSED', `Cannot call ${call.name}: the pool is closed`);
    if (isFull && !route.isForAll) {
      const advice = 'await waitForRoom() before each call, or raise maxQueue';
      throw new CablegramError('LIMIT', `Cannot call ${call.name}: the pool's queue is full; ${advice}`);
    }
    keepArguments(task, this.settings, scheduler);
    if (route.isForAll && hasStreamArgument(call)) {
      const why = 'a stream can be read only once; pass its items in an array';
      throw new CablegramError('UNSUPPORTED_VALUE', `Cannot call ${call.name} on every worker: ${why}`);
    }
    if (call.isOpen) scheduler.submit(task);
  }

  settled(task: WatchedTask, outcome: Outcome, reason: unknown): void {
    const { call } = task;
    if (outcome === 'succeeded' || outcome === 'left') this.completed++;
    else this.failed++;
    const isAborted = outcome === 'cancelled' && !(reason instanceof CablegramError && reason.code === 'TIMEOUT');
    if (isAborted || outcome === 'left')
      task.graceMs = Math.min(task.route.abortGrace, call.settings.timeout ?? Infinity);
    this.scheduler.settled(task, outcome === 'failed' ? call.isStream : outcome !== 'succeeded');
    this.room?.resolve();
    this.room = undefined;
  }

  ready(): Promise<void> {
    if (this.hasPrepared) return DONE;
    if (this.closing) return quiet(Promise.reject(new CablegramError('CLOSED', 'The pool is closed')));
    this.preparing ??= deferred();
    const { promise } = this.preparing;
    this.scheduler.warmUp();
    return promise;
  }

  /** One waiter at a time, so that each has made its call before the next looks for room. */
  waitForRoom(): Promise<void> {
    this.lastRoomWaiter = this.lastRoomWaiter.then(async () => {
      while (this.isFull) {
        this.room = deferred();
        await this.room.promise;
      }
    });
    return this.lastRoomWaiter;
  }

  close(): Promise<void> {
    this.closing ??= deferred();
    this.room?.resolve();
    this.scheduler.close();
    return this.closing.promise;
  }

  abort(reason: unknown): Promise<void> {
    const message = reason === undefined ? 'The pool was aborted' : `The pool was aborted: ${reasonOf(reason)}`;
    const error = new CablegramError('CLOSED', message, reason === undefined ? {} : { cause: reason });
    this.abortError ??= error;
    this.closing ??= deferred();
    this.cannotStart(error);
    this.scheduler.abort((call) => call.failQuietly(error));
    return this.close();
  }

  // What the members tell it.

  prepared(worker: PoolWorker<Call>): void {
    this.hasPrepared = true;
    this.interruptedSlots.delete(worker.slot);
    this.preparing?.resolve();
    this.preparing = undefined;
    this.scheduler.prepared(worker);
  }

  loadFailed(worker: PoolWorker<Call>, failure: LoadFailure): void {
    const first = this.firstFailure;
    this.firstFailure = failure.canTryAgain ? failure : undefined;
    if (failure.canTryAgain) this.scheduler.lost(worker, false);
    // tsx takes more of the language than Node does, so its complaint is the true one.
    else this.scheduler.failedToStart(worker, (first?.usedTsx ? first : failure).error);
  }

  /** It is simply replaced. The second time in a row is a failure to start, since the module may be the cause. */
  interrupted(worker: PoolWorker<Call>): void {
    if (this.interruptedSlots.has(worker.slot)) return;
    this.interruptedSlots.add(worker.slot);
    this.scheduler.lost(worker, false);
  }

  // The methods that the scheduler calls.

  now(): number {
    return clock.read();
  }

  start(worker: PoolWorker<Call>): Member {
    try {
      return new Member(worker, spawn(this.settings, this.firstFailure !== undefined), this);
    } catch (cause) {
      const isOption = /INVALID/.test(String((cause as NodeJS.ErrnoException).code));
      const message = `Cannot start a worker for ${quote(this.settings.module, 200)}: ${reasonOf(cause)}`;
      throw new CablegramError(isOption ? 'BAD_OPTION' : 'IO', message, { cause });
    }
  }

  cannotStart(error: unknown): void {
    this.preparing?.reject(error);
    this.preparing = undefined;
  }

  sentAhead(): void {
    this.recaller ??= setInterval(() => {
      if (this.scheduler.rebalance()) return;
      clearInterval(this.recaller);
      this.recaller = undefined;
    }, RECALL_MS).unref();
  }

  /** Called when the open tasks or the workers have changed, to update what depends on them. */
  changed(): void {
    const { scheduler, settings } = this;
    const { alive } = scheduler.slots;
    let isBusy = scheduler.open > 0 || scheduler.wantsWorker;
    if (alive.size === 0) {
      clearInterval(this.sweeper);
      this.forget?.();
      this.sweeper = this.forget = undefined;
      if (!isBusy) this.closing?.resolve();
      return;
    }
    this.sweeper ??= setInterval(() => this.sweep(), Math.min(Math.max(settings.idleTimeout / 4, 10), MAX_DELAY));
    this.forget ??= endWithProgram({
      // A graceful end runs `teardown` and the workers' exit handlers.
      idle: () => scheduler.retireIdle(),
      exit: () => {
        if (settings.kind === 'process') for (const { control } of alive) control.kill();
      },
    });
    for (const { state } of alive) isBusy ||= state !== 'starting' && state !== 'ready';
    if (isBusy || this.closing || this.openStubCalls > 0) this.sweeper.ref();
    else this.sweeper.unref();
  }

  private sweep(): void {
    const before = this.now() - this.settings.idleTimeout;
    this.scheduler.retireIdle(({ lastActive, control }) => lastActive <= before && !(control as Member).isInUse);
  }

  /** A call on a remote object is no task, but the program must not end before its answer. */
  private readonly keepAlive = async (_: unknown, next: () => Promise<unknown>): Promise<unknown> => {
    this.openStubCalls++;
    this.changed();
    try {
      return await next();
    } finally {
      this.openStubCalls--;
      this.changed();
    }
  };
}
