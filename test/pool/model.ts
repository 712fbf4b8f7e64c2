// A pool in which workers, calls and time are imitated, and the scheduler is real. A seeded generator chooses what happens next.
import assert from 'node:assert/strict';
import { Keys, pinTo } from '../../pool/keys.ts';
import { Scheduler } from '../../pool/scheduler.ts';
import { Task } from '../../pool/states.ts';

class ModelCall {
  id = 0;
  isOpen = true;
  isTimed = false;
  starts = 0;
  outcome;

  /** `behaviour` is what its handler does: 'returns', 'loops' for ever, or 'garbles' its answer, which then never settles it. */
  constructor(
    readonly model,
    pin,
    readonly behaviour,
  ) {
    this.task = new Task(this, pin);
  }

  startTimer() {
    this.isTimed = true;
  }

  detach() {
    this.isTimed = false;
  }

  fail(error) {
    this.settle(error, false);
  }

  settle(outcome, mayStillRun) {
    assert(this.isOpen, 'a call has one outcome');
    Object.assign(this, { isOpen: false, isTimed: false, outcome });
    this.model.scheduler.settled(this.task, mayStillRun);
  }
}

/** Both ends of one worker, with the messages that are on their way between them. */
class ModelWorker {
  sentBytes = 0;
  lastId = 0;
  claimed = 0;
  recalled = 0;
  /** A claim that has been written, while the recall has not been read yet. */
  claiming;
  inbox = [];
  handlers = [];
  answers = [];
  watched = new Set();
  started = 0;
  isDead = false;

  constructor(
    readonly model,
    readonly worker,
    readonly canRecall,
  ) {}

  send(call) {
    assert.equal(this.worker.state, 'ready');
    assert.equal(call.task.pin?.slot ?? this.worker.slot, this.worker.slot);
    call.id = ++this.lastId;
    this.sentBytes += 20_000;
    if (call.behaviour === 'unsendable') call.fail('refused');
    else this.inbox.push({ call, id: call.id });
  }

  gather(work) {
    work();
  }

  recall() {
    if (!this.canRecall) return Infinity;
    this.recalled = this.lastId;
    return this.claimed;
  }

  awaitStop(task) {
    this.watched.add(task);
  }

  forget(task) {
    this.watched.delete(task);
  }

  finish() {
    assert(this.isDead || this.handlers.length === 0, 'teardown comes after the tasks');
    if (!this.model.hasTeardown) this.model.scheduler.kill(this.worker);
  }

  kill() {
    this.isDead = true;
  }

  /** What may happen next if nothing goes wrong. */
  steps() {
    const { worker, model, handlers } = this;
    const { scheduler, settings } = model;
    const steps = [];
    if (this.answers.length > 0) steps.push(() => this.hear(this.answers.shift()));
    if (this.isDead) {
      if (this.answers.length > 0) return steps;
      if (worker.state === 'ending') return [() => scheduler.exited(worker, () => 'died')];
      const isEarly = worker.state === 'starting' || worker.state === 'preparing';
      return [() => (isEarly ? scheduler.failedToStart(worker, 'no start') : scheduler.lost(worker, true))];
    }
    if (worker.state === 'starting') steps.push(() => scheduler.loaded(worker));
    if (worker.state === 'preparing') steps.push(() => scheduler.prepared(worker));
    if (worker.state === 'finishing') steps.push(() => scheduler.kill(worker));
    if (this.claiming) steps.push(() => this.start());
    else if (this.inbox.length > 0 && handlers.length < settings.concurrency) steps.push(() => this.claim());
    for (const handler of handlers) if (handler.call.behaviour !== 'loops') steps.push(() => this.answer(handler));
    return steps;
  }

  claim() {
    const message = this.inbox.shift();
    if (message.id <= this.recalled) {
      this.answers.push({ ...message, isSkipped: true });
    } else {
      this.claimed = message.id;
      this.claiming = message;
    }
  }

  start() {
    const message = this.claiming;
    this.claiming = undefined;
    if (message.id <= this.recalled) {
      this.answers.push({ ...message, isSkipped: true });
    } else {
      this.model.starting(message.call);
      assert(++this.started <= this.model.settings.maxTasks, 'a worker is recycled in time');
      this.handlers.push(message);
    }
  }

  answer(message) {
    this.handlers.splice(this.handlers.indexOf(message), 1);
    // A garbled answer is put right only by a worker that gets to read the complaint, which a stuck one never does.
    if (message.call.behaviour !== 'garbles') this.answers.push(message);
  }

  hear({ id, isSkipped }) {
    const task = this.worker.tasks.find(({ call }) => call.id === id);
    if (task === undefined) return;
    if (isSkipped) this.model.scheduler.skipped(task);
    else if (task.call.isOpen) task.call.settle('returned', false);
    else this.model.scheduler.finished(task);
  }
}

export class Model {
  time = 0;
  calls = [];
  rebalances = false;
  /** By key, the order of the task that started last. */
  lastStarted = new Map();
  launchFails = false;

  /** `random(n)` gives a whole number below n. */
  constructor(readonly random) {
    const size = 1 + random(3);
    this.settings = { size, concurrency: this.pick([1, 1, 1, 3]), maxTasks: this.pick([Infinity, Infinity, 1, 7]) };
    this.hasTeardown = random(2) === 0;
    this.keys = new Keys(size);
    this.hasOneKey = random(3) === 0;
    const canRecall = random(8) > 0;
    this.scheduler = new Scheduler(this.settings, {
      now: () => this.time,
      start: (worker) => {
        if (this.launchFails) throw 'no launch';
        return new ModelWorker(this, worker, canRecall);
      },
      cannotStart() {},
      sentAhead: () => {
        this.rebalances = true;
      },
      changed() {},
    });
  }

