// Decides which worker runs which task, and when workers start and end. It has no timers and does no input or output.
import { Backlog } from './backlog.ts';
import { type Capacity, Slots } from './slots.ts';
import { PoolWorker, type Task, type TaskCall, type WorkerControl } from './states.ts';

/** A task that is answered within this time shows that sending the next ones ahead would pay. */
const QUICK_MS = 1;
const MAX_AHEAD = 256;
/** Bounds what one batch adds to a worker's memory, and what has to be sent again after a recall. */
const MAX_BATCH_BYTES = 256 * 1024;
/** Task numbers must fit a cell of the claims, so a worker is replaced when they reach this. */
const MAX_ID = 2 ** 30;

export interface SchedulerHost<Call extends TaskCall> {
  now(): number;
  /** Throws if the worker cannot even be launched. */
  start(worker: PoolWorker<Call>): WorkerControl<Call>;
  /** No worker is there, and none can be started for now. */
  cannotStart(error: unknown): void;
  /** Tasks wait inside a worker, so `rebalance` is to be called every few ms until it returns false. */
  sentAhead(): void;
  /** A worker has changed its state, or the last open task has its outcome. */
  changed(): void;
}

export class Scheduler<Call extends TaskCall> {
  /** The tasks without an outcome. */
  open = 0;
  isClosing = false;
  /** A worker is to be started even without a task. */
  wantsWorker = false;
  readonly slots: Slots<Call>;

  private readonly backlog = new Backlog<Call>();
  private submitted = 0;
  /** Above 0 while a change of several steps is under way. Tasks are handed out when it is complete. */
  private depth = 0;
  private isDue = false;

  constructor(
    private readonly settings: Capacity,
    private readonly host: SchedulerHost<Call>,
  ) {
    this.slots = new Slots(settings, host);
  }

  // What happens to tasks.

  /** Counts a new task. `submit` or `settled` must follow. */
  admit(task: Task<Call>): void {
    this.open++;
    task.order = ++this.submitted;
  }

  /** True only if the task would be sent before `submit` returns. */
  canStart({ pin }: Task<Call>): boolean {
    if (this.backlog.shared.first || this.depth > 0) return false;
    if (pin === undefined) return this.slots.freeWorker() !== undefined;
    const worker = this.slots.holderOf(pin.slot);
    return (
      worker !== undefined &&
      this.slots.hasRoom(worker) &&
      !this.backlog.pinned.has(pin.slot) &&
      this.slots.isKeyFree(pin, worker)
    );
  }

  submit(task: Task<Call>): void {
    this.backlog.add(task);
    this.dispatch();
  }

  /** The task's call has its outcome. */
  settled(task: Task<Call>, mayStillRun: boolean): void {
    const { worker } = task;
    this.open--;
    if (worker === undefined) {
      if (task.state === 'queued') this.backlog.delete(task);
      task.step('done');
    } else if (!mayStillRun) {
      this.finished(task);
    } else if (task.state === 'ahead') {
      task.step('dropped');
    } else {
      this.awaitStop(task, worker);
    }
    if (this.open === 0) this.update();
  }

  /** Its worker has finished with a task that has its outcome. */
  finished(task: Task<Call>): void {
    const worker = task.worker as PoolWorker<Call>;
    const now = this.host.now();
    const isQuick = now - worker.lastActive < QUICK_MS && this.settings.concurrency === 1 && worker.control.canRecall;
    worker.window = isQuick ? Math.min(worker.window + 1, MAX_AHEAD) : worker.window >> 1;
    worker.lastActive = now;
    worker.hasMoved = true;
    this.takeOff(task, worker);
    task.step('done');
    this.moveUp(worker);
    this.dispatch();
  }

  /** Its worker has found it recalled, and will not start it. */
  skipped(task: Task<Call>): void {
    const worker = task.worker as PoolWorker<Call>;
    // A task that cannot be resent is recalled only when its worker is ending. It stays there, and fails with the worker.
    if (task.call.isOpen && !task.canResend) return;
    this.takeBack(task, worker);
    this.moveUp(worker);
    this.dispatch();
  }

