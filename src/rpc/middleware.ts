import { quiet } from '../channel/promises.ts';
import type { CallContext, Middleware } from './types.ts';

/** Runs each of `chain` around the rest, and `last` in the middle. Nothing waits for a promise unless one of them does. */
export function runChain(
  chain: readonly Middleware[],
  call: CallContext,
  last: (earlier: { cause: unknown } | undefined) => unknown,
): Promise<unknown> {
  /** The first failure of `last`. If it cannot be run again, that is the error which explains the call's end. */
  let earlier: { cause: unknown } | undefined;
  const step = async (index: number): Promise<unknown> => {
    // A `next()` that nobody awaits, as after a lost race, must not bring the program down.
    if (index < chain.length) return await chain[index](call, () => quiet(step(index + 1)));
    try {
      return await last(earlier);
    } catch (cause) {
      earlier ??= { cause };
      throw cause;
    }
  };
  return step(0);
}
