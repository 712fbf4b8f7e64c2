import { CablegramError } from '../../../protocol/errors.ts';
import {
  type Ack,
  type Data,
  decodePacket,
  encodePacket,
  type Greeting,
  RESEND_VERSION,
  tagOf,
} from '../../../protocol/packets.ts';
import { Heartbeat, MISSED_BEATS } from '../../../src/channel/heartbeat.ts';
import type { Scale } from '../../../src/channel/scale.ts';
import type { Slab, Slabs } from '../../../src/channel/slabs.ts';
import type { Receiver, Transport } from '../../../src/channel/transport.ts';
import { Assembler } from './assembler.ts';
import type { Profile } from './congestion.ts';
import type { PacketLink } from './link.ts';
import { Sender } from './sender.ts';

/** How long an acknowledgement of little data is held back, in case it can cover more. */
const ACK_DELAY_MS = 5;

/** On a reliable link it is held this long, since a server would otherwise read one for each message that it broadcasts. */
const RELIABLE_ACK_DELAY_MS = 500;

/** Nor is it held for more packets than this, since a sender with many unacknowledged stops and waits. */
const ACK_PACKETS = 64;

/** Nor for more bytes, which a server keeps for each of its clients. */
const ACK_BYTES = 32 * 1024;

/** Nothing answers the packet that ends a link, so it is sent this many times. */
const END_COPIES = 3;

type Timer = ReturnType<typeof setTimeout>;

/** The other end, once it has answered our greeting. */
interface Peer {
  readonly id: number;
  readonly tagOut: number;
  readonly tagIn: number;
  readonly heartbeatMs: number;
  readonly assembler: Assembler;
}

function randomId(): number {
  return crypto.getRandomValues(new Uint32Array(1))[0] || 1;
}

/** Makes a transport that loses nothing out of a link that does. See protocol/resend.md. */
export class ResendTransport implements Transport {
  reconnects = 0;
  private readonly link: PacketLink;
  private readonly profile: Profile;
  private readonly heartbeatMs: number;
  private readonly id: number;
  private readonly sender: Sender;
  private receiver!: Receiver;
  private peer?: Peer;
  private down = false;
  private pumpQueued = false;
  private pumping = false;
  /** Set by `close`. */
  private onSettled?: () => void;
  /** Set when the link is given up. */
  private released?: Promise<void>;

  // What the next acknowledgement answers.
  private lastNumber = 0;
  private unacknowledgedBytes = 0;
  private unacknowledgedPackets = 0;
  private acknowledgedAt = 0;
  private ackDue = false;
  private ackTimer?: Timer;
  private ackDelayMs = 0;

  // The wait for an answer from the peer.
  private probing = false;
  private unanswered = 0;
  private probeTimer?: Timer;

  private heartbeat?: Heartbeat;

  constructor(link: PacketLink, profile: Profile, heartbeatMs: number, id = randomId()) {
    this.link = link;
    this.profile = profile;
    this.heartbeatMs = heartbeatMs;
    this.id = id;
    this.sender = new Sender(id, profile);
  }

  /** How many packets were sent again. */
  get repeated(): number {
    return this.sender.repeated;
  }

  /** Counts the bytes in the replay window, and those that wait for a gap to be filled. */
  weigh(scale: Scale): void {
    this.sender.weigh(scale);
    this.link.weigh?.(scale);
    scale.add(this.peer?.assembler.heldBytes ?? 0);
  }

  start(receiver: Receiver): void {
    this.receiver = receiver;
    this.link.start({
      packet: (packet) => this.take(packet),
      heard: () => this.heardPart(),
      down: () => {
        this.down = true;
      },
      up: (graceMs = 0) => {
        if (this.down && this.peer) this.reconnects++;
        this.down = false;
        // Silence counts from the end of the grace.
        this.heartbeat?.heard(performance.now() + graceMs);
        this.askAfresh();
      },
      end: (cause) => this.end(cause),
    });
    this.askAfresh();
  }

  write(chunks: readonly Uint8Array[], done: () => void): void {
    this.writeSlabs(chunks, undefined, done);
  }

