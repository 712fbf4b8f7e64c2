import { type Hello, writeRetry } from '../../protocol/control.ts';
import { CablegramError, quote, reasonOf } from '../../protocol/errors.ts';
import { Kind } from '../../protocol/frames.ts';
import type { Codec } from '../codec/codec.ts';
import type { MessageCodec, MessageSink, WaitingMessage } from '../codec/messages.ts';
import { type Limits, NETWORK_LIMITS } from '../core/limits.ts';
import { checkOptions } from '../core/options.ts';
import type { Exporter } from '../values/exports.ts';
import type { Carrier } from './carrier.ts';
import { type Admitted, Connection, type ConnectionOptions } from './connection.ts';
import { atExit, cancelAtExit } from './exit.ts';
import { Inbox } from './inbox.ts';
import type { Lane } from './lane.ts';
import type { Marks } from './marks.ts';
import { badOption, type ChannelSettings, closeTimeout } from './options.ts';
import { Outbox, type OutboxEvents } from './outbox.ts';
import type { ChannelOwner } from './owner.ts';
import {
  borrowBlocks,
  copyBlocks,
  type KeepBlocks,
  limitError,
  NO_LIMITS,
  type PendingEvents,
  PendingMessages,
} from './pending.ts';
import { type Deferred, DONE, deferred, ignore, quiet } from './promises.ts';
import { closedError, type ReaderEvents, Readers } from './readers.ts';
import type { Scale } from './scale.ts';
import { Session, type SessionEvents } from './session.ts';
import { SharedMessage } from './shared-message.ts';
import type { Slab } from './slabs.ts';
import { type ChannelStats, type MessageCounts, STATS } from './stats.ts';
import { Watchdog } from './timers.ts';
import type { ThreadTransport, Transport } from './transport.ts';
import type { Channel, CloseOptions, SendOptions, Traffic } from './types.ts';

const GREETING_WAIT_MS = 1000;
const SEND_OPTIONS = ['borrow', 'transfer'] as const;

/** The key under which `subchannel` finds a channel's connection. Two copies of the package agree on it. */
export const CONNECTION: unique symbol = /* @__PURE__ */ Symbol.for('cablegram.connection');

/** The place of a subchannel. */
export class InLane {
  constructor(
    readonly connection: Connection<FramedChannel>,
    readonly lane: Lane,
  ) {}
}

