// A stream keeps its worker while its reader pauses. If that reader waits for a queued task, nothing will ever move again.
// So while all the workers that a task could use are kept in this way, its timeout runs although it is queued.
import { CablegramError } from '../protocol/errors.ts';
import type { Call } from '../src/rpc/call.ts';
import type { Scheduler } from './scheduler.ts';
import type { PoolWorker, Task } from './states.ts';

const CHECK_MS = 100;

export class StallWatch {
  private timer: NodeJS.Timeout | undefined;
  /** For each open stream, the items that its reader had taken at the last check. */
  private taken = new Map<Call, number>();
  /** For how many ms each task has been held up. */
  private heldUp = new Map<Task<Call>, number>();

  constructor(private readonly scheduler: Scheduler<Call>) {}

  streamBegan(): void {
    this.timer ??= setInterval(() => this.check(), CHECK_MS).unref();
  }

  private check(): void {
    const { scheduler, heldUp } = this;
    const isUnread = ({ call }: Task<Call>): boolean =>
      call.isOpen && call.isStream && !call.isWaiting && call.stream?.taken === this.taken.get(call);
    const isKept = ({ tasks, running }: PoolWorker<Call>): boolean => tasks.slice(0, running).every(isUnread);
    this.heldUp = new Map();
    for (const task of scheduler.waitingFor(isKept))
      if (task.call.settings.timeout !== undefined) this.heldUp.set(task, (heldUp.get(task) ?? -CHECK_MS) + CHECK_MS);

    const calls = [...scheduler.slots.alive].flatMap(({ tasks }) => tasks.map(({ call }) => call));
    this.taken = new Map(calls.flatMap((call) => (call.stream ? [[call, call.stream.taken]] : [])));
    if (this.taken.size === 0) {
      clearInterval(this.timer);
      this.timer = undefined;
    }
    // One at a time, since its failure may end the streams that it was given, and so free a worker for the rest.
    for (const [{ call }, ms] of this.heldUp) {
      if (ms < (call.settings.timeout as number)) continue;
      const why =
        "the workers are kept by streams that nobody reads; raise the pool's size or concurrentTasksPerWorker";
      call.cancel(
        new CablegramError('TIMEOUT', `${call.name} got no worker within ${call.settings.timeout} ms: ${why}`),
      );
      if (call.hasLive) break;
    }
  }
}
