import type { Hello } from '../../protocol/control.ts';
import { CablegramError, reasonOf } from '../../protocol/errors.ts';
import { Kind } from '../../protocol/frames.ts';
import type { MessageCodec } from '../codec/messages.ts';
import type { Limits } from '../core/limits.ts';
import { checkOptions } from '../core/options.ts';
import { EarlyMessages } from './early.ts';
import { Inbox } from './inbox.ts';
import { Link } from './link.ts';
import { badOption, type ChannelSettings, closeTimeout } from './options.ts';
import { Outbox } from './outbox.ts';
import { deferred, quiet } from './promises.ts';
import { closedError, Readers } from './readers.ts';
import { Session, type SessionOptions } from './session.ts';
import { Watchdog } from './timers.ts';
import type { Transport } from './transport.ts';
import type { Channel } from './types.ts';

/** What a transport may ask of its channel. */
export interface LinkOptions extends SessionOptions {
  /** How long, in ms, `send` and `close` wait for the other end to appear before they go on without it. */
  greetingWait?: number;
  /** Told whether a read, a listener or an unsent message is pending, whenever that changes. */
  onNeeded?(needed: boolean): void;
  /**
   * Takes the errors that the other end can cause and nobody else would handle: a message over its limit, which is then
   * no unhandled rejection, and a listener's failure after the channel has closed.
   */
  onStrayError?(error: CablegramError): void;
}

const GREETING_WAIT_MS = 1000;
const SEND_OPTIONS = ['borrow'];

/** The one implementation of `Channel`, which joins the sending half, the reading half and the session. */
export class LinkChannel<Out = unknown, In = Out> implements Channel<Out, In> {
  private readonly options: LinkOptions;
  private readonly link: Link;
  private readonly codec: MessageCodec;
  private readonly outbox: Outbox;
  private readonly early: EarlyMessages;
  private readonly inbox: Inbox;
  private readonly readers: Readers<In>;
  private readonly session: Session;
  private readonly opening = deferred();
  private readonly closing = deferred<CablegramError | undefined>();
  private state: 'open' | 'closing' | 'ended' = 'open';
  private error: CablegramError | undefined;
  private peerLimits: Limits | undefined;
  private greetingTimer: Watchdog | undefined;
  private sentCount = 0;
  private needed = false;

  constructor(transport: Transport, settings: ChannelSettings, options: LinkOptions = {}) {
    this.options = options;
    this.link = new Link(transport);
    this.codec = settings.openCodec();
    this.outbox = new Outbox(this.link, settings, {
      emptied: () => this.emptied(),
      overflowed: (error) => this.session.fail(error),
    });
    this.early = new EarlyMessages(this.codec, settings, this.outbox);
    this.inbox = new Inbox(this.codec);
    this.readers = new Readers(this.inbox, {
      changed: () => {
        this.outbox.age();
        this.session.reporter.consumed(this.inbox.consumed);
        this.updateNeeded();
      },
      failed: (error) => this.listenerFailed(error),
    });
    quiet(this.opening.promise);
    this.session = new Session(this.link, this.codec, this.inbox, settings, options, {
      greeted: (hello) => this.greeted(hello),
      credit: (total) => this.outbox.grant(total),
      arrived: () => {
        this.outbox.heard();
        this.readers.deliver();
      },
      peerFinished: () => {
        if (this.state === 'open') this.beginClosing(closeTimeout());
      },
      sentNothing: () => this.sentCount === 0,
      ended: (error) => this.ended(error),
    });
  }

  get sent(): number {
    return this.sentCount;
  }

  get closed(): Promise<CablegramError | undefined> {
    return this.closing.promise;
  }

  get isOpen(): boolean {
    return this.state === 'open';
  }

  /** The bytes that are waiting to leave or to be read. */
  get heldBytes(): number {
    return this.outbox.queued + this.session.received - this.inbox.consumed;
  }

  /** Resolves when the other end has greeted this one, and rejects if the channel ends first. */
  get opened(): Promise<void> {
    return this.opening.promise;
  }

  /** The number of the message being worked on, or `undefined` if the readers have finished with all that came. */
  get readerPosition(): number | undefined {
    return this.readers.behind ? this.inbox.sequence : undefined;
  }

