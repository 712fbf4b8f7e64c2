import { CablegramError } from '../../protocol/errors.ts';
import { DATA_HEADER_BYTES, MAX_WINDOW_BYTES } from '../../protocol/packets.ts';
import { ignore } from '../../src/channel/promises.ts';
import { Watchdog } from '../../src/channel/timers.ts';
import type { Transport } from '../../src/channel/transport.ts';
import type { LinkEvents, PacketLink } from '../internal/resend/link.ts';
import { ResendTransport } from '../internal/resend/transport.ts';
import { hear, isName, maxPayload, type NatsConnection, type NatsMessage } from './connection.ts';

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

/** Whom a link first talks to. */
export interface Target {
  /** A listener's subject, or a client's inbox. */
  readonly subject: string;
  /** How long the first answer may take, and what ends the link if there is none. */
  readonly answerMs: number;
  unanswered(): CablegramError;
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
  return new ResendTransport(new NatsLink(nats, target), profile, heartbeatMs);
}

/** Packets as NATS messages between two inboxes. Each names its sender's inbox as the subject to reply to. */
class NatsLink implements PacketLink {
  readonly #nats: NatsConnection;
  readonly #target: Target;
  readonly #sender: { reply: string };
  /** The inbox that answered first. Other listeners may answer a greeting that was repeated, and are ignored. */
  #peer?: string;
  /** How many packets the server has had no subscriber for, since the peer was last heard. */
  #undelivered = 0;
  #events!: LinkEvents;
  #deadline?: Watchdog;
  #unsubscribe = ignore;
  #statuses?: AsyncIterable<{ type: string }> & { stop?(): void };

  constructor(nats: NatsConnection, target: Target) {
    this.#nats = nats;
    this.#target = target;
    // A user's permissions may allow inboxes only under the prefix that the connection was given.
    const prefix = (nats as { options?: { inboxPrefix?: string } }).options?.inboxPrefix || '_INBOX';
    this.#sender = { reply: `${prefix}.${crypto.randomUUID().replaceAll('-', '')}` };
  }

  start(events: LinkEvents): void {
    this.#events = events;
    this.#unsubscribe = hear(this.#nats, this.#sender.reply, undefined, {
      message: (message) => this.#take(message),
      lost: events.end,
    });
    this.#deadline = Watchdog.deadline(this.#target.answerMs, () => events.end(this.#target.unanswered()));
    this.#followStatus(events).catch(events.end);
  }

  send(packet: Uint8Array): void {
    try {
      this.#nats.publish(this.#peer ?? this.#target.subject, packet, this.#sender);
    } catch {
      // The connection is closing, which the subscription will tell.
    }
  }

  /** A peer that has left NATS may only be reconnecting, so that counts for nothing until its time is up. */
  silent(error: CablegramError): void {
    const message = 'The other end has left NATS and has not come back; its process may have died';
    this.#events.end(this.#undelivered > 0 ? new CablegramError('CLOSED', message, { cause: error }) : error);
  }

  close(): void {
    this.#deadline?.stop();
    this.#unsubscribe();
    this.#statuses?.stop?.();
  }

  #take(message: NatsMessage): void {
    const { data, reply } = message;
    if (this.#peer === undefined && isName(reply)) {
      this.#peer = reply;
      this.#deadline?.stop();
    }
    if (this.#peer !== undefined && reply === this.#peer) {
      this.#undelivered = 0;
      this.#events.packet(data);
    } else if (data.length === 0 && message.headers?.code === NO_RESPONDERS) {
      const isRefused = ++this.#undelivered === NO_RESPONDER_TRIES && this.#peer === undefined;
      if (isRefused) this.#events.end(this.#target.unanswered());
    }
  }

  async #followStatus(events: LinkEvents): Promise<void> {
    this.#statuses = this.#nats.status();
    for await (const { type } of this.#statuses) {
      if (type === 'disconnect') events.down();
      else if (type === 'reconnect') events.up(GRACE_MS);
    }
  }
}
