import { type Hello, writeRetry } from '../../protocol/control.ts';
import { CablegramError, reasonOf } from '../../protocol/errors.ts';
import { Kind } from '../../protocol/frames.ts';
import type { Codec } from '../codec/codec.ts';
import type { MessageCodec, MessageSink, WaitingMessage } from '../codec/messages.ts';
import { type Limits, NETWORK_LIMITS } from '../core/limits.ts';
import { checkOptions } from '../core/options.ts';
import type { Exporter } from '../values/exports.ts';
import { atExit, cancelAtExit } from './exit.ts';
import { TransportGuard } from './guard.ts';
import { Inbox } from './inbox.ts';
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
import { type Deferred, DONE, deferred, quiet } from './promises.ts';
import { closedError, type ReaderEvents, Readers } from './readers.ts';
import { Session, type SessionEvents, type SessionOptions } from './session.ts';
import { SharedMessage } from './shared-message.ts';
import type { Slab } from './slabs.ts';
import { Watchdog } from './timers.ts';
import type { Transport } from './transport.ts';
import type { Channel, CloseOptions, SendOptions } from './types.ts';

/** What a transport may ask of its channel. */
export interface TransportOptions extends SessionOptions {
  /** How long, in ms, `send` and `close` wait for the other end to appear before they go on without it. */
  greetingWait?: number;
  /** Told whether a read, a listener or an unsent message is pending, whenever that changes. */
  onNeeded?(needed: boolean): void;
  /**
   * Takes the errors that the other end can cause and nobody else would handle: a message over its limit, which is then
   * no unhandled rejection, and a listener's failure after the channel has closed.
   */
  onStrayError?(error: CablegramError): void;
  /** Told by how much `heldBytes` has changed, once that is `HELD_STEP` or more. The changes add up to 0 at the end. */
  onHeld?(change: number): void;
}

const GREETING_WAIT_MS = 1000;
const HELD_STEP = 32 * 1024;
const SEND_OPTIONS = ['borrow', 'transfer'] as const;

