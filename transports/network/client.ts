import { CablegramError, reasonOf } from '../../protocol/errors.ts';
import { LinkChannel } from '../../src/channel/channel.ts';
import { checkSignal } from '../../src/channel/options.ts';
import { Watchdog } from '../../src/channel/timers.ts';
import type { Transport } from '../../src/channel/transport.ts';
import type { NetworkOptions, NetworkSettings } from './options.ts';

export interface ClientOptions<In = unknown> extends NetworkOptions<In> {
  /** Cancels the attempt to connect. It has no effect on a channel that is open. */
  signal?: AbortSignal;
}

export const CLIENT_OPTIONS = ['signal'] as const;

/** Makes one connection. It rejects with a `CablegramError`, or with the signal's reason once it has let go of everything. */
export type Dial = (signal: AbortSignal) => Promise<Transport>;

/** Dials, and resolves when the server has let the client in. */
export async function openClient<Out, In>(
  dial: Dial,
  settings: NetworkSettings,
  signal: AbortSignal | undefined,
): Promise<LinkChannel<Out, In>> {
  checkSignal(signal);
  signal?.throwIfAborted();
  const { token, heartbeat, handshakeTimeout } = settings;
  const attempt = new AbortController();
  const cancel = (): void => attempt.abort(signal?.reason);
  signal?.addEventListener('abort', cancel);
  const deadline = Watchdog.deadline(handshakeTimeout, () => attempt.abort(handshakeTimedOut(handshakeTimeout)));
  try {
    const channel = new LinkChannel<Out, In>(await dial(attempt.signal), settings, { token, heartbeat });
    if (attempt.signal.aborted) channel.abort();
    attempt.signal.addEventListener('abort', () => channel.abort());
    await channel.opened;
    return channel;
  } catch (error) {
    throw attempt.signal.aborted ? attempt.signal.reason : error;
  } finally {
    deadline.stop();
    signal?.removeEventListener('abort', cancel);
  }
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

export function handshakeTimedOut(timeout: number): CablegramError {
  const advice = 'check that it uses Cablegram, or raise handshakeTimeout';
  return new CablegramError('TIMEOUT', `The other end did not open its channel in ${timeout} ms; ${advice}`);
}
