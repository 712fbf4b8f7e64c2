import type { Pin, PoolWorker, TaskCall } from './states.ts';

/** After a worker has failed to start, no other is started for this long. */
const RETRY_MS = 1000;

export interface Capacity {
  /** The number of slots. */
  readonly size: number;
  /** How many tasks a worker runs at once, */
  readonly concurrency: number;
  /** and how many in its life. */
  readonly maxTasks: number;
}

/** A pool's workers. Each slot has at most one that takes tasks, and a worker's replacement gets its slot and so its keys. */
export class Slots<Call extends TaskCall> {
  /** The workers that hold a slot, oldest first, so that the youngest are left to go idle. A change makes a new array. */
  holders: readonly PoolWorker<Call>[] = [];
  /** Those, and the ones that are leaving. */
  readonly alive = new Set<PoolWorker<Call>>();
  /** Why the last worker that failed to start did so. */
  failure: { error: unknown; until: number } | undefined;

  constructor(
    private readonly capacity: Capacity,
    private readonly clock: { now(): number },
  ) {}

  add(worker: PoolWorker<Call>): void {
    this.holders = [...this.holders, worker];
    this.alive.add(worker);
  }

  vacate(worker: PoolWorker<Call>): void {
    this.holders = this.holders.filter((other) => other !== worker);
  }

  backOff(error: unknown): void {
    this.failure = { error, until: this.clock.now() + RETRY_MS };
  }

  /** Whether a task with this key, if sent to `worker`, would start only when those before it allow that. */
  isKeyFree({ key, mayOverlap }: Pin, worker: PoolWorker<Call>): boolean {
    const isSerial = this.capacity.concurrency === 1;
    if (isSerial && this.alive.size === this.holders.length) return true;
    for (const other of this.alive) {
      if (other.slot !== worker.slot || (other === worker && (isSerial || mayOverlap))) continue;
      // A thread that was killed inside a native call may take long to exit, and runs nothing more.
      if (other.tasks.some(({ pin, call }) => pin?.key === key && (call.isOpen || other.state !== 'ending')))
        return false;
    }
    return true;
  }

  /** The worker with the fewest tasks, if it has room. A busy one is passed over while another could be started. */
  freeWorker(): PoolWorker<Call> | undefined {
    let best: PoolWorker<Call> | undefined;
    let isStarting = false;
    for (const worker of this.holders) {
      if (worker.state === 'starting' || worker.state === 'preparing') isStarting = true;
      else if (!this.hasRoom(worker)) continue;
      else if (worker.running === 0) return worker;
      else if (best === undefined || worker.running < best.running) best = worker;
    }
    return best && (isStarting || (this.holders.length < this.capacity.size && !this.isBackingOff)) ? undefined : best;
  }

  hasRoom(worker: PoolWorker<Call>): boolean {
    return worker.running < this.capacity.concurrency && worker.quota > 0 && worker.state === 'ready';
  }

  get isBackingOff(): boolean {
    return this.failure !== undefined && this.clock.now() < this.failure.until;
  }

  holderOf(slot: number): PoolWorker<Call> | undefined {
    return this.holders.find((worker) => worker.slot === slot);
  }
}
