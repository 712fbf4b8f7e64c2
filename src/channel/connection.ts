import type { Hello } from '../../protocol/control.ts';
import { CablegramError } from '../../protocol/errors.ts';
import { Batcher, type BurstRule, type Flushable } from './batcher.ts';
import type { Carrier, FrameSink } from './carrier.ts';
import type { Compression } from './compression.ts';
import { TransportGuard, transportError } from './guard.ts';
import { Heartbeat, type HeartbeatEvents, MISSED_BEATS } from './heartbeat.ts';
import type { Lane } from './lane.ts';
import { Multiplexer } from './multiplexer.ts';
import { NO_BYTES } from './outbox.ts';
import type { Scale } from './scale.ts';
import type { Slabs } from './slabs.ts';
import { addCounts, type ChannelStats, type MessageCounts, noCounts } from './stats.ts';
import type { Receiver, ThreadTransport, Transport } from './transport.ts';

/** What a transport may ask of its connection. */
export interface ConnectionOptions {
  /** The interval in ms; default none. */
  heartbeat?: number;
  /** Shown to the other end in the greeting. */
  token?: string;
  /** Used if the other end offers it too. */
  compression?: Compression;
  /**
   * The other end is part of this program. It may be told the text of the error that ends a channel, and be sent small
   * messages before it has greeted.
   */
  trusted?: boolean;
  /** Given by a transport between threads. */
  threads?: ThreadTransport;
  /** How long, in ms, `send` and `close` wait for the other end to appear before they go on without it. */
  greetingWait?: number;
  /** Told whether a read, a listener or an unsent message is pending, whenever that changes. */
  onNeeded?(needed: boolean): void;
  /**
   * Takes the errors that the other end can cause and nobody else would handle: a message over its limit, which is then
   * no unhandled rejection, a listener's failure after the channel has closed, and the failure of a subchannel.
   */
  onStrayError?(error: CablegramError): void;
  /** Told that the connection may hold so many more bytes than it did. Small changes are told together. */
  onGrowth?(bytes: number): void;
}

/** A transport that a handshake has started, and the bytes that it has looked at. */
export interface Admitted {
  readonly link: TransportGuard;
  readonly unread: readonly Uint8Array[];
}

/** What a connection asks of its channels. */
export interface Member {
  readonly isOpen: boolean;
  readonly isBehind: boolean;
  readonly counts: MessageCounts;
  closedError(): CablegramError;
  weighOwn(scale: Scale): void;
  expel(error: CablegramError): void;
}

const BURSTS: BurstRule = { evidentAfter: 16, expectedAfter: 1, steadyMs: 100 };
const GROWTH_STEP = 32 * 1024;
const MAX_STRAGGLERS = 16;

/**
 * What the channels on one transport have in common: the terms of the first greeting, the heartbeat, and the decision when
 * to write. It carries the first channel's bytes as they are, until a subchannel or compression needs a multiplexer.
 */
export class Connection<Channel extends Member> implements Carrier, Receiver, HeartbeatEvents {
  readonly link: TransportGuard;
  readonly batcher = new Batcher(BURSTS);
  /** The subchannels that have not ended. */
  subchannels: Set<Channel> | undefined = undefined;
  /** Unknown until the other end has greeted. */
  peerHasLanes: boolean | undefined = undefined;
  bytesWritten = 0;
  bytesRead = 0;
  /** Told of each message that is read from a channel that has ended. */
  onLateRead: ((counts: MessageCounts) => void) | undefined = undefined;

  private session!: FrameSink;
  private unread: readonly Uint8Array[] | undefined;
  private multiplexer: Multiplexer | undefined = undefined;
  /** The newest subchannel of each name, until it ends. */
  private named: Map<string, Channel> | undefined = undefined;
  private heartbeat: Heartbeat | undefined = undefined;
  private readsPieces = false;
  private linkEnd: { readonly cause: unknown } | undefined = undefined;
  private needs = 0;
  private growth = 0;
  private intake = 0;
  /** What the subchannels that have ended had carried. */
  private pastCounts: MessageCounts | undefined = undefined;
  /** Subchannels that ended while their readers were still at work. Only a process with a parent asks about those. */
  private stragglers: Channel[] | undefined = undefined;
  /** There were more than are kept, so some reader may be at work for good. */
  private hasLostStragglers = false;

