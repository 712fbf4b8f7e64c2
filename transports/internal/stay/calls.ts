// An API that stays valid while the channels under it come and go.
import { deferred } from '../../../src/channel/promises.ts';
import { remoteProxy } from '../../../src/rpc/remote.ts';

type Methods = Record<string, (...args: unknown[]) => unknown>;
type Result = Promise<unknown> & AsyncIterable<unknown>;

/**
 * Stands for the result of a call that has not been made yet. Only its use shows whether that is a promise or a stream,
 * and a stream must not be awaited, so the real result comes in a box.
 */
function laterResult(made: Promise<[Result]>): Result {
  const awaited = (): Promise<unknown> => made.then(([result]) => result);
  return {
    // biome-ignore lint/suspicious/noThenProperty: it is to be awaited
    then: (onValue, onError) => awaited().then(onValue, onError),
    catch: (onError) => awaited().catch(onError),
    finally: (onEnd) => awaited().finally(onEnd),
    [Symbol.toStringTag]: 'Promise',
    async *[Symbol.asyncIterator]() {
      yield* (await made)[0];
    },
  };
}

/** Passes calls to the API of the present channel, and keeps them in order while there is none. */
export class WaitingCalls<Api> {
  readonly api = remoteProxy((method, args) => this.call(method, args)) as Api;
  private readonly waiting = new Set<() => void>();

  /** `present` gives `undefined` while calls must wait, and throws once there will be no more channels. */
  constructor(private readonly present: () => Api | undefined) {}

  /** To be called when `present` may give something new. */
  release(): void {
    for (const attempt of this.waiting) attempt();
  }

  private call(method: string, args: unknown[]): unknown {
    const signals = args.filter((arg) => arg instanceof AbortSignal);
    const made = deferred<[Result]>();
    let result: [Result] | undefined;
    const attempt = (): void => {
      try {
        for (const signal of signals) signal.throwIfAborted();
        const api = this.present() as Methods | undefined;
        if (api === undefined) return;
        result = [api[method](...args) as Result];
        made.resolve(result);
      } catch (error) {
        made.reject(error);
      }
      this.waiting.delete(attempt);
      for (const signal of signals) signal.removeEventListener('abort', attempt);
    };
    this.waiting.add(attempt);
    for (const signal of signals) signal.addEventListener('abort', attempt);
    attempt();
    return result ? result[0] : laterResult(made.promise);
  }
}
