import { CablegramError, quote, reasonOf } from '../protocol/errors.ts';
import { type Deferred, DONE, deferred, quiet } from '../src/channel/promises.ts';
import type { Call, Outcome } from '../src/rpc/call.ts';
import { Member, type MemberEvents } from './member.ts';
import type { TaskMessage } from './messages.ts';
import type { PoolSettings } from './options.ts';
import { endWithProgram } from './program-end.ts';
import { spawn } from './spawn.ts';
import { Task, type TaskOwner, TaskQueue } from './task.ts';

/** How often tasks that were sent ahead are checked, and taken back if they are held up. */
const RECALL_MS = 4;
/** After a worker has failed to load the module, no other is started for this long. */
const RETRY_MS = 1000;
const MAX_RESENT_BYTES = 2 ** 20;
const MAX_DELAY = 2 ** 31 - 1;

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

const isObject = (value: unknown): boolean => typeof value === 'object' && value !== null;

/** Keeps the queue, gives its tasks to workers, and starts and ends those. */
export class Scheduler implements TaskOwner, MemberEvents {
  private readonly settings: PoolSettings;
  private readonly queue = new TaskQueue();
  /** Those that take tasks or soon will, oldest first, so that the youngest are left to go idle. */
  private members: Member[] = [];
  /** Those and the ones that are leaving. */
  private readonly alive = new Set<Member>();
  /** The tasks without an outcome. */
  private pending = 0;
  private completed = 0;
  private failed = 0;
  private isDispatching = false;
  private loadFailure: { error: unknown; until: number } | undefined;
  private hasLoaded = false;
  private loading: Deferred | undefined;
  private closing: Deferred | undefined;
  private room: Deferred | undefined;
  private lastRoomWaiter = DONE;
  /** Runs while there are workers. It ends the idle ones, and keeps the program alive while there is work. */
  private sweeper: NodeJS.Timeout | undefined;
  private recaller: NodeJS.Timeout | undefined;
  private forget: (() => void) | undefined;

  constructor(settings: PoolSettings) {
    this.settings = settings;
  }

  get stats(): PoolStats {
    const { members, pending, completed, failed } = this;
    let running = 0;
    for (const member of this.alive) running += Math.min(member.running, member.openTasks().length);
    const idle = members.filter((member) => member.state === 'ready' && member.running === 0).length;
    return { workers: members.length, idle, running, queued: pending - running, completed, failed };
  }

  readonly call = (call: Call): void => {
    const task = new Task(call, this);
    if (call.transfer) (call.message as TaskMessage).transfer = true;
    const isFull = this.isFull;
    if (++this.pending === 1) this.sweeper?.ref();
    try {
      call.watchArguments(this.settings.codec);
      if (!call.isOpen) return;
      if (this.closing) throw new CablegramError('CLOSED', `Cannot call ${task.call.name}: the pool is closed`);
      if (isFull) {
        const advice = 'await waitForRoom() before each call, or raise maxQueue';
        throw new CablegramError('LIMIT', `Cannot call ${task.call.name}: the pool's queue is full; ${advice}`);
      }
      const member = this.queue.first ? undefined : this.freeMember();
      if (member) {
        this.runAtOnce(member, task);
        return;
      }
      this.keepArguments(task);
    } catch (error) {
      task.call.fail(error);
      return;
    }
    this.queue.push(task);
    this.dispatch();
  };

  ready(): Promise<void> {
    if (this.hasLoaded) return DONE;
    if (this.closing) return quiet(Promise.reject(new CablegramError('CLOSED', 'The pool is closed')));
    this.loading ??= deferred();
    const { promise } = this.loading;
    this.dispatch();
    this.update();
    return promise;
  }

  /** One waiter at a time, so that each has made its call before the next looks for room. */
  waitForRoom(): Promise<void> {
    this.lastRoomWaiter = this.lastRoomWaiter.then(async () => {
      while (this.isFull && !this.closing) {
        this.room = deferred();
        await this.room.promise;
      }
    });
    return this.lastRoomWaiter;
  }

  close(): Promise<void> {
    this.closing ??= deferred();
    this.room?.resolve();
    this.update();
    return this.closing.promise;
  }

  abort(reason: unknown): Promise<void> {
    const message = reason === undefined ? 'The pool was aborted' : `The pool was aborted: ${reasonOf(reason)}`;
    const error = new CablegramError('CLOSED', message, reason === undefined ? {} : { cause: reason });
    this.closing ??= deferred();
    this.failWaiting(error, true);
    for (const member of this.alive) {
      for (const task of member.openTasks()) task.call.failQuietly(error);
      member.kill('was ended');
    }
    return this.close();
  }

  settled(task: Task, outcome: Outcome): void {
    this.pending--;
    if (outcome === 'succeeded' || outcome === 'left') this.completed++;
    else this.failed++;
    task.worker?.settled(task, outcome);
    this.room?.resolve();
    this.room = undefined;
    if (this.pending === 0) this.update();
  }

  loaded(): void {
    this.hasLoaded = true;
    this.loading?.resolve();
    this.loading = undefined;
    this.dispatch();
    this.update();
  }

  left(member: Member | undefined, loadFailure?: { error: unknown }): void {
    this.members = this.members.filter((other) => other !== member);
    if (loadFailure) this.loadFailure = { ...loadFailure, until: performance.now() + RETRY_MS };
    this.dispatch();
    this.update();
  }

  freed(): void {
    this.dispatch();
  }

  returned(tasks: Task[]): void {
    for (let i = tasks.length - 1; i >= 0; i--) this.queue.unshift(tasks[i]);
    this.dispatch();
  }

  exited(member: Member): void {
    this.alive.delete(member);
    this.update();
  }

