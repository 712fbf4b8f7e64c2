// `stayConnected`: one channel after another, for as long as the server wants this client.
import { CablegramError, quote } from '../../../protocol/errors.ts';
import { refusalOf } from '../../../protocol/refusal.ts';
import type { FramedChannel } from '../../../src/channel/channel.ts';
import { amountOption, badOption, checkFunction, checkSignal, closeTimeout } from '../../../src/channel/options.ts';
import { deferred, ignore } from '../../../src/channel/promises.ts';
import { MAX_DELAY } from '../../../src/channel/timers.ts';
import type { Channel, CloseOptions } from '../../../src/channel/types.ts';
import { hookFailed } from '../../../src/core/value-error.ts';
import type { ClientOptions } from '../network/client.ts';
import { onWake } from '../network/page.ts';
import { backoffMs } from '../reconnect/client.ts';
import { type ReconnectOptions, reconnectOptions } from '../reconnect/options.ts';
import { WaitingCalls } from './calls.ts';
import type { ConnectionState, LastingConnection, StayOptions } from './types.ts';

/** The options of `connect` that `stayConnected` sets or reads. */
type Steering = Pick<ClientOptions, 'signal' | 'reconnect'>;
type Connect<Out, In> = (options: Steering) => Promise<Channel<Out, In>>;

const MAX_DELAY_MS = 5000;
/** A new channel costs a server more than a resumed one, so the first pause is doubled this many times. */
const FIRST_STEP = 3;
/** A channel that ends sooner counts as a failed attempt, so that a server that drops each at once is not flooded. */
const STABLE_MS = 5000;

/** `connect` is given all the options that are not those of `StayOptions`. */
export function stay<Out, In, Api, Options extends Steering & { plain?: unknown }>(
  connect: (options: Options) => Promise<Channel<Out, In>>,
  options: (Options & StayOptions<Out, In, Api>) | undefined,
): LastingConnection<Api> {
  if (options !== undefined && (typeof options !== 'object' || options === null)) {
    throw badOption("stayConnected's options", 'an object');
  }
  const { onOpen, onState, api, maxDelay, ...rest } = options ?? ({} as NonNullable<typeof options>);
  const hooks = { onOpen, onState, api };
  for (const [name, hook] of Object.entries(hooks)) if (hook !== undefined) checkFunction(hook, name);
  const { signal, reconnect = rest.plain === undefined ? undefined : false } = rest as Steering;
  const open: Connect<Out, In> = (steering) => connect({ ...rest, ...steering } as unknown as Options);
  return new Keeper(open, { ...hooks, maxDelay, signal, reconnect });
}

/** Opens a channel, and whenever that has ended decides whether and when to open the next. */
class Keeper<Out, In, Api> implements LastingConnection<Api> {
  state: ConnectionState = 'connecting';
  private readonly calls = new WaitingCalls(() => this.presentApi());
  private readonly stopped = deferred<CablegramError | undefined>();
  private readonly stopping = new AbortController();
  private readonly maxDelayMs: number;
  private resuming: ReconnectOptions | undefined;
  private channel: FramedChannel<Out, In> | undefined;
  private channelApi: Api | undefined;
  private failures = 0;

  constructor(
    private readonly connect: Connect<Out, In>,
    private readonly options: StayOptions<Out, In, Api> & Steering,
  ) {
    const { signal, reconnect = true } = options;
    checkSignal(signal);
    signal?.throwIfAborted();
    this.maxDelayMs = amountOption(options.maxDelay, 'maxDelay', MAX_DELAY_MS, 1);
    this.resuming = reconnectOptions(reconnect, 'maxDelay');
    const close = (): void => void this.close().catch(ignore);
    signal?.addEventListener('abort', close);
    this.closed.then(() => signal?.removeEventListener('abort', close));
    this.run();
  }

  get api(): Api {
    return (this.options.api && this.calls.api) as Api;
  }

  get closed(): Promise<CablegramError | undefined> {
    return this.stopped.promise;
  }