  constructor(
    transport: Transport | Admitted,
    readonly first: Channel,
    readonly options: ConnectionOptions,
  ) {
    const admitted = 'unread' in transport && transport.link instanceof TransportGuard ? transport : undefined;
    this.link = admitted?.link ?? new TransportGuard(transport as Transport);
    this.unread = admitted?.unread;
  }

  /** The messages of all its channels, past ones included. */
  get counts(): MessageCounts {
    const counts = addCounts(noCounts(), this.pastCounts ?? noCounts());
    for (const channel of this.channels()) addCounts(counts, channel.counts);
    return counts;
  }

  /** What it has carried, with these counts of messages. */
  stats(counts: MessageCounts): ChannelStats {
    const { reconnects = 0 } = this.link.transport;
    return { ...counts, wireBytesSent: this.bytesWritten, wireBytesReceived: this.bytesRead, reconnects };
  }

  get readerPosition(): number | undefined {
    const channels = [...this.channels(), ...(this.stragglers ?? [])];
    const isBehind = this.hasLostStragglers || channels.some((channel) => channel.isBehind);
    return isBehind ? this.counts.messagesReceived : undefined;
  }

  channels(): Channel[] {
    return [this.first, ...(this.subchannels ?? [])];
  }

  /** The subchannel that a name stands for. One that is closing gives the name up, if there can be another. */
  find(name: string): Channel | undefined {
    const channel = this.named?.get(name);
    return channel?.isOpen || !this.first.isOpen ? channel : undefined;
  }

  /** A lane for a subchannel. Throws if there can be none. */
  openLane(name: string): Lane {
    if (this.peerHasLanes === false) throw this.noSubchannels();
    if (!this.first.isOpen && !this.multiplexer?.holds(name)) throw this.first.closedError();
    const lane = this.lanes().open(name);
    if (this.peerHasLanes) this.lanes().start();
    return lane;
  }

  /** A subchannel has been opened in a lane. */
  join(name: string, channel: Channel): void {
    this.subchannels = (this.subchannels ?? new Set<Channel>()).add(channel);
    this.named = (this.named ?? new Map<string, Channel>()).set(name, channel);
  }

  /** A subchannel has ended. */
  leave(name: string, channel: Channel): void {
    this.subchannels?.delete(channel);
    if (this.named?.get(name) === channel) this.named.delete(name);
    if (this.options.onNeeded && !this.hasLostStragglers) this.keepStraggler(channel);
    this.pastCounts = addCounts(this.pastCounts ?? noCounts(), channel.counts);
  }

  /** A message has been read from a channel that has ended. */
  readLate(channel: Channel, bytes: number): void {
    const counts = { ...noCounts(), messagesReceived: 1, bytesReceived: bytes };
    if (channel !== this.first) addCounts(this.pastCounts as MessageCounts, counts);
    this.onLateRead?.(counts);
  }

  /** One of its parts has begun or ceased to need the process. */
  need(isNeeded: boolean): void {
    this.needs += isNeeded ? 1 : -1;
    if (this.needs === (isNeeded ? 1 : 0)) this.options.onNeeded?.(isNeeded);
  }

  /** One of its parts has taken bytes that it may have to hold. */
  grew(bytes: number): void {
    this.intake += bytes;
    const growth = this.growth + bytes;
    this.growth = growth < GROWTH_STEP ? growth : 0;
    if (this.growth === 0 && growth > 0) this.options.onGrowth?.(growth);
  }

  weigh(scale: Scale): void {
    scale.addIntake(this.intake);
    this.first.weighOwn(scale);
    if (this.subchannels) for (const channel of this.subchannels) channel.weighOwn(scale);
    this.multiplexer?.weigh(scale);
    this.link.transport.weigh?.(scale);
  }

  /** Ends all its channels, and tells the other end why. */
  expel(error: CablegramError): void {
    this.first.expel(error);
  }

  write(chunks: readonly Uint8Array[], done?: () => void, mustCopy?: boolean, slabs?: Slabs): void {
    for (let i = 0; i < chunks.length; i++) this.bytesWritten += chunks[i].length;
    this.link.transmit(chunks, done, mustCopy, slabs);
  }

  // As the carrier of the first channel.

  get terms(): Partial<Hello> {
    const { heartbeat, token, compression } = this.options;
    return { heartbeat, token, lanes: true, deflate: compression !== undefined };
  }

  get copies(): boolean {
    return this.multiplexer?.isStarted ? this.multiplexer.copies : this.link.copies;
  }

  get copiesOnRequest(): boolean {
    return !this.multiplexer?.isStarted && this.link.copiesOnRequest;
  }

