import { CablegramError } from '../../../protocol/errors.ts';
import { FramedChannel } from '../../../src/channel/channel.ts';
import type { Compression } from '../../../src/channel/compression.ts';
import type { Admitted } from '../../../src/channel/connection.ts';
import { amountOption, checkFunction } from '../../../src/channel/options.ts';
import { ignore } from '../../../src/channel/promises.ts';
import { addCounts, type ChannelStats, noCounts, type ServerStats } from '../../../src/channel/stats.ts';
import type { Transport } from '../../../src/channel/transport.ts';
import type { Channel } from '../../../src/channel/types.ts';
import { hookFailed } from '../../../src/core/value-error.ts';
import { compressOption, loadCompression } from '../compression/load.ts';
import type { Holder, MemoryBound } from '../memory-bound.ts';
import { reconnectOptions, type ServerReconnectOptions } from '../reconnect/options.ts';
import { type Resumable, ResumeStore } from '../reconnect/server.ts';
import { BOUNDS_OPTIONS, type BoundsOptions, bufferedBytesBound, PendingConnections, serverClosing } from './bounds.ts';
import { checkToken, Handshake } from './handshake.ts';
import { fixedToken, type NetworkOptions, type NetworkSettings, warnOfUnsetToken } from './options.ts';
import { askToReturn, type ServerCloseOptions } from './retry.ts';

/** What `accept` learns from the client's greeting. */
export interface Credentials {
  /** The token that the client showed. It is not enumerable, so that logging a peer does not print it. */
  readonly token?: string;
}

/** What `onChannel` learns from `accept`. */
export interface SignedIn<User> extends Credentials {
  /** What `accept` returned; `undefined` if the server has no `accept`. */
  readonly user: User;
}

type Refusal = false | null | undefined;

/** The options of every server. */
export interface ServerOptions<Peer, In = unknown, User = unknown> extends NetworkOptions<In>, BoundsOptions {
  /**
   * Signs a client in. What it returns becomes `peer.user`, and a falsy value refuses the client. So does
   * `refuse(reason)`, which throws; the client's error then has that `reason`. It is asked again at each reconnect.
   * The server passes one `refuse`. It is a rest parameter so that a wrapper may call `accept(peer)` without it.
   *
   * @example
   * accept: async ({ token }, refuse) => (await findUser(token)) ?? refuse('Please sign in again')
   */
  accept?(peer: Peer & Credentials, ...refuse: ((reason: string) => never)[]): User | Refusal | Promise<User | Refusal>;
  /** Told of clients that are refused or break the protocol, and of what `accept`, `onChannel` and listeners throw. */
  onError?(error: CablegramError, peer?: Peer & Partial<SignedIn<User>>): void;
  /** How channels are kept for clients that connect with `reconnect`; `false` refuses those clients. */
  reconnect?: boolean | ServerReconnectOptions;
  /** Compresses messages to and from the clients that ask for it too. Default `false`. */
  compress?: boolean;
}

const HOOKS = ['accept', 'onError'] as const;
/** The options of a server, apart from `reconnect` and `compress`. */
export const SERVER_HOOKS = [...HOOKS, ...BOUNDS_OPTIONS] as const;
export const SERVER_OPTIONS = [...SERVER_HOOKS, 'reconnect', 'compress'] as const;

/** Called for each client that is let in. When it returns, the channel stays open; when it throws, the channel ends. */
export type OnChannel<Peer, Out, In, User = unknown> = (
  channel: Channel<Out, In>,
  peer: Peer & SignedIn<User>,
) => unknown;

/** The error for what one of the server's hooks threw. */
export const serverHookFailed = (hook: string, cause: unknown): CablegramError =>
  hookFailed(`The server's ${hook}`, cause).at(undefined);