  pick(choices) {
    return choices[this.random(choices.length)];
  }

  get workers() {
    return [...this.scheduler.slots.alive].map(({ control }) => control);
  }

  submit() {
    const { scheduler, random } = this;
    if (scheduler.isClosing) return;
    const pin = this.hasOneKey
      ? this.keys.pinOf(0)
      : [this.keys.pinOf(random(4)), pinTo(random(this.settings.size))][random(5)];
    const call = new ModelCall(this, pin, ['loops', 'garbles', 'unsendable'][random(40)] ?? 'returns');
    call.task.canResend = random(20) > 0;
    call.task.canGoAhead = call.task.canResend && random(20) > 0;
    this.calls.push(call);
    scheduler.admit(call.task);
    const startsAtOnce = scheduler.canStart(call.task);
    scheduler.submit(call.task);
    assert(!startsAtOnce || call.id > 0, 'a task that can start is sent at once');
  }

  starting(call) {
    assert(++call.starts === 1, 'no task runs twice');
    const { pin, order } = call.task;
    if (pin === undefined || !call.isOpen) return;
    assert((this.lastStarted.get(pin.key) ?? 0) < order, 'tasks of one key start in order');
    this.lastStarted.set(pin.key, order);
    if (pin.mayOverlap) return;
    const running = this.workers.flatMap(({ handlers, isDead }) => (isDead ? [] : handlers));
    assert(!running.some((other) => other.call.task.pin?.key === pin.key), 'tasks of one key do not overlap');
  }

  /** One thing that may go wrong, or that the program may do. */
  disturb() {
    const { scheduler } = this;
    const worker = this.pick(this.workers);
    const call = this.pick(this.calls.filter(({ isOpen }) => isOpen));
    this.pick([
      () => worker?.kill(),
      () => worker?.watched.size > 0 && scheduler.drain(worker.worker),
      () => call?.settle('aborted', true),
      () => call?.settle('aborted', true),
      () => scheduler.retireIdle(),
      () => scheduler.isClosing || scheduler.warmUp(),
      () => Object.assign(this, { launchFails: !this.launchFails && this.random(4) === 0 }),
      () => Object.assign(this, { time: this.time + 600 }),
    ])();
  }

  /** What the pool's timers would do next. */
  timers() {
    const steps = [];
    if (this.rebalances) steps.push(() => Object.assign(this, { rebalances: this.scheduler.rebalance() }));
    for (const { worker, watched, isDead } of this.workers) {
      if (watched.size > 0 && !isDead) steps.push(() => this.scheduler.kill(worker));
      for (const { call } of worker.tasks) if (call.isTimed) steps.push(() => call.settle('timed out', true));
    }
    return steps;
  }

  /** Takes one step of a worker or, if none can move, of a timer. False if nothing can happen any more. */
  advance() {
    const next = () => this.workers.flatMap((worker) => worker.steps());
    if (next().length === 0 && this.random(2) === 0) this.checkAtRest();
    const steps = next();
    // A recall that falls between the two halves of a claim is the hard case.
    const odds = this.workers.some(({ claiming }) => claiming) ? 4 : 30;
    const step = this.pick(steps.length > 0 && this.random(200) > 0 ? steps : [...steps, ...this.timers()]);
    if (this.rebalances && this.random(odds) === 0) this.rebalances = this.scheduler.rebalance();
    else step?.();
    this.check();
    return step !== undefined;
  }

  check() {
    const { open, slots } = this.scheduler;
    const { holders, alive } = slots;
    const problems = [];
    if (new Set(holders.map(({ slot }) => slot)).size < holders.length) problems.push('two workers hold one slot');
    if (holders.some(({ slot }) => slot >= this.settings.size)) problems.push('too many workers');
    if (open !== this.calls.filter(({ isOpen }) => isOpen).length) problems.push('open tasks are miscounted');
    for (const { tasks, running, state } of alive) {
      const begun = tasks.map((task) => task.state === 'running' || task.state === 'stopping');
      if (begun.some((hasBegun, at) => hasBegun !== at < running)) problems.push('running tasks do not come first');
      if (tasks.some(({ state, call }) => call.isTimed !== (state === 'running'))) problems.push('a timer is wrong');
      if (tasks.length > running && state !== 'ending' && !this.rebalances) problems.push('tasks ahead are unwatched');
    }
    if (problems.length > 0) assert.fail(problems.join('; '));
  }

  /** When no worker can move: every stuck handler is timed or watched, and no task waits beside a worker that could run it. */
  checkAtRest() {
    // The first round only notes that nothing has moved.
    for (let round = 0; round < 2 && this.rebalances; round++) this.rebalances = this.scheduler.rebalance();
    if (this.workers.some((worker) => worker.steps().length > 0)) return;
    for (const { handlers, watched } of this.workers)
      for (const { call } of handlers) assert(call.isTimed || watched.has(call.task), 'a stuck task is timed');
    const isWaiting = this.calls.some(({ task }) => task.state === 'queued' && task.pin === undefined);
    const isIdle = this.scheduler.slots.holders.some(({ tasks }) => tasks.length === 0);
    assert(!(isWaiting && isIdle), 'no task waits beside an idle worker');
  }
}
