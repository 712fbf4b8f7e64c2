// The states of a task and of a worker, and the only steps between them. The scheduler takes every step.

export const TASK_STEPS = {
  new: ['queued', 'done'],
  /** Waits in the pool. */
  queued: ['running', 'ahead', 'done'],
  /** Waits inside a busy worker. Its timeout has not begun. */
  ahead: ['running', 'queued', 'dropped', 'done'],
  /** Has been cancelled while it waited inside a worker, which may start it all the same. */
  dropped: ['stopping', 'done'],
  /** Is taken to be running. It goes back to the queue only if it turns out never to have started. */
  running: ['stopping', 'queued', 'done'],
  /** Its caller has the outcome, but its handler may still be running. */
  stopping: ['done'],
  done: [],
} as const;

export const WORKER_STEPS = {
  /** Loads the module. */
  starting: ['preparing', 'ending'],
  /** Runs `setup`. */
  preparing: ['ready', 'ending'],
  /** Takes tasks. */
  ready: ['draining', 'finishing', 'ending'],
  /** Has given up its slot, and only ends the tasks that it has. */
  draining: ['finishing', 'ending'],
  /** Runs `teardown`. */
  finishing: ['ending'],
  /** Has been closed or killed, or has died. Its last answers may still come. */
  ending: ['ended'],
  ended: [],
} as const;

export type TaskState = keyof typeof TASK_STEPS;
export type WorkerState = keyof typeof WORKER_STEPS;

/** What the scheduler needs of a task's call. */
export interface TaskCall {
  /** Its number at the worker that it was last sent to. These rise. */
  readonly id: number;
  /** False once it has an outcome. */
  readonly isOpen: boolean;
  startTimer(): void;
  /** Takes it off its worker, so that it can be sent again. */
  detach(): void;
  fail(error: unknown): void;
}

/** What the scheduler can do to one worker. Each of these may report back to it before returning. */
export interface WorkerControl<Call extends TaskCall> {
  /** Whether `recall` works. If not, no task is sent ahead. */
  readonly canRecall: boolean;
  readonly sentBytes: number;
  send(call: Call): void;
  /** What `work` sends leaves in one write. */
  gather(work: () => void): void;
  /** Takes back all that was sent. Tasks above the number returned are sure never to start. */
  recall(): number;
  /** Watches a task that is `stopping`, until `forget`, and kills or drains the worker if that takes too long. */
  awaitStop(task: Task<Call>): void;
  forget(task: Task<Call>): void;
  /** Runs `teardown`, if there is one, and closes the worker. */
  finish(): void;
  kill(): void;
}

/** Sends a task to the worker in one slot. Tasks with the same key run one after another. */
export interface Pin {
  readonly slot: number;
  readonly key: number;
  /** They only start in order, and one worker may run several at once. */
  readonly mayOverlap: boolean;
}

export class Task<Call extends TaskCall = TaskCall> {
  state: TaskState = 'new';
  /** Its place among all the pool's tasks. */
  order = 0;
  worker: PoolWorker<Call> | undefined = undefined;
  /** Its arguments are as they were at the call, and stay so. */
  canResend = false;
  /** It may wait inside a busy worker: it can be sent again, and nothing cancels it from outside. */
  canGoAhead = false;
  /** A worker has died with this task next in line. It may have been the cause, so that is forgiven only once. */
  sawCrash = false;
  /** How long, in ms, its handler may go on after an abort. */
  graceMs = 0;
  /** It is queued apart, behind another task with its key. */
  isParked = false;
  previous: Task<Call> | undefined = undefined;
  next: Task<Call> | undefined = undefined;

  constructor(
    readonly call: Call,
    readonly pin: Pin | undefined,
  ) {}

  step(to: TaskState): void {
    if (!(TASK_STEPS[this.state] as readonly string[]).includes(to)) throw badStep('task', this.state, to);
    this.state = to;
  }
}

export class PoolWorker<Call extends TaskCall = TaskCall> {
  state: WorkerState = 'starting';
  control!: WorkerControl<Call>;
  /** In the order sent. The first `running` are running or stopping, and the rest wait inside the worker. */
  readonly tasks: Task<Call>[] = [];
  running = 0;
  /** How many may wait there. It grows while tasks are quick. */
  window = 0;
  /** When it last began or finished a task. */
  lastActive = 0;
  /** It has finished a task, or been sent some, since the last `rebalance`. */
  hasMoved = false;
  /** The number of the last task sent before the last recall. The worker may yet skip those up to it. */
  recalled = 0;

  constructor(
    readonly slot: number,
    /** How many more tasks it may be sent. */
    public quota: number,
  ) {}

  get ahead(): number {
    return this.tasks.length - this.running;
  }

  get isIdle(): boolean {
    return this.state === 'ready' && this.tasks.length === 0;
  }

  step(to: WorkerState): void {
    if (!(WORKER_STEPS[this.state] as readonly string[]).includes(to)) throw badStep('worker', this.state, to);
    this.state = to;
  }
}

const badStep = (what: string, from: string, to: string): Error =>
  new Error(`A pool's ${what} cannot go from ${from} to ${to}; this is a fault in cablegram`);