/** What every server does with a connection: admits it, gives it a channel, reports its errors, and closes it. */
export class ChannelServer<Peer extends object, Out = unknown, In = Out, User = unknown> {
  readonly settings: NetworkSettings;
  /** Listeners count their own steps here too: TLS, and the HTTP upgrade. */
  readonly pending: PendingConnections;
  private readonly token: string | undefined;
  private readonly options: ServerOptions<Peer, In, User>;
  private readonly onChannel: OnChannel<Peer, Out, In, User>;
  private readonly channels = new Set<FramedChannel<Out, In>>();
  private readonly resumables: ResumeStore | undefined;
  private readonly memory: MemoryBound;
  private readonly maxClients: number;
  /** The clients that `accept` has passed and that have no channel yet. */
  private arriving = 0;
  private closing = false;
  private readonly compresses: boolean;
  /** Loaded for the first client. */
  private compression: Compression | undefined = undefined;
  private accepted = 0;
  private refusals = 0;
  /** The sums over the clients that have gone. */
  private readonly past: ChannelStats = { ...noCounts(), wireBytesSent: 0, wireBytesReceived: 0, reconnects: 0 };

  constructor(
    settings: NetworkSettings,
    options: ServerOptions<Peer, In, User>,
    onChannel: OnChannel<Peer, Out, In, User>,
    isClusterWorker = false,
  ) {
    checkFunction(onChannel, 'onChannel');
    for (const name of HOOKS) if (options[name] !== undefined) checkFunction(options[name], name);
    this.settings = settings;
    this.token = fixedToken(settings);
    warnOfUnsetToken(options);
    this.options = { ...options };
    this.onChannel = onChannel;
    this.maxClients = amountOption(options.maxClients, 'maxClients', 100_000, 1);
    this.pending = new PendingConnections(options, settings.handshakeTimeout);
    this.memory = bufferedBytesBound(options);
    this.compresses = compressOption(options.compress);
    const { reconnect = true } = options;
    const resuming = reconnectOptions(reconnect, 'maxBytes');
    this.resumables = resuming && new ResumeStore(resuming, settings.heartbeat, isClusterWorker);
  }

  /** Takes over a new connection. `settings` are for a client that has a format of its own. */
  admit(transport: Transport, peer: Peer, settings = this.settings): void {
    let state: 'checking' | 'arriving' | 'over' = 'checking';
    const refuse = (error: CablegramError): void => handshake.refuse(error);
    const unopened: Holder = { weigh: (scale) => handshake.weigh(scale), expel: refuse };
    const leave = (): void => {
      this.pending.delete(refuse);
      this.memory.delete(unopened);
      if (state === 'arriving') this.arriving--;
      state = 'over';
    };
    const handshake = new Handshake(transport, {
      resumables: this.resumables,
      check: async (token, isResuming) => {
        checkToken(token, this.token);
        if (!isResuming) this.checkRoom();
        await this.signIn(peer, token);
        if (this.compresses) this.compression ??= await loadCompression();
        if (isResuming || state === 'over') return;
        // Others may have come in meanwhile.
        this.checkRoom();
        state = 'arriving';
        this.arriving++;
      },
      opened: (admitted, resumable) => {
        leave();
        this.serve(admitted, resumable, peer as Peer & SignedIn<User>, settings);
      },
      ended: (error, isHarmless) => {
        leave();
        if (!isHarmless) this.refused(error, peer);
      },
    });
    if (this.pending.add(refuse)) this.memory.add(unopened);
  }

  stats(): ServerStats {
    const sum = { ...this.past };
    for (const { connection } of this.channels) addCounts(sum, connection.stats(connection.counts));
    const { accepted, refusals } = this;
    return { ...sum, clients: this.channels.size, accepted, refusals, bufferedBytes: this.memory.bytes };
  }

  /** Reports a client that is not let in, unless that is because the server is closing. */
  refused(error: CablegramError, peer?: Peer): void {
    if (this.closing) return;
    this.refusals++;
    this.report(error, peer);
  }

