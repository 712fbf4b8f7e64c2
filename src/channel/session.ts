import {
  type Abort,
  type Hello,
  opening,
  readAbort,
  readClosing,
  readHello,
  readMark,
  readReport,
  readRetry,
  writeAbort,
  writeClosing,
  writeHello,
} from '../../protocol/control.ts';
import { CablegramError, quote, reasonOf } from '../../protocol/errors.ts';
import { type FrameHandler, FrameReader } from '../../protocol/frame-reader.ts';
import { brokenProtocol, controlFrame, Kind } from '../../protocol/frames.ts';
import { verdictFor, withVerdict } from '../../protocol/refusal.ts';
import type { MessageCodec } from '../codec/messages.ts';
import type { Carrier, FrameSink } from './carrier.ts';
import type { ConnectionOptions } from './connection.ts';
import { transportError } from './guard.ts';
import type { Inbox } from './inbox.ts';
import { Marks } from './marks.ts';
import type { ChannelSettings } from './options.ts';
import { Reporter } from './reporter.ts';
import { Watchdog } from './timers.ts';

export interface SessionEvents {
  greeted(hello: Hello): void;
  credited(total: number): void;
  /** The inbox may have more in it. */
  arrived(): void;
  /** The other end has sent its last message. */
  peerFinished(): void;
  /** Each end has all that the other sent. The session goes on until it is told to `finish`. */
  completed(): void;
  readonly sent: number;
  /** Called once. An orderly end has no error. With `linger`, what was written is still to be delivered. */
  ended(error: CablegramError | undefined, linger: boolean): void;
}

/** The control frames between two ends: greeting, credit and closing. See protocol/channel.md. */
export class Session implements FrameSink, FrameHandler {
  /** The other end has confirmed that it has every message. */
  confirmed = false;
  /** The first reason that either end gave for closing. */
  closeReason: string | undefined = undefined;
  retryAfter: number | undefined = undefined;
  isOver = false;
  readonly reporter: Reporter;

  private readonly formatName: string;
  private readonly frames: FrameReader;
  private ownMarks: Marks | undefined = undefined;
  private isGreeted = false;
  private widened = false;
  private endSent = false;
  private endReceived = false;
  private peerReceived = 0;
  private deadlines: Watchdog[] | undefined;
  private needsRoundTrip = true;
  private isOnRoundTrip = false;

  constructor(
    private readonly carrier: Carrier,
    codec: MessageCodec,
    private readonly inbox: Inbox,
    private readonly settings: ChannelSettings,
    private readonly options: ConnectionOptions,
    private readonly events: SessionEvents,
  ) {
    this.formatName = codec.formatName;
    this.frames = new FrameReader(this, codec.limits.maxBytes, codec.limits.maxObjects);
    this.reporter = new Reporter(carrier, this.frames, settings.highWaterMark, settings.transportLimits.maxBytes);
    carrier.start(this);
    const { credit } = this.frames;
    const threads = options.threads !== undefined;
    const hello = { ...codec.limits, credit, format: codec.formatName, threads, ...carrier.terms };
    carrier.transmit([opening(writeHello({ ...hello, heartbeat: hello.heartbeat ?? 0 }))]);
  }

  get marks(): Marks {
    this.ownMarks ??= new Marks(this.carrier, this.inbox);
    return this.ownMarks;
  }

  /** The bytes of messages that have arrived in all. */
  get received(): number {
    return this.frames.received;
  }

  /** Asks the other end for room for all that is left, and gives up after `timeout` ms without progress. */
  beginClosing(timeout: number, reason?: string): void {
    if (this.isOver || (this.confirmed && this.endReceived)) return;
    if (!this.deadlines && !this.endReceived) {
      this.closeReason ??= reason;
      this.sendClosing(reason);
    }
    let heard = this.carrier.bytesRead;
    const expire = (): void => {
      const advice = this.isGreeted
        ? 'the other end is stalled, or has more unread than it can hold'
        : 'the other end has not opened this channel';
      this.fail(new CablegramError('TIMEOUT', `Closing made no progress for ${timeout} ms: ${advice}`));
    };
    const deadline = Watchdog.deadline(timeout, expire, () => {
      const isLinkMoving = heard !== this.carrier.bytesRead;
      heard = this.carrier.bytesRead;
      return this.waitsItsTurn() && isLinkMoving;
    });
    this.deadlines = [...(this.deadlines ?? []), deadline];
    this.widen();
  }

  sendClosing(reason?: string): void {
    this.carrier.transmit([writeClosing(reason)]);
  }

  /** The last message has been written. */
  sendEnd(): void {
    if (this.endSent) return;
    this.endSent = true;
    this.carrier.transmit([controlFrame(Kind.End)]);
  }

  /** Ends the session, and tells the other end if the link still takes a write. */
  fail(error: CablegramError): void {
    if (this.isOver) return;
    const text = this.options.trusted ? error.message : '';
    this.carrier.transmit([writeAbort({ code: error.code, text })]);
    this.finish(error);
  }

  /** As `fail`, but the other end is told the error's message whoever it is, and has a moment to get it. */
  expel(error: CablegramError): void {
    if (this.isOver) return;
    this.closeReason ??= error.message;
    this.carrier.transmit([writeAbort({ code: error.code, text: error.message })]);
    this.finish(error, true);
  }

  finish(error: CablegramError | undefined, linger = false): void {
    if (this.isOver) return;
    this.isOver = true;
    this.reporter.stop();
    for (const deadline of this.deadlines ?? []) deadline.stop();
    this.events.ended(error, linger);
  }