  /** The queued tasks that can run only on workers of which `isHeld` is true. */
  *waitingFor(isHeld: (worker: PoolWorker<Call>) => boolean): Generator<Task<Call>> {
    const held = this.slots.holders.filter(
      (worker) => worker.state === 'ready' && !this.slots.hasRoom(worker) && isHeld(worker),
    );
    for (const { slot } of held) yield* this.backlog.pinnedTo(slot);
    if (held.length === this.settings.size) yield* this.backlog.shared;
  }

  // What happens to workers.

  loaded(worker: PoolWorker<Call>): void {
    worker.step('preparing');
  }

  prepared(worker: PoolWorker<Call>): void {
    worker.step('ready');
    worker.lastActive = this.host.now();
    this.wantsWorker = false;
    this.update();
  }

  /** It could not load the module, or its `setup` failed. */
  failedToStart(worker: PoolWorker<Call>, error: unknown): void {
    this.slots.backOff(error);
    this.lost(worker, false);
  }

  /** Frees the worker's slot for a replacement, and lets it finish its tasks. */
  drain(worker: PoolWorker<Call>): void {
    if (worker.state !== 'ready') return;
    worker.step('draining');
    this.slots.vacate(worker);
    this.moveUp(worker);
    this.update();
  }

  /** It will start no more tasks. If it `hasCrashed`, the arguments of the one that was next may be to blame. */
  lost(worker: PoolWorker<Call>, hasCrashed: boolean): void {
    if (worker.state === 'ending' || worker.state === 'ended') return;
    worker.step('ending');
    this.slots.vacate(worker);
    const [next] = worker.tasks;
    const suspect = hasCrashed && next?.sawCrash ? next : undefined;
    if (next && this.recall(worker, suspect) < next.call.id && hasCrashed) next.sawCrash = true;
    this.update();
  }

  /** After `lost`. Its open tasks fail with what `errorOf` gives. */
  exited(worker: PoolWorker<Call>, errorOf: (call: Call) => unknown): void {
    this.depth++;
    for (let task = worker.tasks.at(-1); task; task = worker.tasks.at(-1)) {
      this.takeOff(task, worker);
      if (task.call.isOpen) task.call.fail(errorOf(task.call));
      else task.step('done');
    }
    worker.step('ended');
    this.slots.alive.delete(worker);
    this.depth--;
    this.update();
  }

  // What happens to the pool.

  /** Takes tasks back from a worker that has met a long one, or that has them waiting while another is free. */
  rebalance(): boolean {
    let isNeeded = false;
    for (const worker of [...this.slots.alive]) {
      if (worker.ahead === 0 || worker.state === 'ending') continue;
      const isAnyFree = this.slots.holders.length < this.settings.size || this.slots.freeWorker() !== undefined;
      if (!worker.hasMoved || (isAnyFree && worker.tasks.at(-1)?.pin === undefined)) {
        this.recall(worker, undefined);
        this.moveUp(worker);
      }
      worker.hasMoved = false;
      this.dispatch();
    }
    for (const worker of this.slots.alive) isNeeded ||= worker.ahead > 0 && worker.state !== 'ending';
    return isNeeded;
  }

  retireIdle(isDue: (worker: PoolWorker<Call>) => boolean = () => true): void {
    for (const worker of this.slots.holders) if (worker.isIdle && isDue(worker)) this.retire(worker);
  }

  warmUp(): void {
    this.wantsWorker = !this.slots.holders.some(({ state }) => state === 'ready');
    this.update();
  }

  /** Ends the workers when no task is open. */
  close(): void {
    this.isClosing = true;
    this.update();
  }

