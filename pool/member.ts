import { CALLS_REVISION, type Messages } from '../protocol/calls.ts';
import { CablegramError, quote, reasonOf } from '../protocol/errors.ts';
import { ignore } from '../src/channel/promises.ts';
import { Watchdog } from '../src/channel/timers.ts';
import type { Outcome } from '../src/rpc/call.ts';
import { Endpoint } from '../src/rpc/endpoint.ts';
import { MAX_CLAIMS } from './claims.ts';
import type { Notice } from './messages.ts';
import type { PoolSettings } from './options.ts';
import type { Exit, Spawned } from './spawn.ts';
import type { Task, TaskOwner } from './task.ts';
import { warnOfHeapLimit } from './warnings.ts';

/** A task that is answered within this time shows that sending the next ones ahead would pay. */
const QUICK_MS = 1;
const MAX_AHEAD = 256;
/** Bounds what one batch adds to a worker's memory, and what has to be sent again after a recall. */
const MAX_BATCH_BYTES = 256 * 1024;
/** A cancelled task has this long to end, or to show that its worker is not stuck. */
const STOP_MS = 100;
/** One that can notice its cancellation has longer for that, since a busy machine may be all that holds it up, */
const NOTICE_MS = 500;
/** and this long in all to tidy up. */
const TIDY_MS = 1000;
/** How long a worker may take to exit once its channel has closed. */
const EXIT_MS = 2000;

const CODEC_ADVICE = "The pool's module must export the codec, as `codec`. ";

export interface MemberEvents {
  loaded(): void;
  /** The worker takes no more tasks. `loadFailure` is present if it never took any. */
  left(member: Member, loadFailure?: { error: unknown }): void;
  /** It may have room for more tasks. */
  freed(): void;
  /** These tasks have not started, and never will in this worker. */
  returned(tasks: Task[]): void;
  exited(member: Member): void;
}

/** The pool's end of one worker: the tasks that it was sent, and its life. */
export class Member implements TaskOwner {
  state: 'starting' | 'ready' | 'leaving' = 'starting';
  /** When it last began or finished a task. */
  lastActive = performance.now();
  /** The tasks that it has finished with. */
  progress = 0;

  private readonly caller: Endpoint['caller'];
  private readonly sender: Endpoint['sender'];
  private readonly spawned: Spawned;
  private readonly settings: PoolSettings;
  private readonly events: MemberEvents;
  /** In the order sent. The first `concurrency` are running, and the rest wait inside the worker. */
  private readonly tasks: Task[] = [];
  /** How many may wait there. It grows while tasks are quick. */
  private window = 0;
  private lastId = 0;
  /** Cancelled tasks whose handlers may be running, and whether the worker has answered the last cancellation. */
  private readonly stopping = new Map<Task, { timer: Watchdog; isHeard: boolean }>();
  /** Why the worker ends, if more is known than its exit tells. */
  private fate: Exit | undefined;
  private exitTimer: Watchdog | undefined;

  constructor(spawned: Spawned, settings: PoolSettings, events: MemberEvents) {
    const { caller, sender } = new Endpoint(
      spawned.channel,
      { maxCalls: Infinity, peerRevision: CALLS_REVISION },
      { handled: (kind, message) => this.handled(kind, message), ended: (error) => this.end(error) },
    );
    this.caller = caller;
    this.sender = sender;
    this.spawned = spawned;
    this.settings = settings;
    this.events = events;
    // The channel normally ends by itself, after the last answers. A process that inherited its pipe can prevent that.
    spawned.exited.then(() => {
      this.exitTimer?.stop();
      if (!this.sender.ended) this.exitTimer = Watchdog.deadline(TIDY_MS, () => spawned.channel.abort());
    });
  }

  get running(): number {
    return Math.min(this.tasks.length, this.settings.concurrency);
  }

  get ahead(): number {
    return this.tasks.length - this.running;
  }

  /** Tasks are sent ahead in batches, when half of those before have been done. */
  get wantsAhead(): boolean {
    return this.window > 0 && 2 * this.ahead < this.window && this.state === 'ready' && this.tasks[0]?.isPlain === true;
  }