/** The one implementation of `Channel`, which joins the sending half, the reading half and the session. */
export class FramedChannel<Out = unknown, In = Out>
  implements Channel<Out, In>, OutboxEvents, PendingEvents, ReaderEvents, SessionEvents
{
  private ownedBy: ChannelOwner | undefined = undefined;
  readonly connection: Connection<FramedChannel>;

  private readonly carrier: Carrier;
  /** A subchannel's carrier. */
  private readonly lane: Lane | undefined;
  private readonly threads: ThreadTransport | undefined;
  private readonly codec: MessageCodec;
  private readonly outbox: Outbox;
  private readonly inbox: Inbox;
  private readonly readers: Readers<In>;
  private readonly session: Session;
  private readonly closing = deferred<CablegramError | undefined>();
  private opening: Deferred | undefined = undefined;
  private pending: PendingMessages | undefined = undefined;
  private state: 'open' | 'closing' | 'ended' = 'open';
  private error: CablegramError | undefined = undefined;
  private peerLimits: Limits | undefined = undefined;
  private greetingTimer: Watchdog | undefined = undefined;
  private exitTask: (() => void) | undefined = undefined;
  private sentCount = 0;
  private needed = false;
  /** The bytes sent and received that the connection has been told of. */
  private toldBytes = 0;
  private lastWords: Set<() => void> | undefined = undefined;
  private heldByReader = 0;

  /** Opens a connection on a transport and is its first channel, or is a subchannel in a lane. */
  constructor(
    transport: Transport | Admitted | InLane,
    readonly settings: ChannelSettings,
    private readonly options: ConnectionOptions = {},
  ) {
    const { threads } = options;
    const inLane = transport instanceof InLane ? transport : undefined;
    this.connection = inLane?.connection ?? new Connection(transport as Transport, this as FramedChannel, options);
    this.lane = inLane?.lane;
    this.carrier = this.lane ?? this.connection;
    this.threads = inLane && threads ? inLane.lane.ownThreads(threads) : threads;
    this.codec = settings.openCodec();
    this.outbox = new Outbox(this.carrier, settings, this, this.threads);
    this.inbox = new Inbox(this.codec, this.threads);
    if (settings.onTraffic) this.inbox.onTaken = (message, bytes) => this.tell('in', message, bytes);
    this.readers = new Readers(this.inbox, this);
    this.session = new Session(this.carrier, this.codec, this.inbox, settings, options, this);
  }

  get [CONNECTION](): Connection<FramedChannel> {
    return this.connection;
  }

  get counts(): MessageCounts {
    const { sentCount, sentBytes, readBytes } = this;
    return {
      messagesSent: sentCount,
      messagesReceived: this.inbox.sequence,
      bytesSent: sentBytes,
      bytesReceived: readBytes,
    };
  }

  [STATS](): ChannelStats {
    return this.connection.stats(this.counts);
  }

  /** How far the other end has read, unless it cannot tell. */
  get marks(): Marks | undefined {
    return this.peerLimits && this.connection.peerHasLanes ? this.session.marks : undefined;
  }

  get owner(): ChannelOwner | undefined {
    return this.ownedBy;
  }

  /** Hands the channel to a layer above it, for good. */
  own(owner: ChannelOwner): void {
    this.ownedBy = owner;
    this.inbox.importer = owner.importer;
  }

  get sent(): number {
    return this.sentCount;
  }

  /** The bytes of all the messages that `send` has taken. */
  get sentBytes(): number {
    return this.outbox.accepted;
  }

  /** The bytes of all the messages that have been read. */
  get readBytes(): number {
    return this.inbox.consumed;
  }

  /** Counts bytes that a reader has taken and still keeps, or with a negative number has let go of. */
  hold(bytes: number): void {
    this.heldByReader += bytes;
    if (bytes > 0) this.connection.grew(bytes);
  }

  get userCodec(): Codec {
    return this.settings.codec;
  }

  /** Whether a `SharedArrayBuffer` goes by reference. */
  get sharesMemory(): boolean {
    return this.outbox.sharesMemory;
  }

  get closed(): Promise<CablegramError | undefined> {
    return this.closing.promise;
  }

  get closeReason(): string | undefined {
    return this.session.closeReason;
  }

  get queuedBytes(): number {
    return this.state === 'ended' ? 0 : this.outbox.queued + (this.pending?.bytes ?? 0);
  }

  get isOpen(): boolean {
    return this.state === 'open';
  }

  /** Counts the bytes that are waiting to leave or to be read. */
  weighOwn(scale: Scale): void {
    if (this.state !== 'ended') this.outbox.weigh(scale);
    scale.add((this.pending?.weight ?? 0) + this.heldByReader + this.session.received - this.inbox.consumed);
  }

  /** Resolves when the other end has greeted this one, and rejects if the channel ends first. */
  get opened(): Promise<void> {
    if (this.peerLimits) return DONE;
    this.opening ??= deferred();
    if (this.state === 'ended') this.opening.reject(this.error ?? closedError());
    return quiet(this.opening.promise);
  }

  /** Changes with each message read on the connection. It is `undefined` if the readers have finished with all that came. */
  get readerPosition(): number | undefined {
    return this.connection.readerPosition;
  }

  /** Whether its readers still have work on messages that have come. */
  get isBehind(): boolean {
    return this.readers.behind || this.ownedBy?.isBusy() === true;
  }

  /** Why nothing more can be sent. */
  closedError(): CablegramError {
    return closedError(this.error, this.closeReason);
  }

  send(message: Out, options?: SendOptions): Promise<void> {
    if (this.state !== 'open') return quiet(Promise.reject(this.closedError()));
    const { accepted } = this.outbox;
    const limits = this.peerLimits;
    const owners = this.ownedBy?.exporter;
    const exporter = this.threads?.exporter(options?.transfer === true, owners) ?? owners;
    let sending: Promise<void> | undefined;
    try {
      const keep = options === undefined ? copyBlocks : this.keeperFor(options);
      if (limits === undefined || this.hasPending)
        sending = this.holding().add(message, keep, limits ?? NO_LIMITS, exporter);
      else if (keep === copyBlocks) this.codec.write(message, limits, this.outbox, exporter);
      else sending = this.sendUncopied(message, keep, limits, exporter);
    } catch (error) {
      try {
        sending = this.sendWithBlobs(message, error);
      } catch (refusal) {
        return this.refuse(Promise.reject(refusal), refusal);
      }
    }
    this.sentCount++;
    const bytes = this.outbox.accepted - accepted;
    this.outbox.commit();
    this.queued();
    if (this.settings.onTraffic) this.tell('out', message, bytes);
    // A getter, a hook or the write itself may have ended the channel.
    return this.error ? this.sendInterrupted(this.error) : (sending ?? this.outbox.room());
  }

  /** Takes a group's message, and leaves the flush to the group. It throws, or returns a promise that may reject. */
  sendEncoded(message: SharedMessage | WaitingMessage, value: Out): Promise<void> | undefined {
    if (this.state !== 'open') return undefined;
    const { accepted } = this.outbox;
    let sending: Promise<void> | undefined;
    if (!(message instanceof SharedMessage)) {
      sending = this.holding().addWithBlobs(message);
    } else if (this.peerLimits === undefined || this.hasPending || message.attachments) {
      sending = this.holding().addEncoded(message);
      if (message.attachments) this.pendingReady();
    } else {
      const error = limitError(message.size, message.objects, this.peerLimits);
      if (error) throw error;
      this.outbox.placeShared(message.slab as Slab, message.start, message.end);
    }
    this.sentCount++;
    this.queued();
    if (this.settings.onTraffic) this.tell('out', value, this.outbox.accepted - accepted);
    return sending;
  }

  /** Runs `task` when closing begins, while messages can still be sent. Returns what cancels that. */
  beforeClosing(task: () => void): () => void {
    this.lastWords ??= new Set();
    this.lastWords.add(task);
    return () => this.lastWords?.delete(task);
  }

  receive(options?: { signal?: AbortSignal }): Promise<In> {
    return this.readers.receive(options);
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<In> {
    return this.readers.iterator();
  }

  onMessage(listener: (message: In) => unknown, onError?: (error: CablegramError) => void): () => void {
    return this.readers.listen(listener, onError);
  }

  close(options?: CloseOptions): Promise<void> {
    const wasOpen = this.state !== 'ended';
    let others: Promise<void>[] = [];
    try {
      const timeout = closeTimeout(options);
      const { drain, reason } = options ?? {};
      const begin = (): void => {
        others = this.subchannels().map((channel) => channel.close({ timeout, reason }));
        this.beginClosing(timeout, reason);
      };
      // All drain before any closes, since a call on one may still need another.
      const channels = drain ? [this, ...this.subchannels()].filter((channel) => channel.isOpen) : [];
      const draining = channels.flatMap((channel) => channel.owner?.drain?.(drain as number) ?? []);
      if (draining.length > 0) Promise.all(draining).then(begin);
      else begin();
    } catch (error) {
      return Promise.reject(error);
    }
    return quiet(
      this.closed.then(async (error) => {
        if (error && !this.session.confirmed && (wasOpen || this.sentCount > 0)) throw error;
        if (others.length > 0) await Promise.all(others);
      }),
    );
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await (this.state === 'ended' ? this.closed : this.close());
  }

  abort(reason?: unknown): void {
    if (reason === undefined) this.fail(new CablegramError('CLOSED', 'The channel was aborted'));
    else this.fail(new CablegramError('CLOSED', `The channel was aborted: ${reasonOf(reason)}`, { cause: reason }));
  }

  /** As `abort`, with the very error that `closed` is to give. */
  fail(error: CablegramError): void {
    for (const channel of [...this.subchannels(), this]) channel.flush();
    this.session.fail(error);
  }

  /** Drops what is waiting and ends the channel with `error`, whose message the other end gets as the reason. */
  expel(error: CablegramError): void {
    this.session.expel(error);
  }

  /** Asks the other end for a sign of life. */
  ping(): void {
    this.session.ping();
  }

  /** Asks the other end to connect again, `delay` ms after this channel has ended. */
  sendRetry(delay: number): void {
    this.carrier.transmit([writeRetry(delay)]);
  }

  /** The `delay` that the other end gave to `sendRetry`. */
  get retryAfter(): number | undefined {
    return this.session.retryAfter;
  }

  flush(): void {
    if (!this.outbox.isEmpty) this.outbox.flush();
  }

  // What the parts of the channel tell it.

  greeted({ maxBytes, maxObjects, credit, threads }: Hello): void {
    this.greetingTimer?.stop();
    this.greetingTimer = undefined;
    this.peerLimits = { maxBytes, maxObjects };
    this.outbox.sharesMemory &&= threads === true;
    if (threads) this.threads?.agree();
    this.releasePending(this.peerLimits);
    this.outbox.grant(credit);
    this.opening?.resolve();
    this.opening = undefined;
  }

  credited(total: number): void {
    this.outbox.grant(total);
  }

  arrived(): void {
    this.connection.batcher.heard();
    this.readers.deliver();
    this.tellGrowth();
  }

  peerFinished(): void {
    for (const channel of this.subchannels()) channel.peerFinished();
    if (this.state === 'open') this.beginClosing(closeTimeout());
  }

  /** The first channel ends last, so that its heartbeat, `abort` and a server's bounds cover the others to their end. */
  completed(): void {
    const others = this.subchannels();
    if (others.length === 0) this.session.finish(undefined);
    else Promise.all(others.map((channel) => channel.followFirst())).then(() => this.completed());
  }

  outboxEmptied(): void {
    if (!this.hasPending) {
      if (this.state === 'closing' && this.peerLimits) this.session.sendEnd();
      this.cancelExitTask();
    }
    this.updateNeeded();
  }

  outboxOverflowed(error: CablegramError): void {
    this.session.fail(error);
  }

  pendingReady(): void {
    if (this.peerLimits === undefined || this.state === 'ended') return;
    try {
      this.releasePending(this.peerLimits);
      this.outbox.flush();
    } catch (error) {
      this.session.fail(error as CablegramError);
    }
  }

  readersChanged(): void {
    this.connection.batcher.read(this.ownedBy !== undefined && !this.inbox.isEmpty);
    this.session.consumed();
    this.updateNeeded();
  }

  listenerFailed(error: CablegramError): boolean {
    // An answer that came too late for a closing channel is no reason to spoil the close, or to stop reading.
    const cause = error.cause as CablegramError | undefined;
    if (this.state !== 'open' && (cause?.code === 'CLOSED' || (cause && cause === this.error))) return false;
    if (this.state !== 'ended') this.fail(error);
    else (this.options.onStrayError ?? console.error)(error);
    return true;
  }

  ended(error: CablegramError | undefined, linger: boolean): void {
    this.state = 'ended';
    this.error = error;
    this.greetingTimer?.stop();
    this.cancelExitTask();
    this.opening?.reject(error ?? closedError());
    this.outbox.end(error);
    this.lastWords = undefined;
    if (!this.inbox.isEmpty) this.countLateReads();
    if (this.lane) {
      this.connection.leave(this.lane.name, this as FramedChannel);
      if (this.needed) this.connection.need(false);
      // What ends the whole connection is reported once, for the first channel.
      if (error && error.code !== 'CLOSED' && this.connection.first.state !== 'ended') {
        this.closed.then(() => this.options.onStrayError?.(error));
      }
    }
    if (error) {
      this.pending?.end(error);
      this.carrier.abort(error, linger);
      this.readers.end(error);
      this.closing.resolve(error);
    } else {
      // Readers are told last, because a program may exit when its loop ends.
      this.carrier.close().then(() => {
        this.readers.end(undefined);
        this.closing.resolve(undefined);
      });
    }
  }

  private get hasPending(): boolean {
    return this.pending !== undefined && !this.pending.isEmpty;
  }

  private queued(): void {
    if (!this.needed) this.updateNeeded();
    this.tellGrowth();
    if (this.exitTask || !this.options.trusted || (this.outbox.isEmpty && !this.hasPending)) return;
    this.exitTask = this.sendAllAtExit.bind(this);
    atExit(this.exitTask);
  }

  private cancelExitTask(): void {
    if (this.exitTask) cancelAtExit(this.exitTask);
    this.exitTask = undefined;
  }

  private tellGrowth(): void {
    if (this.options.onGrowth === undefined) return;
    const growth = this.outbox.accepted + this.session.received - this.toldBytes;
    this.toldBytes += growth;
    if (growth > 0) this.connection.grew(growth);
  }

  /** Sums are taken when a channel ends, and its last messages may be read after that. */
  private countLateReads(): void {
    const { onTaken } = this.inbox;
    this.inbox.onTaken = (message, bytes) => {
      this.connection.readLate(this as FramedChannel, bytes);
      onTaken?.(message, bytes);
    };
  }

  private tell(direction: Traffic['direction'], message: unknown, bytes: number): void {
    try {
      this.settings.onTraffic?.({ direction, bytes, message, channel: this });
    } catch (error) {
      console.error(error);
    }
  }

  /** Those that end with this channel. */
  private subchannels(): FramedChannel[] {
    return this.lane ? [] : [...(this.connection.subchannels ?? [])];
  }

  /** The first channel of its connection waits only for the subchannels. Resolves when this one has ended. */
  private async followFirst(): Promise<void> {
    const { lane } = this;
    if (lane && !lane.isPaired && this.pending?.isAllWritten === false) {
      const problem = `The other end closed without asking for the subchannel ${quote(lane.name)}`;
      this.fail(new CablegramError('CLOSED', `${problem}, so not all of its messages were delivered`));
    }
    if (this.state === 'open') this.beginClosing(closeTimeout());
    await this.closed;
  }

  private releasePending(limits: Limits): void {
    this.pending?.release(limits);
    if (this.pending?.isEmpty) this.pending = undefined;
  }

  /** The greeting or the credit that messages are waiting for would come too late. A Closing frame is sure to earn more. */
  private sendAllAtExit(): void {
    this.releasePending(this.peerLimits ?? NO_LIMITS);
    this.flush();
    if (this.outbox.isEmpty) return;
    this.session.sendClosing();
    this.outbox.assumeCredit(NETWORK_LIMITS.maxBytes);
  }

  private keeperFor(options: SendOptions): KeepBlocks {
    checkOptions(options, SEND_OPTIONS, 'send');
    const { borrow = false, transfer = false } = options;
    if (typeof borrow !== 'boolean' || typeof transfer !== 'boolean')
      throw badOption('borrow and transfer', 'true or false');
    const { threads } = this;
    if (transfer && threads) return (blocks, leavesAtOnce) => threads.own(blocks, leavesAtOnce);
    return borrow || transfer ? borrowBlocks : copyBlocks;
  }

  /** Where a message waits that cannot go to the outbox yet. */
  private holding(): PendingMessages {
    this.pending ??= new PendingMessages(this.codec, this.outbox, this, this.peerLimits ? undefined : this.carrier);
    if (!this.peerLimits) this.awaitGreeting();
    return this.pending;
  }

  /** Throws `error` again, unless it is the codec's refusal of a Blob. */
  private sendWithBlobs(message: Out, error: unknown): Promise<void> {
    const withBlobs = this.codec.defer(message, error, this.peerLimits ?? NO_LIMITS);
    if (withBlobs === undefined) throw error;
    return this.holding().addWithBlobs(withBlobs);
  }

  private sendUncopied(message: Out, keep: KeepBlocks, limits: Limits, exporter?: Exporter): Promise<void> | undefined {
    const outbox = this.outbox;
    let returned: Promise<void> | undefined;
    const sink = {
      bytes: outbox.bytes,
      sharesMemory: outbox.sharesMemory,
      reserve(length, blocks, attachments): number {
        const lender = blocks.length > 0 ? deferred() : undefined;
        const kept = lender ? keep(blocks, outbox.isClear) : blocks;
        const at = outbox.place(Kind.Message, length, kept, attachments, lender);
        sink.bytes = outbox.bytes;
        returned = lender?.promise;
        return at;
      },
    } satisfies MessageSink;
    this.codec.write(message, limits, sink, exporter);
    return returned;
  }

  private sendInterrupted(error: CablegramError): Promise<void> {
    this.pending?.end(error);
    this.outbox.end(error);
    return quiet(Promise.reject(error));
  }

  refuse(rejection: Promise<void>, error: unknown): Promise<void> {
    const { onStrayError } = this.options;
    if (error === this.error) return quiet(rejection);
    if (!onStrayError || !(error instanceof CablegramError) || error.code !== 'LIMIT') return rejection;
    onStrayError(error);
    return quiet(rejection);
  }

  private awaitGreeting(): void {
    const { lane, connection } = this;
    if (this.state === 'ended') return;
    if (!lane) {
      const wait = this.options.greetingWait ?? GREETING_WAIT_MS;
      this.greetingTimer ??= Watchdog.deadline(wait, () => this.goOnUngreeted());
    } else if (this.state === 'open') {
      // The other end may ask for a subchannel at any time, or never, so its greeting is awaited for one round trip.
      if (this.pending?.isEmpty) lane.whenDelivered(() => this.goOnUngreeted());
    } else if (connection.peerHasLanes) {
      this.goOnUngreeted();
    } else {
      connection.first.opened.then(() => this.goOnUngreeted(), ignore);
    }
  }

  private goOnUngreeted(): void {
    const { lane, session } = this;
    // Once the other end has opened its lane, its greeting is on the way.
    if (this.peerLimits || this.state === 'ended' || lane?.isPaired) return;
    this.pending?.stopWaiting();
    if (this.state !== 'closing') return;
    if (!lane && this.sentCount === 0) {
      // Nothing is owed to an end that has not appeared, so closing need not wait for it.
      session.sendEnd();
      session.finish(undefined);
    } else if (lane && this.pending?.isAllWritten !== false) {
      // The other end's connection keeps the messages until a channel asks for them. If one just has, it shows by then.
      session.sendEnd();
      lane.whenDelivered(() => {
        if (lane.isPaired || this.state === 'ended') return;
        this.releasePending(NO_LIMITS);
        session.finish(undefined);
      });
    }
  }

  private beginClosing(timeout: number, reason?: string): void {
    const { lastWords } = this;
    this.lastWords = undefined;
    for (const task of lastWords ?? []) task();
    if (this.state === 'ended') return;
    this.state = 'closing';
    this.session.beginClosing(timeout, reason);
    if (!this.peerLimits) this.awaitGreeting();
    this.outbox.flush();
    this.updateNeeded();
  }

  private updateNeeded(): void {
    if (!this.options.onNeeded || this.state === 'ended') return;
    const unsent = this.hasPending || !this.outbox.isEmpty;
    const needed = unsent || this.state === 'closing' || this.readers.waiting;
    if (needed === this.needed) return;
    this.needed = needed;
    this.connection.need(needed);
  }
}
