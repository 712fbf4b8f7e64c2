import { appendFileSync } from 'node:fs';

/** Notes that it has started, and then does as `act` says. */
export function work(log, id, act, onStart) {
  appendFileSync(log, `${id}\n`);
  onStart?.(process.pid);
  if (act === 'exit') process.exit(9);
  if (act === 'spin') for (;;);
  if (act === 'throw') throw new RangeError(String(id));
  if (act === 'slow') Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 15);
  if (act === 'dieLater') setTimeout(() => process.exit(9), id % 8);
  return act === 'wait' ? new Promise((resolve) => setTimeout(resolve, id % 4, id)) : id;
}