  get sentBytes(): number {
    return this.sender.channel.sentBytes ?? 0;
  }

  run(task: Task): void {
    if (this.tasks.length === 0) this.lastActive = performance.now();
    if (this.tasks.push(task) <= this.settings.concurrency) task.call.startTimer();
    task.worker = this;
    this.caller.send(task.call);
    this.lastId = task.id;
    if (task.id >= MAX_CLAIMS) this.retire();
  }

  /** Sends plain tasks to wait inside the worker, which spares it a round trip for each. */
  runAhead(take: () => Task | undefined): void {
    const limit = this.sentBytes + MAX_BATCH_BYTES;
    while (this.ahead < this.window && this.state === 'ready') {
      const task = take();
      if (task === undefined) break;
      this.run(task);
      if (this.sentBytes > limit) this.window = this.ahead >> 1;
    }
    this.sender.flush();
  }

  /** Takes back the tasks that have not started. */
  recall(mayReturn: (task: Task) => boolean = () => true): void {
    this.window = 0;
    const claimed = this.spawned.claims?.recall(this.lastId) ?? Infinity;
    this.giveBack(this.tasks.filter((task) => task.id > claimed && task.canResend && mayReturn(task)));
  }

  settled(task: Task, outcome: Outcome): void {
    if (outcome === 'succeeded' || outcome === 'failed') this.release(task);
    else if (this.tasks.indexOf(task) < this.settings.concurrency) this.awaitStop(task);
  }

  /** Ends the worker gracefully when its tasks have ended. */
  retire(): void {
    if (this.state === 'starting') this.kill('was ended');
    this.leave();
    if (this.tasks.length > 0 || this.exitTimer || this.fate) return;
    this.spawned.channel.close().catch(ignore);
    this.exitTimer = Watchdog.deadline(EXIT_MS, this.spawned.kill);
  }

  kill(how: string): void {
    if (this.fate) return;
    this.fate = { how, cause: undefined };
    this.leave();
    if (!this.sender.ended) this.recall();
    this.spawned.kill();
  }

  /** Its tasks that have no outcome yet. */
  openTasks(): Task[] {
    return this.tasks.filter((task) => task.isOpen);
  }

  private handled(kind: keyof Messages | undefined, message: unknown): undefined {
    if (kind === undefined) return this.noticed(message as Notice);
    if (this.stopping.size > 0 && (kind === 'return' || kind === 'throw' || kind === 'fail')) {
      // The answer crossed the cancellation.
      const id = (message as Record<string, number>)[kind];
      for (const task of this.stopping.keys()) if (task.id === id) this.release(task);
    }
  }

  private async end(error: CablegramError | undefined): Promise<void> {
    const wasStarting = this.state === 'starting';
    if (!wasStarting) this.leave();
    let isBroken = false;
    this.exitTimer?.stop();
    const timer = Watchdog.deadline(EXIT_MS, () => {
      isBroken = true;
      this.spawned.kill();
    });
    const exit = await this.spawned.exited;
    timer.stop();
    const broke = error && (isBroken || error.code !== 'CLOSED');
    const { how, cause } = this.fate ?? (broke ? { how: `lost its channel: ${error.message}`, cause: error } : exit);
    const failure = (what: string): CablegramError => new CablegramError('CLOSED', what, cause ? { cause } : {});
    if (wasStarting)
      this.leave({ error: failure(`The worker ${how}, while loading ${quote(this.settings.module, 200)}`) });
    this.recall((task) => {
      if (task !== this.tasks[0] || this.fate) return true;
      const isFirstTime = !task.sawCrash;
      task.sawCrash = true;
      return isFirstTime;
    });
    for (const { timer } of this.stopping.values()) timer.stop();
    // A process has printed its error. A thread's would otherwise be seen by nobody.
    if (this.settings.kind === 'thread' && cause instanceof Error && !wasStarting && this.openTasks().length === 0) {
      process.emitWarning(`A pool's worker ${how}`, { type: 'CablegramWarning', detail: cause.stack });
    }
    for (const task of this.tasks.splice(0)) {
      task.worker = undefined;
      if (task.isOpen) task.call.fail(failure(`The worker that ran ${task.call.name} ${how}`));
    }
    this.spawned.claims?.close();
    this.events.exited(this);
  }