  data(bytes: Uint8Array, owned?: boolean, now = performance.now(), isInflated = false): number {
    const before = this.frames.received;
    let taken: number;
    try {
      taken = this.frames.push(bytes, owned);
      // Credit bounds only messages, so compressed control frames could inflate without bound.
      if (isInflated && this.frames.received - before !== bytes.length)
        throw brokenProtocol('it compressed a control frame');
    } catch (cause) {
      this.events.arrived();
      this.unreadable(cause);
      return bytes.length;
    }
    if (this.frames.received > before) {
      this.progress();
      this.events.arrived();
    }
    if (this.isGreeted) this.reporter.arrived(bytes.length === 0, now);
    return taken;
  }

  inflated(bytes: Uint8Array): void {
    this.data(bytes, false, undefined, true);
  }

  peerAborted(body: Uint8Array): void {
    try {
      this.control(Kind.Abort, body);
    } catch (cause) {
      this.unreadable(cause);
    }
  }

  /** A message has been read. */
  consumed(): void {
    this.reporter.consumed(this.inbox.consumed);
    this.ownMarks?.answer();
  }

  switched(): boolean {
    return this.carrier.switched();
  }

  space(): Uint8Array | undefined {
    try {
      return this.frames.space();
    } catch (cause) {
      this.unreadable(cause);
      return undefined;
    }
  }

  private unreadable(cause: unknown): void {
    if (cause instanceof CablegramError) this.fail(cause);
    else this.fail(new CablegramError('LIMIT', `There is no memory for a message: ${reasonOf(cause)}`, { cause }));
  }

  /** The link has ended. */
  end(cause: unknown): void {
    // A peer that closes before it was greeted does not wait for an answer; nothing is lost unless it was sent something.
    const nothingLost = this.endReceived && (this.confirmed || this.events.sent === 0);
    const when = this.frames.inMessage ? 'in the middle of a message' : undefined;
    this.finish(
      nothingLost
        ? undefined
        : transportError(cause, this.isGreeted ? when : 'before the other end had opened its channel'),
    );
  }

  messages(bytes: Uint8Array, start: number, end: number, blocks?: readonly Uint8Array[]): void {
    if (this.endReceived) throw brokenProtocol('a message came after its last');
    if (!this.isOver) this.inbox.add(bytes, start, end, blocks);
  }

  control(kind: Kind, body: Uint8Array): void {
    if (this.isOver) return;
    switch (kind) {
      case Kind.Hello:
        this.greet(readHello(body));
        break;
      case Kind.Report: {
        const { credit, received } = readReport(body);
        if (received > this.peerReceived) this.progress();
        this.peerReceived = received;
        this.events.credited(credit);
        break;
      }
      case Kind.Ping:
        this.reporter.answer();
        break;
      case Kind.Closing:
        this.closeReason ??= readClosing(body);
        this.widen();
        break;
      case Kind.Mark:
        this.marks.asked(readMark(body));
        break;
      case Kind.Marked:
        this.marks.answered();
        break;
      case Kind.Retry:
        this.retryAfter = readRetry(body);
        break;
      case Kind.End:
        this.peerFinished();
        break;
      case Kind.EndAck:
        if (!this.endSent) throw brokenProtocol('it confirmed an end that was not sent');
        if (this.confirmed) break;
        this.confirmed = true;
        this.progress();
        if (this.endReceived) this.complete();
        break;
      case Kind.Abort:
        this.events.arrived();
        this.aborted(readAbort(body));
    }
  }

  ping(): void {
    this.carrier.transmit([controlFrame(Kind.Ping)]);
  }

  private greet(hello: Hello): void {
    const format = this.formatName;
    if (hello.format !== format) {
      const formats = `This end's format is ${quote(format)}, and the other's is ${quote(hello.format)}`;
      throw withVerdict(new CablegramError('REFUSED', `${formats}; give both the same format option`), 'refused');
    }
    this.isGreeted = true;
    this.progress();
    this.reporter.meetHeartbeat(hello.heartbeat);
    this.carrier.greeted(hello);
    this.events.greeted(hello);
  }

  private aborted({ code, text }: Abort): void {
    const reason = text || undefined;
    this.closeReason ??= reason;
    this.finish(
      this.isGreeted
        ? new CablegramError('CLOSED', `The other end aborted the channel (${code})${text && `: ${text}`}`, { reason })
        : withVerdict(
            new CablegramError('REFUSED', `The other end refused the channel: ${text || code}`, { reason }),
            verdictFor(code),
          ),
    );
  }

  private peerFinished(): void {
    if (this.endReceived) throw brokenProtocol('it ended twice');
    // A listener may still answer the messages that came with this frame.
    this.events.arrived();
    this.endReceived = true;
    this.carrier.transmit([controlFrame(Kind.EndAck)]);
    this.progress();
    if (this.confirmed) this.complete();
    else this.events.peerFinished();
  }

  private complete(): void {
    for (const deadline of this.deadlines ?? []) deadline.stop();
    this.events.completed();
  }

  /** A close must not wait for a reader, so from then on this end holds as much more as the link's largest message. */
  private widen(): void {
    if (this.widened) return;
    this.widened = true;
    this.reporter.widen(this.settings.transportLimits.maxBytes);
  }

  /**
   * Whether its bytes, in either direction, may be behind those of other channels. That is so in the middle of a message,
   * and until a round trip has been made since the last progress.
   */
  private waitsItsTurn(): boolean {
    const { isOnRoundTrip } = this;
    if (this.needsRoundTrip && !isOnRoundTrip) {
      this.needsRoundTrip = false;
      this.isOnRoundTrip = true;
      this.carrier.whenDelivered(() => {
        this.isOnRoundTrip = false;
      });
    }
    return isOnRoundTrip || this.frames.inMessage;
  }

  private progress(): void {
    if (!this.deadlines) return;
    this.needsRoundTrip = true;
    for (const deadline of this.deadlines) deadline.feed();
  }
}
