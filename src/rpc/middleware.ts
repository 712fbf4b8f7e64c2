import { quiet } from '../channel/promises.ts';
import type { CallContext, Middleware } from './types.ts';

/** Runs each of `chain` around the rest, and `last` in the middle. Nothing waits for a promise unless one of them does. */
export function runChain(chain: readonly Middleware[], call: CallContext, last: () => unknown): Promise<unknown> {
  const step = async (index: number): Promise<unknown> => {
    if (index === chain.length) return await last();
    // A `next()` that nobody awaits, as after a lost race, must not bring the program down.
    return await chain[index](call, () => quiet(step(index + 1)));
  };
  return step(0);
}