  /** Kills the workers. `fail` is to give each open task's call its outcome. */
  abort(fail: (call: Call) => void): void {
    this.isClosing = true;
    this.wantsWorker = false;
    this.depth++;
    for (const worker of [...this.slots.alive]) this.kill(worker);
    const lists = [
      this.backlog.shared,
      ...[...this.backlog.pinned.keys()].map((slot) => this.backlog.pinnedTo(slot)),
      ...[...this.slots.alive].map(({ tasks }) => tasks),
    ];
    for (const { call } of lists.flatMap((tasks) => [...tasks])) if (call.isOpen) fail(call);
    this.depth--;
    this.update();
  }

  kill(worker: PoolWorker<Call>): void {
    this.lost(worker, false);
    worker.control.kill();
  }

  // Handing out tasks.

  private update(): void {
    this.dispatch();
    if (this.depth > 0) return;
    if (this.isClosing && this.open === 0 && !this.wantsWorker) {
      for (const worker of this.slots.holders) {
        if (worker.state === 'starting') this.kill(worker);
        else if (worker.isIdle) this.retire(worker);
      }
    }
    this.host.changed();
  }

  private dispatch(): void {
    // Sending a task can end it, and starting a worker can fail, which both lead here.
    this.isDue = true;
    if (this.depth > 0 || (this.backlog.isEmpty && !this.wantsWorker)) return;
    const { open } = this;
    const { size } = this.slots.alive;
    this.depth++;
    while (this.isDue) {
      this.isDue = false;
      this.fillWorkers();
      if (this.slots.holders.length < this.settings.size) this.startWorkers();
      for (const worker of this.slots.holders) if (this.wantsAhead(worker)) this.sendAhead(worker);
    }
    this.depth--;
    if ((open > 0 && this.open === 0) || size !== this.slots.alive.size) this.update();
  }

  private fillWorkers(): void {
    const { backlog, slots } = this;
    while (backlog.shared.first) {
      const worker = slots.freeWorker();
      if (worker === undefined) break;
      this.send(backlog.nextFor(worker, slots) as Task<Call>, worker);
    }
    if (backlog.pinned.size === 0) return;
    for (const worker of slots.holders) {
      while (slots.hasRoom(worker)) {
        const task = backlog.nextPinned(worker, slots);
        if (task === undefined) break;
        this.send(task, worker);
      }
    }
  }

  /** Starts a worker for each slot that has queued tasks, and then for each other task that no new worker will take. */
  private startWorkers(): void {
    const { size } = this.settings;
    for (const slot of [...this.backlog.pinned.keys()]) {
      if (!this.slots.holderOf(slot) && !this.start(slot)) this.failAll(this.backlog.pinnedTo(slot));
    }
    let wanted = Math.max(this.backlog.shared.length, this.wantsWorker ? 1 : 0);
    for (const { state } of this.slots.holders) if (state === 'starting' || state === 'preparing') wanted--;
    for (let slot = 0; wanted > 0 && this.slots.holders.length < size; slot++) {
      if (this.slots.holderOf(slot)) continue;
      if (!this.start(slot)) break;
      wanted--;
    }
    if (wanted <= 0 || this.slots.holders.length > 0) return;
    this.wantsWorker = false;
    this.host.cannotStart(this.slots.failure?.error);
    this.failAll(this.backlog.shared);
  }

  private start(slot: number): boolean {
    if (this.slots.isBackingOff) return false;
    const worker = new PoolWorker<Call>(slot, this.settings.maxTasks);
    try {
      worker.control = this.host.start(worker);
    } catch (error) {
      this.slots.backOff(error);
      return false;
    }
    this.slots.add(worker);
    return true;
  }

  private failAll(tasks: Iterable<Task<Call>>): void {
    for (const { call } of [...tasks]) if (call.isOpen) call.fail(this.slots.failure?.error);
  }

  /**
   * A worker gets its next batch when half of its window is free, and the pool has more tasks queued than the worker has.
   * It gets none while it may still skip a recalled task, because the new tasks would overtake that one.
   */
  private wantsAhead(worker: PoolWorker<Call>): boolean {
    const { ahead } = worker;
    if (2 * ahead >= worker.window || worker.state !== 'ready') return false;
    const [first] = worker.tasks;
    return ahead < this.backlog.lengthFor(worker.slot) && first?.canGoAhead === true && first.call.id > worker.recalled;
  }

