import type { Slots } from './slots.ts';
import type { Pin, PoolWorker, Task, TaskCall } from './states.ts';

/** The tasks that wait in the pool. */
export class Backlog<Call extends TaskCall> {
  /** Those that any worker may take. */
  readonly shared = new TaskQueue<Call>();
  /** By slot. None is empty. */
  readonly pinned = new Map<number, TaskQueue<Call>>();
  /**
   * By key, the tasks that have been found behind one that waits for its key. They are kept out of `pinned`, so that no
   * search passes them twice. An earlier task with their key is always there. None is empty.
   */
  private readonly parked = new Map<number, TaskQueue<Call>>();

  get isEmpty(): boolean {
    return this.shared.length === 0 && this.pinned.size === 0;
  }

  lengthFor(slot: number): number {
    return this.shared.length + (this.pinned.get(slot)?.length ?? 0);
  }

  add(task: Task<Call>): void {
    const { pin } = task;
    task.step('queued');
    if (pin && !this.pinned.has(pin.slot)) this.pinned.set(pin.slot, new TaskQueue());
    this.queueOf(task).add(task);
  }

  delete(task: Task<Call>): void {
    const { pin } = task;
    if (task.isParked) {
      this.unpark(task);
      return;
    }
    const queue = this.queueOf(task);
    queue.delete(task);
    if (pin === undefined) return;
    const follower = this.parked.get(pin.key)?.first;
    if (follower) {
      this.unpark(follower);
      queue.add(follower);
    }
    if (queue.length === 0) this.pinned.delete(pin.slot);
  }

  /** All the tasks that wait for one slot. */
  *pinnedTo(slot: number): Generator<Task<Call>> {
    yield* this.pinned.get(slot) ?? [];
    for (const queue of this.parked.values()) if (queue.first?.pin?.slot === slot) yield* queue;
  }

  /** The oldest task that this worker may take. */
  nextFor(worker: PoolWorker<Call>, slots: Slots<Call>): Task<Call> | undefined {
    const { first } = this.shared;
    const pinned = this.pinned.size > 0 ? this.nextPinned(worker, slots) : undefined;
    return pinned && (first === undefined || pinned.order < first.order) ? pinned : first;
  }

  nextPinned(worker: PoolWorker<Call>, slots: Slots<Call>): Task<Call> | undefined {
    let busyKeys: Set<number> | undefined;
    for (let task = this.pinned.get(worker.slot)?.first; task?.pin; ) {
      const { pin, next } = task;
      if (busyKeys?.has(pin.key)) this.park(task);
      else if (slots.isKeyFree(pin, worker)) return task;
      else busyKeys = (busyKeys ?? new Set<number>()).add(pin.key);
      task = next;
    }
    return undefined;
  }

  private park(task: Task<Call>): void {
    const { key } = task.pin as Pin;
    const queue = this.parked.get(key) ?? new TaskQueue();
    this.queueOf(task).delete(task);
    queue.add(task);
    this.parked.set(key, queue);
    task.isParked = true;
  }

  private unpark(task: Task<Call>): void {
    const { key } = task.pin as Pin;
    const queue = this.parked.get(key) as TaskQueue<Call>;
    queue.delete(task);
    if (queue.length === 0) this.parked.delete(key);
    task.isParked = false;
  }

  private queueOf({ pin }: Task<Call>): TaskQueue<Call> {
    return pin ? (this.pinned.get(pin.slot) as TaskQueue<Call>) : this.shared;
  }
}

/** Tasks in the order of their calls. */
class TaskQueue<Call extends TaskCall> {
  length = 0;
  first: Task<Call> | undefined = undefined;
  private last: Task<Call> | undefined = undefined;

  /** A new task belongs at the end, and one that comes back from a worker near the front. */
  add(task: Task<Call>): void {
    let next = this.last && this.last.order > task.order ? this.first : undefined;
    while (next && next.order < task.order) next = next.next;
    const previous = next ? next.previous : this.last;
    this.link(previous, task);
    this.link(task, next);
    this.length++;
  }

  delete(task: Task<Call>): void {
    this.link(task.previous, task.next);
    task.previous = task.next = undefined;
    this.length--;
  }

  *[Symbol.iterator](): Generator<Task<Call>> {
    for (let task = this.first; task; task = task.next) yield task;
  }

  private link(previous: Task<Call> | undefined, next: Task<Call> | undefined): void {
    if (previous) previous.next = next;
    else this.first = next;
    if (next) next.previous = previous;
    else this.last = previous;
  }
}
