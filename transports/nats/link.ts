import type { CablegramError } from '../../protocol/errors.ts';
import { DATA_HEADER_BYTES, MAX_WINDOW_BYTES } from '../../protocol/packets.ts';
import { ignore } from '../../src/channel/promises.ts';
import { Watchdog } from '../../src/channel/timers.ts';
import type { Transport } from '../../src/channel/transport.ts';
import type { LinkEvents, PacketLink } from '../resend/link.ts';
import { ResendTransport } from '../resend/transport.ts';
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
  const packetBytes = Math.min(PACKET_BYTES, maxPayload(nats) - DATA_HEADER_BYTES);
  const profile = { packetBytes, flightBytes: FLIGHT_BYTES, windowBytes: MAX_WINDOW_BYTES, roundTripMs: ROUND_TRIP_MS };
  return new ResendTransport(new NatsLink(nats, target), profile, heartbeatMs);
}

/** Packets as NATS messages between two inboxes. Each names its sender's inbox as the subject to reply to. */
class NatsLink implements PacketLink {
  readonly #nats: NatsConnection;
  readonly #target: Target;
  readonly #sender: { reply: string };
  /** The inbox that answered first. Other listeners may answer a greeting that was repeated, and are ignored. */
  #peer?: string;
  #unheardGreetings = 0;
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
    this.#unsubscribe = hear(this.#nats, this.#sender.reply, undefined, {
      message: (message) => this.#take(message, events),
      lost: events.end,
    });
    this.#deadline = Watchdog.deadline(this.#target.answerMs, () => events.end(this.#target.unanswered()));
    this.#followStatus(events).catch(events.end);
  }

  send(packet: Uint8Array): void {
    try {
      this.#nats.publish(this.#peer ?? this.#target.subject, packet, this.#sender);
    } catch {
      // Either the connection is closing, which the subscription will tell, or a new server has a lower `max_payload`,
      // to which packets shrink as they are lost.
    }
  }

  close(): void {
    this.#deadline?.stop();
    this.#unsubscribe();
    this.#statuses?.stop?.();
  }

  #take(message: NatsMessage, events: LinkEvents): void {
    const { data, reply } = message;
    if (this.#peer === undefined && isName(reply)) {
      this.#peer = reply;
      this.#deadline?.stop();
    }
    if (this.#peer !== undefined) {
      if (reply === this.#peer) events.packet(data);
    } else if (message.headers?.code === NO_RESPONDERS && ++this.#unheardGreetings === NO_RESPONDER_TRIES) {
      events.end(this.#target.unanswered());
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