  start(session: FrameSink): void {
    this.session = session;
    if (this.unread) this.link.handOver(this, this.unread);
    else this.link.start(this);
    this.unread = undefined;
  }

  greeted({ lanes = false, deflate }: Hello): void {
    const { heartbeat, compression } = this.options;
    if (heartbeat) this.heartbeat = new Heartbeat(heartbeat, this);
    this.peerHasLanes = lanes;
    if (lanes && deflate && compression) this.lanes().start(compression);
    else if (lanes) this.multiplexer?.start();
    else this.multiplexer?.stop(this.noSubchannels());
  }

  switched(): boolean {
    this.readsPieces = this.peerHasLanes === true;
    if (this.readsPieces) this.lanes().start();
    return this.readsPieces;
  }

  takesEarly(): boolean {
    return this.options.trusted === true;
  }

  putsOff(sender: Flushable): boolean {
    return this.multiplexer?.main.putsOff(sender) === true;
  }

  transmit(chunks: readonly Uint8Array[], done?: () => void, mustCopy?: boolean, slabs?: Slabs): void {
    const { multiplexer } = this;
    if (multiplexer?.isStarted) multiplexer.main.transmit(chunks, done, false, slabs);
    else this.write(chunks, done, mustCopy, slabs);
  }

  whenDelivered(onDelivered: () => void): void {
    if (this.multiplexer?.isStarted) this.multiplexer.main.whenDelivered(onDelivered);
    else onDelivered();
  }

  close(): Promise<void> {
    this.heartbeat?.stop();
    const { multiplexer, linkEnd } = this;
    if (multiplexer?.isStarted && !linkEnd) multiplexer.drain();
    const closing = this.link.close();
    multiplexer?.stop(linkEnd?.cause);
    return closing;
  }

  abort(error: CablegramError, linger: boolean): void {
    this.heartbeat?.stop();
    const { multiplexer } = this;
    if (multiplexer?.isStarted) multiplexer.main.abort(error);
    // The transport goes first, so that the subchannels write nothing more.
    if (linger) this.link.close();
    else this.link.abort(error);
    this.multiplexer?.stop(error);
  }

  // What the transport and the heartbeat tell it.

  data(bytes: Uint8Array, owned?: boolean): void {
    const now = performance.now();
    this.bytesRead += bytes.length;
    this.heartbeat?.heard(now);
    const taken = this.readsPieces ? 0 : this.session.data(bytes, owned, now);
    if (this.readsPieces) this.readPieces(taken === 0 ? bytes : bytes.subarray(taken), owned, now);
  }

  space(): Uint8Array | undefined {
    return this.readsPieces ? this.multiplexer?.space() : this.session.space();
  }

  end(cause: unknown): void {
    this.linkEnd = { cause };
    this.session.end(cause);
  }

  ping(): void {
    this.session.ping();
  }

  missedHeartbeats(): void {
    const silence = `${MISSED_BEATS} heartbeats of ${this.options.heartbeat} ms`;
    this.session.fail(new CablegramError('TIMEOUT', `The other end was silent for ${silence}, and is taken for dead`));
  }

  /** A reader that takes one message and asks for no other seems to be at work for ever, so their number is bounded. */
  private keepStraggler(channel: Channel): void {
    const stragglers = [...(this.stragglers ?? []), channel].filter((each) => each.isBehind);
    this.hasLostStragglers = stragglers.length > MAX_STRAGGLERS;
    this.stragglers = this.hasLostStragglers ? undefined : stragglers;
  }

  private readPieces(bytes: Uint8Array, owned: boolean | undefined, now: number): void {
    try {
      this.lanes().data(bytes, owned);
    } catch (cause) {
      this.session.fail(transportError(cause));
    }
    // Bytes on any lane count as a sign of life, because the other end's pings may be queued behind them.
    this.session.data(NO_BYTES, false, now);
  }

  private noSubchannels(): CablegramError {
    return this.link.transport.isPlain
      ? new CablegramError('REFUSED', 'The other end is a plain WebSocket, and so has no subchannels')
      : new CablegramError(
          'VERSION_TOO_NEW',
          'The other end has no subchannels; upgrade Cablegram there to 1.2 or later',
        );
  }

  private lanes(): Multiplexer {
    const { threads, trusted = false } = this.options;
    this.multiplexer ??= new Multiplexer(this, this.session, threads !== undefined, trusted);
    return this.multiplexer;
  }
}
