import { Watchdog } from '../src/channel/timers.ts';
import type { Call } from '../src/rpc/call.ts';
import type { PoolWorker, Task } from './states.ts';

/** A cancelled task has this long to end, or to show that its worker is not stuck. */
const STOP_MS = 100;
/** One that can notice its cancellation has longer for that, since a busy machine may be all that holds it up, */
const NOTICE_MS = 500;
/** and this long in all to tidy up. */
const TIDY_MS = 1000;

interface Verdicts {
  /** The worker is to take no more tasks, and to be asked again whether it is stuck. */
  spareOthers(): void;
  giveUp(): void;
}

/** Decides how long the handler of a task that has its outcome may go on. */
export class StopTimer {
  private readonly timer = new Watchdog(STOP_MS, () => this.check());
  private waited = 0;
  private graceLeft: number;
  /** The worker has answered the last cancellation. */
  private isHeard = false;
  private canNotice: boolean;

  constructor(
    private readonly task: Task<Call>,
    private readonly worker: PoolWorker<Call>,
    private readonly pool: { readonly isClosing: boolean },
    private readonly verdicts: Verdicts,
  ) {
    this.graceLeft = task.graceMs;
    this.canNotice = task.call.canNoticeCancel;
  }

  /** `isWatching` says that the handler has asked for its call's signal. */
  heard(isWatching: boolean): void {
    this.isHeard = true;
    this.canNotice ||= isWatching;
  }

  stop(): void {
    this.timer.stop();
  }

  private check(): void {
    this.waited += STOP_MS;
    this.graceLeft -= STOP_MS;
    const { waited, isHeard } = this;
    if (this.graceLeft > 0 && !this.pool.isClosing) {
      // Nobody wants the task's result, so it does not keep the program alive.
      if (waited >= TIDY_MS) this.timer.unref();
      return;
    }
    const hasOthers = this.worker.tasks.some(({ state }) => state === 'running');
    const mayBeTidying = this.canNotice && (isHeard || waited < NOTICE_MS);
    const isPatient = hasOthers || this.task.call.outcome !== 'cancelled' || mayBeTidying;
    if (isPatient && waited < TIDY_MS) return;
    if (hasOthers && isHeard) {
      // The other tasks are spared for as long as the worker answers.
      this.waited = 0;
      this.isHeard = false;
      this.verdicts.spareOthers();
    } else {
      this.verdicts.giveUp();
    }
  }
}
