// An API that stays valid while the channels under it come and go.

import { CablegramError, quote } from '../../../protocol/errors.ts';
import { amountOption, checkSignal } from '../../../src/channel/options.ts';
import { deferred } from '../../../src/channel/promises.ts';
import { MAX_DELAY } from '../../../src/channel/timers.ts';
import { findPlaces } from '../../../src/rpc/arguments.ts';
import { letGo, referentOf } from '../../../src/rpc/referent.ts';
import { remoteProxy, WITH_OPTIONS, withOptions } from '../../../src/rpc/remote.ts';
import { openStreamsIn, stubsIn } from '../../../src/rpc/search.ts';
import { discard, muffle, type Stream } from '../../../src/rpc/stream-source.ts';
import type { CallOptions } from '../../../src/rpc/types.ts';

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

/** A call that is never made frees its streams and originals, as one does that a channel refuses. */
function freeArguments(args: unknown[]): void {
  for (const stream of openStreamsIn(args)) discard(stream as Stream);
  for (const stub of stubsIn(args)) letGo(referentOf(stub));
}

/** Passes calls to the API of the present channel, and keeps them in order while there is none. */
export class WaitingCalls<Api> {
  readonly api = this.proxy([]);
  private readonly waiting = new Set<() => void>();

  /** `present` gives `undefined` while calls must wait, and throws once there will be no more channels. */
  constructor(private readonly present: () => Api | undefined) {}

  /** To be called when `present` may give something new. */
  release(): void {
    for (const attempt of this.waiting) attempt();
  }

  /** `layers` are the options of each `withOptions` that led to this proxy. */
  private proxy(layers: readonly CallOptions[]): Api {
    const derive = (options: CallOptions): Api => {
      amountOption(options?.timeout, 'timeout', 0);
      checkSignal(options?.signal);
      return this.proxy([...layers, { ...options }]);
    };
    const base = Object.defineProperty({}, WITH_OPTIONS, { value: derive });
    return remoteProxy((method, args) => this.call(method, args, layers), base) as Api;
  }

  private call(method: string, args: unknown[], layers: readonly CallOptions[]): unknown {
    const send = (): [Result] | undefined => {
      const api = this.present() as Methods | undefined;
      return api && [layers.reduce<Methods>(withOptions, api)[method](...args) as Result];
    };
    const fail = (error: unknown): never => {
      freeArguments(args);
      throw error;
    };
    try {
      const sent = send();
      if (sent) return sent[0];
      for (const stream of openStreamsIn(args)) muffle(stream as Stream);
      const live = findPlaces(args, undefined)?.map(({ value }) => value) ?? [];
      const signals = [...live, layers.findLast(({ signal }) => signal)?.signal].filter(
        (each) => each instanceof AbortSignal,
      );
      const timeout = layers.findLast(({ timeout }) => timeout !== undefined)?.timeout ?? Infinity;
      return laterResult(this.wait(send, method, signals, timeout).catch(fail));
    } catch (error) {
      return laterResult(Promise.reject(error).catch(fail));
    }
  }

  private wait(
    send: () => [Result] | undefined,
    method: string,
    signals: AbortSignal[],
    ms: number,
  ): Promise<[Result]> {
    const made = deferred<[Result]>();
    let expired: CablegramError | undefined;
    const attempt = (): void => {
      try {
        for (const signal of signals) signal.throwIfAborted();
        if (expired) throw expired;
        const sent = send();
        if (!sent) return;
        made.resolve(sent);
      } catch (error) {
        made.reject(error);
      }
      clearTimeout(timer);
      this.waiting.delete(attempt);
      for (const signal of signals) signal.removeEventListener('abort', attempt);
    };
    const expire = (): void => {
      expired = new CablegramError('TIMEOUT', `${quote(method)} was not sent: there was no connection for ${ms} ms`);
      attempt();
    };
    const timer = ms <= MAX_DELAY ? setTimeout(expire, ms) : undefined;
    this.waiting.add(attempt);
    for (const signal of signals) signal.addEventListener('abort', attempt);
    attempt();
    return made.promise;
  }
}