  /** Sends tasks to wait inside the worker, which spares it a round trip for each. */
  private sendAhead(worker: PoolWorker<Call>): void {
    const { control } = worker;
    const limit = control.sentBytes + MAX_BATCH_BYTES;
    if (worker.quota === 0 || !this.backlog.nextFor(worker, this.slots)?.canGoAhead) return;
    control.gather(() => {
      while (worker.ahead < worker.window && worker.quota > 0 && worker.state === 'ready') {
        const task = this.backlog.nextFor(worker, this.slots);
        if (!task?.canGoAhead) break;
        this.send(task, worker);
        if (control.sentBytes > limit) worker.window = worker.ahead >> 1;
      }
    });
    worker.hasMoved = true;
    this.host.sentAhead();
  }

  private send(task: Task<Call>, worker: PoolWorker<Call>): void {
    this.backlog.delete(task);
    if (worker.tasks.push(task) === 1) worker.lastActive = this.host.now();
    task.worker = worker;
    worker.quota--;
    if (worker.running < this.settings.concurrency) this.begin(task, worker);
    else task.step('ahead');
    worker.control.send(task.call);
    if (task.call.id >= MAX_ID) this.drain(worker);
  }

  // Single steps.

  private begin(task: Task<Call>, worker: PoolWorker<Call>): void {
    worker.running++;
    if (task.state === 'dropped') {
      this.awaitStop(task, worker);
    } else {
      task.step('running');
      task.call.startTimer();
    }
  }

  private awaitStop(task: Task<Call>, worker: PoolWorker<Call>): void {
    task.step('stopping');
    if (worker.state !== 'ending') worker.control.awaitStop(task);
  }

  private takeOff(task: Task<Call>, worker: PoolWorker<Call>): void {
    const { tasks } = worker;
    if (tasks[0] === task) tasks.shift();
    else tasks.splice(tasks.lastIndexOf(task), 1);
    task.worker = undefined;
    if (task.state === 'running' || task.state === 'stopping') worker.running--;
    if (task.state === 'stopping') worker.control.forget(task);
  }

  private takeBack(task: Task<Call>, worker: PoolWorker<Call>): void {
    this.takeOff(task, worker);
    worker.quota++;
    if (task.call.isOpen) {
      task.call.detach();
      this.backlog.add(task);
    } else {
      task.step('done');
    }
  }

  /** Takes back the tasks that have not started and can be sent again. Returns the number of the last that may have started. */
  private recall(worker: PoolWorker<Call>, except: Task<Call> | undefined): number {
    const { tasks } = worker;
    worker.window = 0;
    worker.recalled = (tasks.at(-1) as Task<Call>).call.id;
    const claimed = worker.control.recall();
    for (const task of tasks.toReversed())
      if (task.call.id > claimed && task.canResend && task !== except) this.takeBack(task, worker);
    // The rest have started, although earlier answers may not have arrived yet. So their timeouts must begin.
    while (worker.ahead > 0) this.begin(tasks[worker.running], worker);
    return claimed;
  }

  /** After a task has left a worker: begins the one that waited behind it, or ends a worker that is to get no more. */
  private moveUp(worker: PoolWorker<Call>): void {
    if (worker.ahead > 0) {
      if (worker.running < this.settings.concurrency) this.begin(worker.tasks[worker.running], worker);
    } else if (worker.running === 0) {
      const isSpent = worker.quota === 0 || (this.isClosing && this.open === 0);
      if (worker.state === 'draining' || (worker.state === 'ready' && isSpent)) this.retire(worker);
    }
  }

  /** It keeps its slot during `teardown`, so that its successor's `setup` comes after that. */
  private retire(worker: PoolWorker<Call>): void {
    worker.step('finishing');
    worker.control.finish();
    this.host.changed();
  }
}
