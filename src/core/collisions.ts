// A sender can choose the keys of a `Map` or `Set` so that they collide in the engine's hash table, and filling it then takes
// time in the square of their number. Hashes differ between engines, so a random sample of look-ups is timed instead.
import type { Budget } from './budget.ts';

/** Collisions cannot make a smaller collection slow. */
const LEAST_SIZE = 64;
const ONE_IN = 64;
/** An ordinary look-up takes a small part of this, once its entries are in the processor's cache. */
const SLOW_MS = 0.001;
/** The quickest of so many counts, so that a cache miss, a garbage collection or a busy machine costs nothing. */
const TRIES = 4;

/** Takes a look-up's result, which the compiler would otherwise not compute. */
const outcome = new Uint8Array(1);

/** To be called before `key` is added. */
export function chargeCollisions(
  budget: Pick<Budget, 'spend'>,
  collection: ReadonlyMap<unknown, unknown> | ReadonlySet<unknown>,
  key: unknown,
): void {
  if (collection.size < LEAST_SIZE || Math.random() * ONE_IN >= 1) return;
  let quickest = Infinity;
  for (let tries = 0; tries < TRIES; tries++) {
    const before = performance.now();
    const start = performance.now();
    outcome[0] = +collection.has(key);
    // The clock's own time is taken off.
    quickest = Math.min(quickest, performance.now() - start - (start - before));
    if (quickest < SLOW_MS) return;
  }
  budget.spend(0, 1e6 * quickest * ONE_IN);
}
