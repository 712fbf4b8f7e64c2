import { CablegramError } from '../../../protocol/errors.ts';
import { FramedChannel } from '../../../src/channel/channel.ts';
import type { Compression } from '../../../src/channel/compression.ts';
import { checkSignal } from '../../../src/channel/options.ts';
import { Watchdog } from '../../../src/channel/timers.ts';
import { compressOption, loadCompression } from '../compression/load.ts';
import { Reconnector, type Redial } from '../reconnect/client.ts';
import { type ReconnectOptions, reconnectOptions } from '../reconnect/options.ts';
import { type Dial, refresh } from './dial.ts';
import { checkedToken, type NetworkOptions, type NetworkSettings, type Refreshable } from './options.ts';

/** The options of every client. */
export interface ClientOptions<In = unknown> extends Omit<NetworkOptions<In>, 'token'> {
  /**
   * What the server's `token` or `accept` checks, of up to 3,072 bytes. A function, which may be async, is asked again
   * at each reconnect. It travels as it is, so use TLS on a network that you do not trust.
   */
  token?: Refreshable<string | undefined>;
  /** Cancels the attempt to connect. It has no effect on a channel that is open. */
  signal?: AbortSignal;
  /** Dials again when the connection is cut, and goes on with the same channel, losing nothing. Default `false`. */
  reconnect?: boolean | ReconnectOptions;
  /** Compresses messages in both directions, if the server has this option too. Default `false`. */
  compress?: boolean;
}

export const CLIENT_OPTIONS = ['signal', 'reconnect', 'compress'] as const;

/** Dials, and resolves when the server has let the client in. */
export async function openClient<Out, In>(
  dial: Dial,
  settings: NetworkSettings,
  { signal, reconnect = false, compress }: Pick<ClientOptions, (typeof CLIENT_OPTIONS)[number]> = {},
): Promise<FramedChannel<Out, In>> {
  checkSignal(signal);
  const compresses = compressOption(compress);
  signal?.throwIfAborted();
  const redialing = reconnectOptions(reconnect, 'maxDelay');
  const { heartbeat, handshakeTimeout } = settings;
  const dialWithToken: Redial = async (cancelled) => {
    const token = checkedToken(await refresh(settings.token, 'token', cancelled));
    return { token, transport: await dial(cancelled, token) };
  };
  const reconnector = redialing && new Reconnector(dialWithToken, settings, redialing);
  const attempt = new AbortController();
  const cancel = (): void => attempt.abort(signal?.reason);
  signal?.addEventListener('abort', cancel);
  const deadline = Watchdog.deadline(handshakeTimeout, () => attempt.abort(handshakeTimedOut(handshakeTimeout)));
  try {
    const compression = compresses ? await loadUnlessAborted(attempt.signal) : undefined;
    const { transport, token } = await dialWithToken(attempt.signal);
    // Under `reconnect` the heartbeat belongs to the connection, not to the channel.
    const channel = reconnector
      ? new FramedChannel<Out, In>(reconnector.open({ transport, token }), settings, { compression })
      : new FramedChannel<Out, In>(transport, settings, { token, heartbeat, compression });
    if (attempt.signal.aborted) channel.abort();
    attempt.signal.addEventListener('abort', () => channel.abort());
    await channel.opened;
    reconnector?.opened();
    return channel;
  } catch (error) {
    throw attempt.signal.aborted ? attempt.signal.reason : error;
  } finally {
    deadline.stop();
    signal?.removeEventListener('abort', cancel);
  }
}

/** A page's fetch of the code may stall, as a connection may. */
function loadUnlessAborted(signal: AbortSignal): Promise<Compression> {
  return new Promise((resolve, reject) => {
    signal.addEventListener('abort', () => reject(signal.reason));
    loadCompression().then(resolve, reject);
  });
}

export function handshakeTimedOut(timeout: number): CablegramError {
  const advice = 'check that it uses Cablegram, or raise handshakeTimeout';
  return new CablegramError('TIMEOUT', `The other end did not open its channel in ${timeout} ms; ${advice}`);
}