  private noticed(notice: Notice): undefined {
    if (notice.pool === 'ready') {
      if (this.state !== 'starting') return;
      this.state = 'ready';
      if (notice.heapLimitMb !== undefined) warnOfHeapLimit(this.settings, notice.heapLimitMb);
      if (!notice.hasCodec) this.caller.unknownClassAdvice = CODEC_ADVICE;
      this.lastActive = performance.now();
      this.events.loaded();
    } else if ('error' in notice) {
      const { error } = notice;
      if (notice.pool === 'crashing') this.fate ??= { how: `failed: ${reasonOf(error)}`, cause: error };
      this.leave(this.state === 'starting' ? { error } : undefined);
      this.retire();
    } else {
      const task = this.tasks.find(({ id }) => id === notice.id);
      if (task === undefined) return;
      const stop = this.stopping.get(task);
      if (notice.pool === 'stopped') this.release(task);
      else if (notice.pool === 'skipped' && task.canResend) this.giveBack([task]);
      else if (stop) stop.isHeard = true;
    }
  }

  private leave(loadFailure?: { error: unknown }): void {
    if (this.state === 'leaving') return;
    this.state = 'leaving';
    this.events.left(this, loadFailure);
  }

  /** The worker has finished with a task. */
  private release(task: Task): void {
    const now = performance.now();
    const isQuick = now - this.lastActive < QUICK_MS && this.settings.concurrency === 1 && this.spawned.claims;
    this.window = isQuick ? Math.min(this.window + 1, MAX_AHEAD) : this.window >> 1;
    this.lastActive = now;
    this.progress++;
    this.remove(task);
    if (this.state === 'leaving') this.retire();
    this.events.freed();
  }

  private giveBack(tasks: Task[]): void {
    if (tasks.length === 0) return;
    // From the last, so that none of them is taken for started when the one before it goes.
    for (let i = tasks.length - 1; i >= 0; i--) {
      tasks[i].call.detach();
      this.remove(tasks[i]);
    }
    if (this.state === 'leaving' && !this.sender.ended) this.retire();
    this.events.returned(tasks);
  }

  private remove(task: Task): void {
    const { tasks, stopping } = this;
    const { concurrency } = this.settings;
    const at = tasks.indexOf(task);
    if (at === 0) tasks.shift();
    else tasks.splice(at, 1);
    task.worker = undefined;
    if (stopping.size > 0) {
      stopping.get(task)?.timer.stop();
      stopping.delete(task);
    }
    if (at >= concurrency || tasks.length < concurrency) return;
    const started = tasks[concurrency - 1];
    if (started.isOpen) started.call.startTimer();
    else this.awaitStop(started);
  }

  /** Replaces the worker unless the handler of a cancelled task ends soon. */
  private awaitStop(task: Task): void {
    if (this.fate || this.sender.ended) return;
    let waited = 0;
    const check = (): void => {
      waited += STOP_MS;
      const hasOthers = this.tasks.some((other, at) => other.isOpen && at < this.settings.concurrency);
      const mayBeTidying = task.call.canNoticeCancel && (stop.isHeard || waited < NOTICE_MS);
      const isPatient = hasOthers || task.call.outcome === 'left' || mayBeTidying;
      if (isPatient && waited < TIDY_MS) return;
      if (hasOthers && stop.isHeard) {
        // The other tasks are spared for as long as the worker answers.
        this.leave();
        waited = 0;
        stop.isHeard = false;
        this.sender.sendControl({ cancel: task.id });
      } else {
        this.kill(`was ended, to stop a call of ${task.call.name} that had been cancelled or had timed out`);
      }
    };
    const stop = { timer: new Watchdog(STOP_MS, check), isHeard: false };
    this.stopping.set(task, stop);
  }
}
