import { clock } from '../channel/clock.ts';
import { DONE } from '../channel/promises.ts';

/** How long a stream may keep the thread before the event loop gets a turn. */
const SLICE_MS = 4;
const QUICK_POLLS = 4;

// Taken at import, so that a test's fake timers do not stop calls.
const { setImmediate: realImmediate, setTimeout: realTimeout } = globalThis;
const realNextTick = typeof realImmediate === 'function' ? globalThis.process?.nextTick : undefined;

/**
 * A generator that computes between its items never lets the event loop turn. Its items would not leave, and neither
 * other calls nor its own cancellation would be read.
 */
export class TimeSlice {
  /** The first item is often a word that the work has begun, so it leaves before the second is asked for. */
  private since = -Infinity;

  get isDue(): boolean {
    return performance.now() - this.since > SLICE_MS;
  }

  async give(): Promise<void> {
    await new Promise<void>(afterPendingInput);
    this.since = performance.now();
  }
}

/** Resolves when `isDone`, which has no event of its own, or after about `ms`. */
export async function pollUntil(isDone: () => boolean, ms: number): Promise<void> {
  const start = performance.now();
  for (let turn = 0; !isDone() && performance.now() - start < ms; turn++) {
    await new Promise<void>((resolve) => (turn < QUICK_POLLS ? afterPendingInput(resolve) : realTimeout(resolve, 1)));
  }
}

/** Runs `task` when no promise callback is left to run. Only Node can tell that without a turn of the event loop. */
export function afterPromiseCallbacks(task: () => void): void {
  if (realNextTick) DONE.then(() => realNextTick(task));
  else afterPendingInput(task);
}

/** Runs `task` when the event loop has turned. */
export function afterPendingInput(task: () => void): void {
  if (realImmediate) {
    realImmediate(task);
    return;
  }
  if (typeof MessageChannel !== 'function') {
    realTimeout(task, 0);
    return;
  }
  // A browser slows the timers of a hidden page, but not its ports.
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = () => {
    port1.close();
    task();
  };
  port2.postMessage(0);
}

let burstBegan: number | undefined;
const endBurst = (): void => {
  burstBegan = undefined;
};

/** As `clock.read`, but the clock is read once for all who ask before the waiting promise callbacks have run. */
export function burstTime(): number {
  if (burstBegan === undefined) {
    burstBegan = clock.read();
    DONE.then(endBurst);
  }
  return burstBegan;
}