  writeSlabs(chunks: readonly Uint8Array[], slabs: Slabs | undefined, done: () => void): void {
    this.sender.write(chunks, done, this.link.sendParts && slabs);
    // The channel has joined what it could. Holding an answer back for the rest of the turn cost a sixth of the rate.
    this.pump();
  }

  async close(): Promise<void> {
    if (!this.released && !this.sender.settled) {
      await new Promise<void>((resolve) => {
        this.onSettled = resolve;
        if (this.profile.isReliable) this.askAfresh();
      });
    }
    await this.release();
  }

  abort(): void {
    // What the channel wrote last says why it ends, and an acknowledgement may just have made room for it.
    this.pump();
    this.release();
  }

  private take(bytes: Uint8Array): void {
    const packet = this.released ? undefined : decodePacket(bytes);
    if (!packet) return;
    if ('from' in packet) {
      this.takeGreeting(packet);
      return;
    }
    const peer = this.peer;
    if (packet.tag !== peer?.tagIn) return;
    this.heard();
    if (packet.kind === 'data') this.takeData(packet, peer.assembler);
    else if (packet.kind === 'ack') this.takeAck(packet);
    else if (packet.kind === 'end') this.end(undefined);
    else {
      this.lastNumber = packet.number;
      this.acknowledge();
    }
  }

  private takeGreeting({ kind, version, from, to, heartbeatMs }: Greeting): void {
    const isEcho = from === this.id;
    if (isEcho || from === 0 || (kind === 'welcome' && to !== this.id)) return;
    if (this.peer && from !== this.peer.id) {
      const message = 'The other end has restarted, so messages under way may be lost; open a new channel to it';
      this.end(new CablegramError('CLOSED', message));
    } else if (version > RESEND_VERSION) {
      const versions = `version ${version} of the resend protocol, and this end has version ${RESEND_VERSION}`;
      this.end(new CablegramError('VERSION_TOO_NEW', `The other end needs ${versions}; upgrade cablegram here`));
    } else if (kind === 'hello') {
      this.heard();
      this.greet('welcome', from);
    } else if (!this.peer) {
      this.pair(from, heartbeatMs);
    }
  }

  /** Only a welcome pairs: it repeats our id, so it cannot be left over from before we began. */
  private pair(id: number, heartbeatMs: number): void {
    const assembler = new Assembler(id, this.profile.windowBytes);
    this.peer = { id, tagOut: tagOf(this.id, id), tagIn: tagOf(id, this.id), heartbeatMs, assembler };
    this.lastNumber = id;
    this.answered();
    if (this.heartbeatMs > 0) {
      this.heartbeat = new Heartbeat(this.heartbeatMs, {
        ping: () => this.ask(),
        missedHeartbeats: () => this.missedHeartbeats(),
      });
    }
    this.greet('welcome', id);
  }

  private greet(kind: Greeting['kind'], to: number): void {
    this.link.send(encodePacket({ kind, version: RESEND_VERSION, from: this.id, to, heartbeatMs: this.heartbeatMs }));
  }

  private takeData(packet: Data, assembler: Assembler): void {
    const ready = assembler.take(packet);
    this.lastNumber = packet.number;
    this.unacknowledgedBytes += packet.payload.length;
    const isMuch =
      ++this.unacknowledgedPackets >= ACK_PACKETS || this.unacknowledgedBytes >= this.profile.flightBytes / 4;
    if (isMuch || assembler.hasGap) this.acknowledge();
    else
      this.delayAck(
        this.profile.isReliable && this.unacknowledgedBytes < ACK_BYTES ? RELIABLE_ACK_DELAY_MS : ACK_DELAY_MS,
      );
    for (const bytes of ready) this.receiver.data(bytes);
  }

  private delayAck(ms: number): void {
    if (this.ackTimer && this.ackDelayMs <= ms) return;
    clearTimeout(this.ackTimer);
    this.ackDelayMs = ms;
    this.ackTimer = setTimeout(() => this.acknowledge(), ms);
  }

  private takeAck(ack: Ack): void {
    this.sender.acknowledge(ack, performance.now());
    this.answered();
    if (this.sender.settled) this.onSettled?.();
  }

  private acknowledge(): void {
    this.ackDue = true;
    this.queuePump();
  }

