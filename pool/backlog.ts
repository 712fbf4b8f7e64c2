import type { Slots } from './slots.ts';
import type { PoolWorker, Task, TaskCall } from './states.ts';

/** How far a slot's queue is searched for a task whose key is free. */
const MAX_SEARCH = 64;

/** The tasks that wait in the pool. */
export class Backlog<Call extends TaskCall> {
  /** Those that any worker may take. */
  readonly shared = new TaskQueue<Call>();
  /** By slot. None is empty. */
  readonly pinned = new Map<number, TaskQueue<Call>>();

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
    const queue = this.queueOf(task);
    queue.delete(task);
    if (task.pin && queue.length === 0) this.pinned.delete(task.pin.slot);
  }

  /** The oldest task that this worker may take. */
  nextFor(worker: PoolWorker<Call>, slots: Slots<Call>): Task<Call> | undefined {
    const { first } = this.shared;
    const pinned = this.pinned.size > 0 ? this.nextPinned(worker, slots) : undefined;
    return pinned && (first === undefined || pinned.order < first.order) ? pinned : first;
  }

  nextPinned(worker: PoolWorker<Call>, slots: Slots<Call>): Task<Call> | undefined {
    let task = this.pinned.get(worker.slot)?.first;
    for (let searched = 0; task?.pin && searched < MAX_SEARCH; searched++, task = task.next)
      if (slots.isKeyFree(task.pin, worker)) return task;
    return undefined;
  }

  private queueOf({ pin }: Task<Call>): TaskQueue<Call> {
    return pin ? (this.pinned.get(pin.slot) as TaskQueue<Call>) : this.shared;
  }
}

/** Tasks in the order of their calls. */
export class TaskQueue<Call extends TaskCall> {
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