  /** Without `onError`, only the program's own failures are printed: anyone can cause the rest. */
  report(error: CablegramError, peer?: Peer): void {
    const { onError } = this.options;
    if (onError) (async () => onError(error, peer))().catch(console.error);
    else if (error.code === 'HOOK_FAILED') console.error(error);
  }

  /** Refuses the clients that are not yet in, and closes every channel gracefully. */
  async close({ retry, ...options }: ServerCloseOptions = {}): Promise<void> {
    if (retry) askToReturn(this.channels);
    this.closing = true;
    this.resumables?.close();
    this.pending.close();
    await Promise.allSettled([...this.channels].map((channel) => channel.close(options)));
  }

  private checkRoom(): void {
    if (this.channels.size + this.arriving < this.maxClients) return;
    throw new CablegramError('LIMIT', `The server is full: it has ${this.maxClients} clients (maxClients)`);
  }

  /** Gives the peer its `token` and its `user`, or throws. */
  private async signIn(peer: Peer, token: string | undefined): Promise<void> {
    if (token !== undefined) Object.defineProperty(peer, 'token', { value: token });
    const { accept } = this.options;
    if (!accept) return;
    let refusal: CablegramError | undefined;
    let user: User | Refusal;
    try {
      user = await accept(peer, (reason) => {
        refusal = new CablegramError('REFUSED', String(reason));
        throw refusal;
      });
    } catch (cause) {
      throw refusal ?? serverHookFailed('accept', cause);
    }
    // A refusal holds even if `accept` has caught it.
    if (refusal || !user) throw refusal ?? new CablegramError('REFUSED', 'The server does not accept this client');
    Object.assign(peer, { user });
  }

  /** Opens a channel for a client that has been let in, and gives it to `onChannel`. */
  private serve(
    admitted: Admitted,
    resumable: Resumable | undefined,
    peer: Peer & SignedIn<User>,
    settings: NetworkSettings,
  ): void {
    // A peer holds its HTTP request, which is a large part of an idle client, so it is kept only for `onError`.
    const report = this.reporter(this.options.onError && peer);
    const heartbeat = resumable ? 0 : settings.heartbeat;
    const options = { heartbeat, compression: this.compression, onStrayError: report, onGrowth: this.memory.onGrowth };
    const channel = new FramedChannel<Out, In>(admitted, settings, options);
    this.track(channel, report);
    if (this.closing) channel.fail(serverClosing());
    channel.opened.then(() => {
      if (resumable) this.resumables?.opened(resumable, channel as FramedChannel);
      try {
        this.awaitHandler(this.onChannel(channel, peer), channel, report);
      } catch (cause) {
        this.awaitHandler(Promise.reject(cause), channel, report);
      }
    }, ignore);
  }

  // The closures that live as long as a channel are made in methods of their own, where they cannot keep its peer.

  private reporter(peer: Peer | undefined): (error: CablegramError) => void {
    let reported: CablegramError | undefined;
    return (error) => {
      if (error !== reported) this.report(error, peer);
      reported = error;
    };
  }

  private track(channel: FramedChannel<Out, In>, report: (error: CablegramError) => void): void {
    const { connection } = channel;
    this.accepted++;
    this.channels.add(channel);
    this.memory.add(connection);
    channel.closed.then((error) => {
      this.channels.delete(channel);
      this.memory.delete(connection);
      addCounts(this.past, connection.stats(connection.counts));
      connection.onLateRead = (counts) => addCounts(this.past, counts);
      if (error && error.code !== 'CLOSED') report(error);
    });
  }

  private awaitHandler(
    result: unknown,
    channel: FramedChannel<Out, In>,
    report: (error: CablegramError) => void,
  ): void {
    Promise.resolve(result).catch((cause) => {
      // A loop over a channel throws the channel's own errors, which need no wrapping.
      const error = cause instanceof CablegramError ? cause : serverHookFailed('onChannel', cause);
      report(error);
      if (error.code !== 'CLOSED' || channel.isOpen) channel.fail(error);
    });
  }
}