  /** What answers a packet waits for the end of the turn, so that one answer serves all that came together. */
  private queuePump(): void {
    if (this.pumpQueued) return;
    this.pumpQueued = true;
    queueMicrotask(() => {
      this.pumpQueued = false;
      this.pump();
    });
  }

  private pump(): void {
    const peer = this.peer;
    // A write's `done` may write again, and those bytes must not overtake the packet that is being made.
    if (!peer || !this.usable || this.pumping) return;
    this.pumping = true;
    const now = performance.now();
    if (this.ackDue) {
      clearTimeout(this.ackTimer);
      this.ackTimer = undefined;
      this.ackDue = false;
      this.unacknowledgedBytes = this.unacknowledgedPackets = 0;
      this.acknowledgedAt = now;
      this.link.send(peer.assembler.acknowledgement(peer.tagOut, this.lastNumber));
    }
    while (this.usable) {
      const packet = this.sender.nextPacket(peer.tagOut, now);
      if (!packet) break;
      const { lastSlab, lastPayload } = this.sender;
      if (lastPayload) this.link.sendParts?.(packet, lastPayload, lastSlab as Slab);
      else this.link.send(packet, lastSlab);
    }
    this.pumping = false;
    this.awaitAnswer();
  }

  private get usable(): boolean {
    return !this.down && !this.released;
  }

  private get expectsAnswer(): boolean {
    return this.usable && (this.probing || !this.sender.settled);
  }

  /** Asks the peer who it is, or once that is known what it has, and goes on asking until it answers. */
  private ask(): void {
    if (!this.usable) return;
    this.probing = true;
    if (this.peer) this.link.send(this.sender.probe(this.peer.tagOut, performance.now()));
    else this.greet('hello', 0);
    this.awaitAnswer();
  }

  private askAfresh(): void {
    this.stopWaiting();
    this.ask();
    this.queuePump();
  }

  private answered(): void {
    this.probing = false;
    this.stopWaiting();
    this.queuePump();
  }

  private stopWaiting(): void {
    clearTimeout(this.probeTimer);
    this.probeTimer = undefined;
    this.unanswered = 0;
  }

  private awaitAnswer(): void {
    if (this.probeTimer || !this.expectsAnswer) return;
    const canWait = this.profile.isReliable && !this.probing && !this.onSettled;
    const ms = this.sender.congestion.probeTimeoutMs(this.unanswered) + (canWait ? 2 * RELIABLE_ACK_DELAY_MS : 0);
    this.probeTimer = setTimeout(() => {
      this.probeTimer = undefined;
      this.unanswered++;
      if (this.expectsAnswer) this.ask();
    }, ms);
  }

  private heard(): void {
    this.heartbeat?.heard(performance.now());
  }

  /** The peer's probes wait behind a packet that is slow to arrive, so meanwhile it must hear from this end unasked. */
  private heardPart(): void {
    this.heard();
    const heartbeatMs = this.peer?.heartbeatMs;
    if (heartbeatMs && performance.now() - this.acknowledgedAt >= heartbeatMs) this.acknowledge();
  }

  private missedHeartbeats(): void {
    if (!this.usable) return;
    const silence = `${MISSED_BEATS} heartbeats of ${this.heartbeatMs} ms`;
    const error = new CablegramError('TIMEOUT', `The other end was silent for ${silence}, and is taken for dead`);
    if (this.link.silent) this.link.silent(error);
    else this.end(error);
  }

  /** The channel is told last, so that whoever learns of its end can open the link again at once. */
  private end(cause: unknown): void {
    if (!this.released) this.release().then(() => this.receiver.end(cause));
  }

  private release(): Promise<void> {
    if (this.released) return this.released;
    this.released = Promise.resolve().then(() => this.link.close());
    this.stopWaiting();
    clearTimeout(this.ackTimer);
    this.heartbeat?.stop();
    this.onSettled?.();
    if (this.peer && !this.down) {
      const end = encodePacket({ kind: 'end', tag: this.peer.tagOut });
      for (let copy = 0; copy < END_COPIES; copy++) this.link.send(end);
    }
    return this.released;
  }
}