/** The one implementation of `Channel`, which joins the sending half, the reading half and the session. */
export class FramedChannel<Out = unknown, In = Out>
  implements Channel<Out, In>, OutboxEvents, PendingEvents, ReaderEvents, SessionEvents
{
  private ownedBy: ChannelOwner | undefined = undefined;
  readerFlushes = false;

  private readonly link: TransportGuard;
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
  private reportedHeld = 0;
  private heldByReader = 0;

  constructor(
    transport: Transport,
    readonly settings: ChannelSettings,
    private readonly options: TransportOptions = {},
  ) {
    this.link = new TransportGuard(transport);
    this.codec = settings.openCodec();
    this.outbox = new Outbox(this.link, settings, this, options.threads);
    this.inbox = new Inbox(this.codec, options.threads);
    this.readers = new Readers(this.inbox, this);
    this.session = new Session(this.link, this.codec, this.inbox, settings, options, this);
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
    this.reportHeld();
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

  /** The bytes that are waiting to leave or to be read. Those of a group are divided among its members. */
  get heldBytes(): number {
    return (
      (this.state === 'ended' ? 0 : this.queuedBytes - this.outbox.othersShare) +
      this.heldByReader +
      this.session.received -
      this.inbox.consumed
    );
  }

  /** Resolves when the other end has greeted this one, and rejects if the channel ends first. */
  get opened(): Promise<void> {
    if (this.peerLimits) return DONE;
    this.opening ??= deferred();
    if (this.state === 'ended') this.opening.reject(this.error ?? closedError());
    return quiet(this.opening.promise);
  }

  /** The number of the message being worked on, or `undefined` if the readers have finished with all that came. */
  get readerPosition(): number | undefined {
    return this.readers.behind || this.ownedBy?.isBusy() ? this.inbox.sequence : undefined;
  }

  send(message: Out, options?: SendOptions): Promise<void> {
    if (this.state !== 'open') return quiet(Promise.reject(closedError(this.error, this.closeReason)));
    const limits = this.peerLimits;
    const owners = this.ownedBy?.exporter;
    const exporter = this.options.threads?.exporter(options?.transfer === true, owners) ?? owners;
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
    this.outbox.commit(this.readerFlushes && this.inbox.ready);
    this.queued();
    // A getter, a hook or the write itself may have ended the channel.
    return this.error ? this.sendInterrupted(this.error) : (sending ?? this.outbox.room());
  }

  /** Takes a group's message, and leaves the flush to the group. It throws, or returns a promise that may reject. */
  sendEncoded(message: SharedMessage | WaitingMessage): Promise<void> | undefined {
    if (this.state !== 'open') return undefined;
    let sending: Promise<void> | undefined;
    if (!(message instanceof SharedMessage)) {
      sending = this.holding().addWithBlobs(message);
    } else if (this.peerLimits === undefined || this.hasPending || message.attachments) {
      sending = this.holding().addEncoded(message);
      if (message.attachments) this.pendingReady();
    } else {
      const error = limitError(message.size, message.objects, this.peerLimits);
      if (error) throw error;
      this.outbox.placeShared(message.slab as Slab, message.start, message.end, message.readers);
    }
    this.sentCount++;
    this.queued();
    return sending;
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
    try {
      const timeout = closeTimeout(options);
      const { drain, reason } = options ?? {};
      const draining = drain && this.state === 'open' ? this.ownedBy?.drain?.(drain) : undefined;
      if (draining) draining.then(() => this.beginClosing(timeout, reason));
      else this.beginClosing(timeout, reason);
    } catch (error) {
      return Promise.reject(error);
    }
    return quiet(
      this.closed.then((error) => {
        if (error && !this.session.confirmed && (wasOpen || this.sentCount > 0)) throw error;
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
    this.flush();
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
    this.link.transmit([writeRetry(delay)]);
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
    if (threads) this.options.threads?.agree();
    this.releasePending(this.peerLimits);
    this.outbox.grant(credit);
    this.opening?.resolve();
    this.opening = undefined;
  }

  credited(total: number): void {
    this.outbox.grant(total);
  }

  arrived(): void {
    this.outbox.heard();
    this.readers.deliver();
    this.reportHeld();
  }

  peerFinished(): void {
    if (this.state === 'open') this.beginClosing(closeTimeout());
  }

  outboxEmptied(): void {
    if (!this.hasPending) {
      if (this.state === 'closing' && this.peerLimits) this.session.sendEnd();
      this.cancelExitTask();
    }
    this.updateNeeded();
  }

  outboxShrank(): void {
    this.reportHeld();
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
    this.outbox.age();
    this.session.reporter.consumed(this.inbox.consumed);
    this.updateNeeded();
    this.reportHeld();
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
    if (error) {
      this.pending?.end(error);
      if (linger) this.link.close();
      else this.link.abort(error);
      this.readers.end(error);
      this.closing.resolve(error);
    } else {
      // Readers are told last, because a program may exit when its loop ends.
      this.link.close().then(() => {
        this.readers.end(undefined);
        this.closing.resolve(undefined);
      });
    }
    if (this.reportedHeld !== 0) this.options.onHeld?.(-this.reportedHeld);
  }

  private get hasPending(): boolean {
    return this.pending !== undefined && !this.pending.isEmpty;
  }

  private queued(): void {
    if (!this.needed) this.updateNeeded();
    this.reportHeld();
    if (this.exitTask || !this.options.trusted || (this.outbox.isEmpty && !this.hasPending)) return;
    this.exitTask = this.sendAllAtExit.bind(this);
    atExit(this.exitTask);
  }

  private cancelExitTask(): void {
    if (this.exitTask) cancelAtExit(this.exitTask);
    this.exitTask = undefined;
  }

  private reportHeld(): void {
    const { onHeld } = this.options;
    if (onHeld === undefined || this.state === 'ended') return;
    const change = this.heldBytes - this.reportedHeld;
    if (Math.abs(change) < HELD_STEP) return;
    this.reportedHeld += change;
    onHeld(change);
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
    const { threads } = this.options;
    if (transfer && threads) return (blocks, leavesAtOnce) => threads.own(blocks, leavesAtOnce);
    return borrow || transfer ? borrowBlocks : copyBlocks;
  }

  /** Where a message waits that cannot go to the outbox yet. */
  private holding(): PendingMessages {
    const earlyLink = this.options.trusted && !this.peerLimits ? this.link : undefined;
    this.pending ??= new PendingMessages(this.codec, this.outbox, this, earlyLink);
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
    if (this.state === 'ended') return;
    this.greetingTimer ??= Watchdog.deadline(this.options.greetingWait ?? GREETING_WAIT_MS, () => {
      this.pending?.stopWaiting();
      if (this.state !== 'closing' || this.sentCount > 0) return;
      // Nothing is owed to an end that has not appeared, so closing need not wait for it.
      this.session.sendEnd();
      this.session.finish(undefined);
    });
  }

  private beginClosing(timeout: number, reason?: string): void {
    if (this.state === 'ended') return;
    this.state = 'closing';
    this.session.beginClosing(timeout, reason);
    if (!this.peerLimits) this.awaitGreeting();
    this.outbox.flush();
    this.updateNeeded();
  }

  private updateNeeded(): void {
    const { onNeeded } = this.options;
    if (!onNeeded || this.state === 'ended') return;
    const unsent = this.hasPending || !this.outbox.isEmpty;
    const needed = unsent || this.state === 'closing' || this.readers.waiting;
    if (needed === this.needed) return;
    this.needed = needed;
    onNeeded(needed);
  }
}
