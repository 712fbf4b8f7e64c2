import type { Call, CallWatcher, Outcome } from '../src/rpc/call.ts';

export interface TaskOwner {
  /** The task has its outcome. */
  settled(task: Task, outcome: Outcome): void;
}

/** A call that any worker of a pool may take. */
export class Task implements CallWatcher {
  /** The worker that it was sent to, until that has finished with it. */
  worker: TaskOwner | undefined;
  next: Task | undefined;
  /** A worker has died with this task next in line. It may have been the cause, so that is forgiven only once. */
  sawCrash = false;
  /** Its arguments are as they were at the call, and stay so. */
  canResend = false;

  constructor(
    readonly call: Call,
    private readonly pool: TaskOwner,
  ) {
    call.watcher = this;
  }

  get id(): number {
    return this.call.id;
  }

  get isOpen(): boolean {
    return this.call.isOpen;
  }

  /** It can wait inside a busy worker: it is easily sent again, and nothing cancels it from outside. */
  get isPlain(): boolean {
    return !this.call.hasLive && this.canResend;
  }

  settled(outcome: Outcome): void {
    this.pool.settled(this, outcome);
  }
}

/** Tasks in the order in which they are to start. */
export class TaskQueue {
  /** Counts cancelled tasks too, until they come first. */
  length = 0;
  private head: Task | undefined;
  private tail: Task | undefined;

  /** Passes over tasks that were cancelled while they waited. */
  get first(): Task | undefined {
    while (this.head?.isOpen === false) this.shift();
    return this.head;
  }

  countUpTo(most: number): number {
    let count = 0;
    for (let task = this.first; task && count < most; task = task.next) if (task.isOpen) count++;
    return count;
  }

  push(task: Task): void {
    this.length++;
    if (this.tail) this.tail.next = task;
    else this.head = task;
    this.tail = task;
  }

  unshift(task: Task): void {
    this.length++;
    task.next = this.head;
    this.head = task;
    this.tail ??= task;
  }

  shift(): void {
    const task = this.head as Task;
    this.length--;
    this.head = task.next;
    task.next = undefined;
    if (this.head === undefined) this.tail = undefined;
  }
}