  async close(options?: CloseOptions): Promise<void> {
    closeTimeout(options);
    this.stop(undefined);
    await this.channel?.close(options);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  private async run(): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted) {
      const asked = await this.connect({ signal, reconnect: this.watchedResuming() }).then(
        (channel) => this.use(channel as FramedChannel<Out, In>),
        (error) => this.failed(error),
      );
      if (!signal.aborted) await this.pause(asked);
    }
  }

  private watchedResuming(): ReconnectOptions | false {
    const { resuming } = this;
    if (!resuming) return false;
    return {
      ...resuming,
      onDown: (error) => {
        this.change('reconnecting', error);
        return resuming.onDown?.(error);
      },
      onUp: () => {
        this.change('open');
        return resuming.onUp?.();
      },
    };
  }

  private failed(error: CablegramError): undefined {
    const refusal = refusalOf(error);
    const isOurs = error instanceof CablegramError;
    if (refusal === 'unsupported' && this.options.reconnect === undefined && this.resuming) this.resuming = undefined;
    else if (refusal || !isOurs || error.code === 'BAD_OPTION' || error.code === 'VERSION_TOO_NEW') this.stop(error);
    else this.change(this.state, error);
  }

  /** Resolves when the channel has ended, with the pause that its server asked for. */
  private async use(channel: FramedChannel<Out, In>): Promise<number | undefined> {
    if (this.stopping.signal.aborted) return void channel.abort();
    const openedAt = performance.now();
    this.channel = channel;
    this.handOver(channel).catch((cause) => {
      // If the channel has ended, that is why the hook failed, and it is reported below.
      if (channel.isOpen) channel.fail(hookFailed('onOpen or api', cause).at(undefined));
    });
    const error = await channel.closed;
    this.channel = this.channelApi = undefined;
    if (performance.now() - openedAt >= STABLE_MS) this.failures = 0;
    const { retryAfter, closeReason: reason } = channel;
    const why =
      error ?? new CablegramError('CLOSED', `The channel was closed${reason ? `: ${quote(reason)}` : ''}`, { reason });
    if (error || retryAfter !== undefined) this.change('reconnecting', why);
    else this.stop(why);
    return retryAfter;
  }

  /** The calls that `onOpen` makes at once go ahead of those that have waited, which may rely on them. */
  private async handOver(channel: Channel<Out, In>): Promise<void> {
    const { api, onOpen } = this.options;
    this.channelApi = api?.(channel);
    const before = this.state;
    this.state = 'open';
    let running: unknown;
    try {
      running = onOpen?.(channel, this.channelApi as Api);
    } catch (error) {
      if (this.state === 'open') this.state = before;
      throw error;
    }
    this.change('open');
    await running;
  }

  private presentApi(): Api | undefined {
    this.stopping.signal.throwIfAborted();
    // A server that has asked its clients back may still be draining, and would refuse new calls.
    const takesCalls = this.state === 'open' && this.channel?.isOpen && this.channel.retryAfter === undefined;
    return takesCalls ? this.channelApi : undefined;
  }

  /** A pause that the server asked for is kept whole. Any other ends when the page wakes. */
  private pause(asked: number | undefined): Promise<void> {
    const { signal } = this.stopping;
    const backoff = backoffMs(FIRST_STEP + this.failures++, this.maxDelayMs);
    return new Promise((resolve) => {
      const end = (): void => {
        clearTimeout(timer);
        stopWaking();
        signal.removeEventListener('abort', end);
        resolve();
      };
      const timer = setTimeout(end, Math.min(backoff + (asked ?? 0), MAX_DELAY));
      const stopWaking = asked === undefined ? onWake(end) : ignore;
      signal.addEventListener('abort', end);
    });
  }

  private stop(error: CablegramError | undefined): void {
    this.stopping.abort(error ?? new CablegramError('CLOSED', 'The connection was closed'));
    this.change('closed', error);
    this.stopped.resolve(error);
  }

  /** Without `onState`, only the program's own failures are printed. */
  private change(state: ConnectionState, error?: CablegramError): void {
    if (this.state === 'closed') return;
    this.state = state;
    this.calls.release();
    const { onState } = this.options;
    if (onState) (async () => onState(state, error))().catch(console.error);
    else if (error?.code === 'HOOK_FAILED' || error?.code === 'BAD_OPTION') console.error(error);
  }
}
