import { CablegramError, quote } from '../../protocol/errors.ts';
import { DATA_HEADER_BYTES, MAX_WINDOW_BYTES } from '../../protocol/packets.ts';
import { decodeUtf8 } from '../../protocol/utf8.ts';
import { ignore } from '../../src/channel/promises.ts';
import { Watchdog } from '../../src/channel/timers.ts';
import type { Transport } from '../../src/channel/transport.ts';
import type { LinkEvents, PacketLink } from '../internal/resend/link.ts';
import { ResendTransport } from '../internal/resend/transport.ts';
import { hear, isName, maxPayload, type NatsConnection, type NatsMessage } from './connection.ts';
import { isInCluster, pingServer, timeToMove } from './failover.ts';

const PACKET_BYTES = 128 * 1024;
/** More is under way only while it does not queue, since a server cuts off a client for which 64 MiB are waiting. */
const FLIGHT_BYTES = 1024 * 1024;
const ROUND_TRIP_MS = 100;

/** After a server's restart, clients come back up to about 2 s apart. */
const GRACE_MS = 5000;

/** The status of the empty message by which a server says that nobody has subscribed. */
const NO_RESPONDERS = 503;
/** A listener that has just started may not be known yet in all of a cluster, so one such answer is not enough. */
const NO_RESPONDER_TRIES = 2;

/** A listener's whole answer to a client whose greeting came through a service import. */
export const OTHER_ACCOUNT = 'other account';

export function otherAccount(): CablegramError {
  const problem =
    'The other end is in another NATS account, behind a service import, which carries only single replies';
  const advice = "use one account, or export the subject and both ends' inboxes as streams";
  return new CablegramError('REFUSED', `${problem}; ${advice}`);
}

/** The link looks at a silence twice in each heartbeat. It pings the server after one, and holds it to blame after two. */
const PING_AT_TICK = 2;
const DOWN_AT_TICK = 4;

interface Status {
  readonly type: string;
  readonly error?: Error & { operation?: string; subject?: string };
}

/** Why a greeting has had no answer, as far as can be told. */
export type Silence = 'no server' | 'no subscriber' | 'no answer';

/** Whom a link first talks to. */
export interface Target {
  /** A listener's subject, or a client's inbox. */
  readonly subject: string;
  /** How long the first answer may take, and what ends the link if there is none. */
  readonly answerMs: number;
  unanswered(cause: Silence): CablegramError;
}

export function natsTransport(nats: NatsConnection, target: Target, heartbeatMs: number): Transport {
  const profile = {
    // The next server may have another limit.
    get packetBytes(): number {
      return Math.min(PACKET_BYTES, maxPayload(nats)) - DATA_HEADER_BYTES;
    },
    flightBytes: FLIGHT_BYTES,
    windowBytes: MAX_WINDOW_BYTES,
    roundTripMs: ROUND_TRIP_MS,
  };
  return new ResendTransport(new NatsLink(nats, target, heartbeatMs), profile, heartbeatMs);
}

/** Packets as NATS messages between two inboxes. Each names its sender's inbox as the subject to reply to. */
class NatsLink implements PacketLink {
  private readonly sender: { reply: string };
  /** The inbox that answered first. Other listeners may answer a greeting that was repeated, and are ignored. */
  private peer?: string;
  /** How many packets the server has had no subscriber for, since the peer was last heard. */
  private undelivered = 0;
  private events!: LinkEvents;
  private deadline?: Watchdog;
  private silence?: Watchdog;
  /** Whether a ping to the server is unanswered, and whether the resend layer has been told to wait for it. */
  private ping?: 'sent' | 'overdue';
  /** When the resend layer would first have given the peer up. */
  private silentSince?: number;
  private unsubscribe = ignore;
  private statuses?: AsyncIterable<Status> & { stop?(): void };

  constructor(
    private readonly nats: NatsConnection,
    private readonly target: Target,
    private readonly heartbeatMs: number,
  ) {
    // A user's permissions may allow inboxes only under the prefix that the connection was given.
    const prefix = (nats as { options?: { inboxPrefix?: string } }).options?.inboxPrefix || '_INBOX';
    this.sender = { reply: `${prefix}.${crypto.randomUUID().replaceAll('-', '')}` };
  }

