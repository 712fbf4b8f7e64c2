import { CablegramError, reasonOf } from '../../../protocol/errors.ts';
import { LinkChannel } from '../../../src/channel/channel.ts';
import { checkFunction } from '../../../src/channel/options.ts';
import type { Transport } from '../../../src/channel/transport.ts';
import type { Channel } from '../../../src/channel/types.ts';
import { Doorway } from '../reconnect/doorway.ts';
import { reconnectOptions, type ServerReconnectOptions } from '../reconnect/options.ts';
import { type Resumable, ResumeStore } from '../reconnect/server.ts';
import { checkToken, Gate } from './gate.ts';
import type { NetworkOptions, NetworkSettings } from './options.ts';

export interface ServerOptions<Peer, In = unknown> extends NetworkOptions<In> {
  /** Says whether to let in a client whose token is right. Anything but a true answer refuses it. */
  accept?(peer: Peer): boolean | Promise<boolean>;
  /** Told of clients that are refused or break the protocol, and of what `accept`, `onChannel` and listeners throw. */
  onError?(error: CablegramError, peer?: Peer): void;
  /** How channels are kept for clients that connect with `reconnect`; `false` refuses those clients. */
  reconnect?: boolean | ServerReconnectOptions;
}

export const SERVER_HOOKS = ['accept', 'onError'] as const;
export const SERVER_OPTIONS = [...SERVER_HOOKS, 'reconnect'] as const;

export type OnChannel<Peer, Out, In> = (channel: Channel<Out, In>, peer: Peer) => unknown;

/** What every server does with a connection: admits it, gives it a channel, reports its faults, and closes it. */
export class ChannelServer<Peer, Out = unknown, In = Out> {
  readonly settings: NetworkSettings;
  private readonly options: ServerOptions<Peer, In>;
  private readonly onChannel: OnChannel<Peer, Out, In>;
  private readonly gates = new Set<Gate>();
  private readonly channels = new Set<Channel<Out, In>>();
  private readonly resumables: ResumeStore | undefined;
  private closing = false;

  constructor(settings: NetworkSettings, options: ServerOptions<Peer, In>, onChannel: OnChannel<Peer, Out, In>) {
    checkFunction(onChannel, 'onChannel');
    for (const name of SERVER_HOOKS) if (options[name] !== undefined) checkFunction(options[name], name);
    this.settings = settings;
    this.options = { ...options };
    this.onChannel = onChannel;
    const { reconnect = true } = options;
    const resuming = reconnectOptions(reconnect, 'maxBytes');
    this.resumables = resuming && new ResumeStore(resuming, settings.heartbeat);
  }

  /** Takes over a new connection. Never rejects. */
  async admit(transport: Transport, peer: Peer): Promise<void> {
    const check = (token: string | undefined): Promise<void> => this.check(token, peer);
    const report = (error: CablegramError): void => this.report(error, peer);
    const doorway = new Doorway(transport, { resumables: this.resumables, check, report });
    const gate = new Gate(doorway, this.settings.handshakeTimeout, ({ token }) =>
      doorway.resumable ? undefined : check(token),
    );
    this.gates.add(gate);
    try {
      if (this.closing) gate.refuse(serverClosing());
      await gate.passed;
    } catch (error) {
      // A connection that leaves without a word is a probe, such as a health check.
      const isProbe = gate.heard === 0 && (error as CablegramError).code === 'CLOSED';
      if (!isProbe && !this.closing) report(error as CablegramError);
      return;
    } finally {
      this.gates.delete(gate);
    }
    await this.serve(gate, peer, doorway.resumable);
  }

  /** Throws unless this client may come in. */
  private async check(token: string | undefined, peer: Peer): Promise<void> {
    checkToken(token, this.settings.token);
    const { accept } = this.options;
    let accepted: boolean;
    try {
      accepted = !accept || (await accept(peer));
    } catch (cause) {
      throw hookFailed('accept', cause);
    }
    if (!accepted) throw new CablegramError('REFUSED', 'The server does not accept this client');
  }

  /** Opens a channel over a connection that has been let in, and gives it to `onChannel`. Never rejects. */
  private async serve(transport: Transport, peer: Peer, resumable: Resumable | undefined): Promise<void> {
    let reported: CablegramError | undefined;
    const report = (error: CablegramError): void => {
      if (error !== reported) this.report(error, peer);
      reported = error;
    };
    const heartbeat = resumable ? 0 : this.settings.heartbeat;
    const channel = new LinkChannel<Out, In>(transport, this.settings, { heartbeat, onStrayError: report });
    this.channels.add(channel);
    channel.closed.then((error) => {
      this.channels.delete(channel);
      if (error && error.code !== 'CLOSED') report(error);
    });
    if (this.closing) channel.fail(serverClosing());
    try {
      await channel.opened;
    } catch {
      return;
    }
    if (resumable) this.resumables?.opened(resumable, channel);
    try {
      await this.onChannel(channel, peer);
    } catch (cause) {
      // A loop over a channel throws the channel's own errors, which need no wrapping.
      const error = cause instanceof CablegramError ? cause : hookFailed('onChannel', cause);
      report(error);
      if (error.code !== 'CLOSED' || channel.isOpen) channel.fail(error);
    }
  }

  /** Without `onError`, only the program's own failures are printed: anyone can cause the rest. */
  report(error: CablegramError, peer?: Peer): void {
    const { onError } = this.options;
    if (onError) (async () => onError(error, peer))().catch(console.error);
    else if (error.code === 'HOOK_FAILED') console.error(error);
  }

  /** Refuses the clients that are not yet in, and closes every channel in order. */
  async close(options?: { timeout?: number }): Promise<void> {
    this.closing = true;
    this.resumables?.close();
    for (const gate of this.gates) gate.refuse(serverClosing());
    await Promise.allSettled([...this.channels].map((channel) => channel.close(options)));
  }
}

const serverClosing = (): CablegramError => new CablegramError('CLOSED', 'The server is closing');

function hookFailed(hook: string, cause: unknown): CablegramError {
  return new CablegramError('HOOK_FAILED', `The server's ${hook} threw: ${reasonOf(cause)}`, { cause });
}
