import { expect, onTestFinished, test } from 'vitest';
import { Keys } from '../../pool/keys.ts';
import { PoolWorker, TASK_STEPS, Task, WORKER_STEPS } from '../../pool/states.ts';
import { range } from '../support/channels.ts';
import { seeded } from '../support/seeded.ts';
import { Model } from './model.ts';

/** Set POOL_SEEDS for a longer run. */
const SEEDS = Number(process.env.POOL_SEEDS ?? 300);

function play(seed) {
  const next = seeded(seed);
  const random = (below) => Math.floor(next() * below);
  const model = new Model(random);
  const { scheduler } = model;
  for (let step = 0; step < 600; step++) {
    if (random(50) === 0) for (let count = random(30); count > 0; count--) model.submit();
    if (random(40) === 0) model.disturb();
    model.advance();
  }
  if (random(4) === 0) scheduler.abort((call) => call.fail('closed'));
  else scheduler.close();
  for (let step = 0; model.advance(); step++) if (step > 50_000) expect.fail('it never comes to rest');

  expect(scheduler.slots.alive.size, 'every worker ends').toBe(0);
  expect(model.calls.filter(({ task, isOpen }) => isOpen || task.state !== 'done').length, 'every task ends').toBe(0);
  expect(model.calls.filter(({ outcome, starts }) => outcome === 'returned' && starts !== 1).length).toBe(0);
}

/** The steps that instances of the class take from now on. */
function recordSteps({ prototype }) {
  const seen = new Set();
  const { step } = prototype;
  prototype.step = function (to) {
    seen.add(`${this.state} > ${to}`);
    step.call(this, to);
  };
  onTestFinished(() => Object.assign(prototype, { step }));
  return seen;
}

const stepsOf = (table) => Object.entries(table).flatMap(([from, all]) => all.map((to) => `${from} > ${to}`));

test('under crashes, recalls, aborts and stuck tasks, each task runs at most once, in the order of its key, and ends', () => {
  const [taskSteps, workerSteps] = [recordSteps(Task), recordSteps(PoolWorker)];
  for (const seed of range(SEEDS)) {
    try {
      play(seed);
    } catch (error) {
      error.message = `With seed ${seed}: ${error.message}`;
      throw error;
    }
  }
  // A task is refused before it is queued only by the pool around the scheduler.
  expect([...taskSteps, 'new > done'].sort()).toEqual(stepsOf(TASK_STEPS).sort());
  expect([...workerSteps].sort()).toEqual(stepsOf(WORKER_STEPS).sort());
});

test.each([4, 100, 200_000])('%i keys spread evenly, and each keeps its slot', (count) => {
  const keys = new Keys(4);
  const slotsOf = () => range(count).map((n) => keys.pinOf(`src/file-${n}.js`).slot);
  const slots = slotsOf();
  for (const slot of range(4)) expect(slots.filter((each) => each === slot).length / count).toBeCloseTo(1 / 4, 2);
  expect(slotsOf().join()).toBe(slots.join());
});