  start(events: LinkEvents): void {
    this.events = events;
    this.unsubscribe = hear(this.nats, this.sender.reply, undefined, {
      message: (message) => this.take(message),
      lost: events.end,
    });
    this.deadline = Watchdog.deadline(this.target.answerMs, () => events.end(this.target.unanswered(this.whySilent())));
    if (this.heartbeatMs > 0)
      this.silence = new Watchdog(this.heartbeatMs / 2, (ticks) => this.onSilence(ticks)).unref();
    // So that a greeting without an answer is not blamed on the other end if the server is dead.
    this.checkServer();
    this.followStatus(events).catch(events.end);
  }

  send(packet: Uint8Array): void {
    try {
      this.nats.publish(this.peer ?? this.target.subject, packet, this.sender);
    } catch {
      // The connection is closing, which the subscription will tell.
    }
  }

  /** A peer that has left NATS may only be reconnecting, so that counts for nothing until its time is up. */
  silent(error: CablegramError): void {
    this.silentSince ??= performance.now();
    const mayBeMoving = performance.now() - this.silentSince < timeToMove(this.heartbeatMs);
    if (mayBeMoving && this.undelivered === 0 && isInCluster(this.nats)) return;
    const message = 'The other end has left NATS and has not come back; its process may have died';
    this.events.end(this.undelivered > 0 ? new CablegramError('CLOSED', message, { cause: error }) : error);
  }

  close(): void {
    this.deadline?.stop();
    this.silence?.stop();
    this.ping = undefined;
    this.unsubscribe();
    this.statuses?.stop?.();
  }

  private take(message: NatsMessage): void {
    const { data, reply } = message;
    if (this.peer === undefined && isName(reply)) {
      this.peer = reply;
      this.deadline?.stop();
    }
    if (this.peer !== undefined && reply === this.peer) {
      this.undelivered = 0;
      this.silentSince = undefined;
      this.silence?.feed();
      this.events.packet(data);
    } else if (data.length === 0 && message.headers?.code === NO_RESPONDERS) {
      const isRefused = ++this.undelivered === NO_RESPONDER_TRIES && this.peer === undefined;
      if (isRefused) this.events.end(this.target.unanswered('no subscriber'));
    } else if (this.peer === undefined && decodeUtf8(data) === OTHER_ACCOUNT) {
      this.events.end(otherAccount());
    }
  }

  private whySilent(): Silence {
    if (this.ping || !this.nats.info) return 'no server';
    return this.undelivered > 0 ? 'no subscriber' : 'no answer';
  }

  private onSilence(ticks: number): void {
    if (ticks >= DOWN_AT_TICK && this.ping === 'sent') {
      this.ping = 'overdue';
      this.events.down();
    } else if (ticks === PING_AT_TICK) this.checkServer();
  }

  private async checkServer(): Promise<void> {
    if (this.ping || !this.nats.info) return;
    this.ping = 'sent';
    const isAnswered = await pingServer(this.nats, this.heartbeatMs);
    // A ping fails when the client reconnects, and then the status tells when it is up.
    if (isAnswered && (this.ping as string) === 'overdue') this.resume();
    this.ping = undefined;
  }

  private resume(): void {
    this.silence?.feed();
    this.silentSince = undefined;
    this.events.up(GRACE_MS);
  }

  private async followStatus(events: LinkEvents): Promise<void> {
    this.statuses = this.nats.status();
    for await (const { type, error } of this.statuses) {
      if (type === 'disconnect') events.down();
      else if (type === 'reconnect') this.resume();
      else if (error?.operation === 'publish' && error.subject === (this.peer ?? this.target.subject)) {
        const message = `The NATS server does not let this user publish to ${quote(error.subject)}; allow that in its permissions`;
        events.end(new CablegramError('REFUSED', message, { cause: error }));
      }
    }
  }
}
