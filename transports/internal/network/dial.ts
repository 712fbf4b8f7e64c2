import { CablegramError, reasonOf } from '../../../protocol/errors.ts';
import type { Transport } from '../../../src/channel/transport.ts';
import { hookFailed } from '../../../src/core/value-error.ts';
import type { Refreshable } from './options.ts';

/** Makes one connection. It rejects with a `CablegramError`, or with the signal's reason once it has let go of everything. */
export type Dial = (signal: AbortSignal, token: string | undefined) => Promise<Transport>;

/** The present value of an option, unless `signal` comes first. */
export function refresh<Value>(option: Refreshable<Value>, name: string, signal: AbortSignal): Promise<Value> {
  return new Promise((resolve, reject) => {
    signal.addEventListener('abort', () => reject(signal.reason));
    (async () => (typeof option === 'function' ? (option as () => Value)() : option))().then(resolve, (cause) =>
      reject(hookFailed(`The ${name} function`, cause).at(undefined)),
    );
  });
}

/** The body of a `Dial`: waits until `watch` calls back, and calls `drop` if that is with an error or `signal` comes first. */
export function whenConnected(
  signal: AbortSignal,
  watch: (settle: (error?: CablegramError) => void) => void,
  drop: () => void,
): Promise<void> {
  return new Promise((resolve, reject) => {
    let settled = false;
    const settle = (error?: unknown): void => {
      if (settled) return;
      settled = true;
      signal.removeEventListener('abort', cancel);
      if (error === undefined) {
        resolve();
      } else {
        drop();
        reject(error);
      }
    };
    const cancel = (): void => settle(signal.reason);
    signal.addEventListener('abort', cancel);
    watch(settle);
    if (signal.aborted) cancel();
  });
}

/** The error for a connection that the system could not make. */
export function connectError(target: string, cause: unknown): CablegramError {
  const systemCode = (cause as { code?: unknown } | undefined)?.code;
  if (systemCode === 'ECONNREFUSED' || systemCode === 'ENOENT') {
    return new CablegramError('REFUSED', `Nothing is listening at ${target} (${systemCode})`, { cause });
  }
  const code = systemCode === 'ETIMEDOUT' ? 'TIMEOUT' : 'IO';
  return new CablegramError(code, `Cannot connect to ${target}: ${reasonOf(cause)}`, { cause });
}
