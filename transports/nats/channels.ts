import { CablegramError, quote } from '../../protocol/errors.ts';
import { decodePacket } from '../../protocol/packets.ts';
import { encodeUtf8 } from '../../protocol/utf8.ts';
import { closeTimeout } from '../../src/channel/options.ts';
import { withStats } from '../../src/channel/stats.ts';
import type { Channel } from '../../src/channel/types.ts';
import { defaultCodec } from '../../src/codec/codec.ts';
import { type ClientOptions, openClient } from '../internal/network/client.ts';
import { type NetworkSettings, networkSettings } from '../internal/network/options.ts';
import { ChannelServer, type OnChannel, SERVER_HOOKS, type ServerOptions } from '../internal/network/server.ts';
import { hear, isName, NATS_OPTIONS, type NatsOptions, natsOptions, queueOption, reachServer } from './connection.ts';
import { natsTransport, OTHER_ACCOUNT, otherAccount, type Silence } from './link.ts';

/** The options of {@link connect}. */
export interface ConnectOptions<In = unknown> extends Omit<ClientOptions<In>, 'reconnect'>, NatsOptions {
  /** In ms; 0 for none. The other end is dead after three with nothing from it while NATS is up. Default 5,000. */
  heartbeat?: number;
}

/** What a listener knows of a client. */
export interface Peer {
  /** The subject on which the client receives. */
  readonly inbox: string;
}

/** The options of {@link listen}. */
export interface ListenOptions<In = unknown> extends Omit<ServerOptions<Peer, In>, 'reconnect'>, NatsOptions {
  /** The queue group over whose members channels are spread. Default `'cablegram'`. */
  queue?: string;
  /** As for `connect`. */
  heartbeat?: number;
}

/** One listener on a subject. */
export interface Server extends AsyncDisposable {
  /** Where it listens. */
  readonly address: {
    /** As it was given. */
    readonly subject: string;
  };
  /** Leaves the queue group, and closes every channel gracefully. The options are given to each channel's `close`. */
  close(options?: { timeout?: number; drain?: number }): Promise<void>;
}

const HEARTBEAT_MS = 5000;
/** A server cannot say that nobody listens while anything, such as a monitor, subscribes to the subject. */
const ANSWER_MS = 3000;
/** How a server begins the reply subject of a message that has crossed accounts as a request. */
const IMPORTED_REPLY = '_R_.';

/** The heartbeat is the resend layer's, which knows when NATS is down; the channel gets none. */
function natsSettings(
  options: ClientOptions | undefined,
  ownNames: readonly string[],
  owner: string,
): { settings: NetworkSettings; heartbeatMs: number } {
  const settings = networkSettings(options, [...NATS_OPTIONS, ...ownNames], owner, defaultCodec);
  const heartbeatMs = options?.heartbeat === undefined ? HEARTBEAT_MS : settings.heartbeat;
  return { settings: { ...settings, heartbeat: 0 }, heartbeatMs };
}

function unanswered(subject: string, silence: Silence): CablegramError {
  if (silence === 'no server') {
    return new CablegramError('TIMEOUT', 'The NATS connection has lost its server, and has not found another in time');
  }
  const why =
    silence === 'no subscriber'
      ? 'none has started, or it is in another account'
      : 'what subscribes to it is no listener, or is in another account, or may not publish to this inbox';
  return new CablegramError('REFUSED', `No listener answers on the NATS subject ${quote(subject)}: ${why}`);
}

/**
 * Opens a channel to one of the listeners on a subject. Rejects with `REFUSED` if there is none.
 *
 * @example
 * const channel = await connect({ nats, subject: 'jobs.resize' });
 * await channel.send({ width: 200 });
 */
export async function connect<Out = unknown, In = Out>(options: ConnectOptions<In>): Promise<Channel<Out, In>> {
  const { settings, heartbeatMs } = natsSettings(options, ['signal'], 'connect');
  const { nats, subject } = natsOptions(options);
  const target = {
    subject,
    answerMs: options.handshakeTimeout === undefined ? ANSWER_MS : Infinity,
    unanswered: (silence: Silence) => unanswered(subject, silence),
  };
  return openClient(async () => natsTransport(nats, target, heartbeatMs), settings, options);
}

/**
 * Joins the listeners on a subject, and calls `onChannel` for each client that comes to this one.
 *
 * @example
 * const server = await listen({ nats, subject: 'jobs.resize' }, async (channel) => {
 *   for await (const job of channel) await channel.send({ done: job });
 * });
 */
export async function listen<Out = unknown, In = Out>(
  options: ListenOptions<In>,
  onChannel: OnChannel<Peer, Out, In>,
): Promise<Server> {
  const { settings, heartbeatMs } = natsSettings(options, ['queue', ...SERVER_HOOKS], 'listen');
  const { nats, subject } = natsOptions(options);
  const queue = queueOption(options.queue) ?? 'cablegram';
  const channels = new ChannelServer(settings, { ...options, reconnect: false }, onChannel);
  // A client that greeted twice goes on with only one listener. The other lets go before that counts as an error.
  const patience = {
    answerMs: settings.handshakeTimeout * 0.8,
    unanswered: () => new CablegramError('CLOSED', 'The client has gone elsewhere'),
  };

  let listening = false;
  let failure: CablegramError | undefined;
  const leave = hear(nats, subject, queue, {
    message({ data, reply: inbox }) {
      if (decodePacket(data)?.kind !== 'hello' || !isName(inbox)) return;
      if (inbox.startsWith(IMPORTED_REPLY)) {
        channels.report(otherAccount(), { inbox });
        if (!nats.isDraining()) nats.publish(inbox, encodeUtf8(OTHER_ACCOUNT));
        return;
      }
      channels.admit(natsTransport(nats, { ...patience, subject: inbox }, heartbeatMs), { inbox });
    },
    lost(error) {
      failure = error;
      if (listening) channels.report(error);
    },
  });
  // Once the server has answered this, it has taken the subscription or refused it.
  await reachServer(nats).catch((error) => {
    failure ??= error;
  });

  const close: Server['close'] = async (closeOptions) => {
    const timeout = closeTimeout(closeOptions);
    leave();
    await channels.close({ timeout, drain: closeOptions?.drain });
  };
  if (failure) {
    await close();
    throw failure;
  }
  listening = true;
  return withStats({ address: { subject }, close, [Symbol.asyncDispose]: () => close() }, () => channels.stats());
}