  send(message: Out, options?: { borrow?: boolean }): Promise<void> {
    if (this.state !== 'open') return quiet(Promise.reject(closedError(this.error)));
    const limits = this.peerLimits;
    let sending: Promise<void> | undefined;
    try {
      const borrow = options !== undefined && borrowOption(options);
      if (limits === undefined) sending = this.sendEarly(message, borrow);
      else if (borrow) sending = this.sendBorrowed(message, limits);
      else this.codec.write(message, limits, this.outbox);
    } catch (error) {
      return this.refuse(Promise.reject(error), error);
    }
    this.sentCount++;
    this.outbox.commit();
    if (!this.needed) this.updateNeeded();
    // A getter or hook may have ended the channel while the message was being encoded.
    if (this.error) return this.sendInterrupted(this.error);
    return sending ?? this.outbox.room();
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

  close(options?: { timeout?: number }): Promise<void> {
    const wasOpen = this.state !== 'ended';
    try {
      this.beginClosing(closeTimeout(options));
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

  /** Writes what would otherwise wait for the end of the turn. */
  flush(): void {
    this.outbox.flush();
  }

  private sendEarly(message: Out, borrow: boolean): Promise<void> {
    const sending = this.early.add(message, borrow);
    this.awaitGreeting();
    return sending;
  }

  private sendBorrowed(message: Out, limits: Limits): Promise<void> | undefined {
    const outbox = this.outbox;
    let returned: Promise<void> | undefined;
    const sink = {
      bytes: outbox.bytes,
      reserve(length: number, blocks: readonly Uint8Array[]): number {
        const lender = blocks.length > 0 ? deferred() : undefined;
        const at = outbox.place(Kind.Message, length, blocks, lender);
        sink.bytes = outbox.bytes;
        returned = lender?.promise;
        return at;
      },
    };
    this.codec.write(message, limits, sink);
    return returned;
  }

  private sendInterrupted(error: CablegramError): Promise<void> {
    this.early.end(error);
    this.outbox.end(error);
    return quiet(Promise.reject(error));
  }

  private refuse(rejection: Promise<void>, error: unknown): Promise<void> {
    const { onStrayError } = this.options;
    if (error === this.error) return quiet(rejection);
    if (!onStrayError || !(error instanceof CablegramError) || error.code !== 'LIMIT') return rejection;
    onStrayError(error);
    return quiet(rejection);
  }

  private awaitGreeting(): void {
    if (this.state === 'ended') return;
    this.greetingTimer ??= Watchdog.deadline(this.options.greetingWait ?? GREETING_WAIT_MS, () => {
      this.early.stopWaiting();
      if (this.state !== 'closing' || this.sentCount > 0) return;
      // Nothing is owed to an end that has not appeared, so closing need not wait for it.
      this.session.sendEnd();
      this.session.end(undefined);
    });
  }

  private greeted({ maxBytes, maxObjects, credit }: Hello): void {
    this.greetingTimer?.stop();
    this.peerLimits = { maxBytes, maxObjects };
    this.early.release(this.peerLimits, (rejection, error) => this.refuse(rejection, error));
    this.outbox.grant(credit);
    this.opening.resolve();
  }

  private beginClosing(timeout: number): void {
    if (this.state === 'ended') return;
    this.state = 'closing';
    this.session.beginClosing(timeout);
    if (!this.peerLimits) this.awaitGreeting();
    this.outbox.commit();
    this.updateNeeded();
  }

  private emptied(): void {
    if (this.state === 'closing' && this.peerLimits) this.session.sendEnd();
    this.updateNeeded();
  }

  private updateNeeded(): void {
    const { onNeeded } = this.options;
    if (!onNeeded || this.state === 'ended') return;
    const unsent = this.peerLimits ? !this.outbox.isEmpty : this.sentCount > 0;
    const needed = unsent || this.state === 'closing' || this.readers.waiting;
    if (needed === this.needed) return;
    this.needed = needed;
    onNeeded(needed);
  }

  private listenerFailed(error: CablegramError): boolean {
    // An answer that came too late for a closing channel is no reason to spoil the close, or to stop reading.
    const cause = error.cause as CablegramError | undefined;
    if (this.state !== 'open' && (cause?.code === 'CLOSED' || (cause && cause === this.error))) return false;
    if (this.state !== 'ended') this.fail(error);
    else (this.options.onStrayError ?? console.error)(error);
    return true;
  }

  private ended(error: CablegramError | undefined): void {
    this.state = 'ended';
    this.error = error;
    this.greetingTimer?.stop();
    if (!this.peerLimits) this.opening.reject(error ?? closedError());
    this.outbox.end(error);
    if (error) {
      this.early.end(error);
      this.link.abort(error);
      this.readers.end(error);
      this.closing.resolve(error);
    } else {
      // Readers are told last, because a program may exit when its loop ends.
      this.link.close().then(() => {
        this.readers.end(undefined);
        this.closing.resolve(undefined);
      });
    }
  }
}

function borrowOption(options: { borrow?: boolean }): boolean {
  checkOptions(options, SEND_OPTIONS, 'send');
  const { borrow = false } = options;
  if (typeof borrow !== 'boolean') throw badOption('borrow', 'true or false');
  return borrow;
}