  /** As with any call, what is sent is what the arguments were when it was made. */
  private keepArguments(task: Task): void {
    const { call } = task;
    const { borrow, codec, kind } = this.settings;
    if (call.transfer) return;
    if (!borrow && call.message.args.some(isObject)) call.pack(codec, kind === 'thread');
    task.canResend = true;
  }

  /** The copy is needed only if the worker never starts the task, so it is made while that works, and only if it is cheap. */
  private runAtOnce(member: Member, task: Task): void {
    const before = member.sentBytes;
    member.run(task);
    if (member.sentBytes - before > MAX_RESENT_BYTES && !this.settings.borrow) return;
    try {
      this.keepArguments(task);
    } catch {
      // It has been sent, and shares its worker's fate.
    }
  }

  private get isFull(): boolean {
    const { size, concurrency, maxQueue } = this.settings;
    return this.pending >= size * concurrency + maxQueue;
  }

  /** The worker with the fewest tasks, if it has room. A busy one is passed over while another could be started. */
  private freeMember(): Member | undefined {
    const { concurrency, size } = this.settings;
    let best: Member | undefined;
    let isStarting = false;
    for (const member of this.members) {
      if (member.state !== 'ready') isStarting = true;
      else if (member.running === 0) return member;
      else if (member.running < (best?.running ?? concurrency)) best = member;
    }
    return best && (isStarting || (this.members.length < size && !this.isBackingOff)) ? undefined : best;
  }

  private get isBackingOff(): boolean {
    return this.loadFailure !== undefined && performance.now() < this.loadFailure.until;
  }

  private dispatch(): void {
    // Sending a task can end it, and starting a worker can fail, which both lead here.
    if (this.isDispatching) return;
    this.isDispatching = true;
    const { queue } = this;
    for (let task = queue.first; task; task = queue.first) {
      const member = this.freeMember();
      if (member === undefined) break;
      queue.shift();
      member.run(task);
    }
    if (queue.first || this.loading) {
      if (this.members.length < this.settings.size) this.grow();
      for (const member of this.members) {
        // A worker with more in hand than is waiting here can wait for a larger batch.
        if (!member.wantsAhead || member.ahead >= queue.length || !queue.first?.isPlain) continue;
        member.runAhead(this.takePlain);
        if (this.settings.size > 1) this.recaller ??= this.startRecaller();
      }
    }
    this.isDispatching = false;
  }

  private readonly takePlain = (): Task | undefined => {
    const task = this.queue.first;
    if (!task?.isPlain) return undefined;
    this.queue.shift();
    return task;
  };

  /** Starts a worker for each waiting task that has none starting for it. */
  private grow(): void {
    let wanted = this.loading && this.members.length === 0 ? 1 : 0;
    wanted = Math.max(wanted, this.queue.countUpTo(this.settings.size));
    for (const member of this.members) if (member.state === 'starting') wanted--;
    for (; wanted > 0 && this.members.length < this.settings.size && !this.isBackingOff; wanted--) this.start();
    if (this.members.length === 0 && this.loadFailure) this.failWaiting(this.loadFailure.error, false);
  }

  private start(): void {
    const { settings } = this;
    try {
      const member = new Member(spawn(settings), settings, this);
      this.members.push(member);
      this.alive.add(member);
      this.update();
    } catch (cause) {
      const isOption = /INVALID/.test(String((cause as NodeJS.ErrnoException).code));
      const message = `Cannot start a worker for ${quote(settings.module, 200)}: ${reasonOf(cause)}`;
      this.left(undefined, { error: new CablegramError(isOption ? 'BAD_OPTION' : 'IO', message, { cause }) });
    }
  }

  private failWaiting(error: unknown, quietly: boolean): void {
    this.loading?.reject(error);
    this.loading = undefined;
    for (let task = this.queue.first; task; task = this.queue.first) {
      if (quietly) task.call.quieten();
      task.call.fail(error);
    }
  }

  /** Takes tasks back from a worker that has met a long one, or that has them waiting while another is free. */
  private startRecaller(): NodeJS.Timeout {
    const seen = new Map<Member, number>();
    return setInterval(() => {
      const holders = [...this.alive].filter((member) => member.ahead > 0);
      for (const member of holders) {
        const isAnyFree = this.members.length < this.settings.size || this.freeMember() !== undefined;
        if (isAnyFree || seen.get(member) === member.progress) member.recall();
        seen.set(member, member.progress);
      }
      if (holders.length > 0) return;
      clearInterval(this.recaller);
      this.recaller = undefined;
    }, RECALL_MS).unref();
  }

  private retireIdle(idleMs: number): void {
    const now = performance.now();
    for (const member of this.members) {
      if (member.state === 'ready' && member.running === 0 && now - member.lastActive >= idleMs) member.retire();
    }
  }

  /** Sets what follows from the amount of work and the workers that are alive. */
  private update(): void {
    const hasWork = this.pending > 0 || this.loading !== undefined;
    if (this.closing && !hasWork) for (const member of this.members) member.retire();
    if (this.alive.size === 0) {
      clearInterval(this.sweeper);
      this.forget?.();
      this.sweeper = this.forget = undefined;
      if (!hasWork) this.closing?.resolve();
      return;
    }
    const { idleTimeout } = this.settings;
    this.sweeper ??= setInterval(
      () => this.retireIdle(idleTimeout),
      Math.min(Math.max(idleTimeout / 4, 10), MAX_DELAY),
    );
    this.forget ??= endWithProgram({
      // A graceful end lets out what the workers have printed, and runs their exit handlers.
      idle: () => this.retireIdle(0),
      exit: () => {
        if (this.settings.kind === 'process') for (const member of this.alive) member.kill('was ended');
      },
    });
    if (hasWork || this.alive.size > this.members.length) this.sweeper.ref();
    else this.sweeper.unref();
  }
}
