import {
  type Hello,
  opening,
  readAbort,
  readHello,
  readReport,
  writeAbort,
  writeHello,
} from '../../protocol/control.ts';
import { CablegramError, quote, reasonOf } from '../../protocol/errors.ts';
import { FrameReader } from '../../protocol/frame-reader.ts';
import { brokenProtocol, controlFrame, Kind } from '../../protocol/frames.ts';
import type { MessageCodec } from '../codec/messages.ts';
import type { Inbox } from './inbox.ts';
import { type Link, linkError } from './link.ts';
import type { ChannelSettings } from './options.ts';
import { Reporter } from './reporter.ts';
import { Watchdog } from './timers.ts';

export interface SessionOptions {
  /** The interval in ms; default none. */
  heartbeat?: number;
  /** Shown to the other end in the greeting. */
  token?: string;
  /** The other end is part of this program, and may be told the text of the error that ends the channel. */
  trusted?: boolean;
}

export interface SessionEvents {
  greeted(hello: Hello): void;
  credit(total: number): void;
  /** The inbox may have more in it. */
  arrived(): void;
  /** The other end has sent its last message. */
  peerFinished(): void;
  sentNothing(): boolean;
  /** Called once. An orderly end has no error. */
  ended(error: CablegramError | undefined): void;
}

const TICKS_PER_BEAT = 2;
const MISSED_BEATS = 3;

/** The talk between two ends that is not messages: greeting, credit, heartbeat and closing. See protocol/channel.md. */
export class Session {
  /** The other end has confirmed that it has every message. */
  confirmed = false;

  private readonly link: Link;
  private readonly settings: ChannelSettings;
  private readonly options: SessionOptions;
  private readonly events: SessionEvents;
  private readonly frames: FrameReader;
  readonly reporter: Reporter;
  private isGreeted = false;
  private widened = false;
  private endSent = false;
  private endReceived = false;
  private over = false;
  private peerReceived = 0;
  private heartbeat: Watchdog | undefined;
  private readonly deadlines: Watchdog[] = [];

  constructor(
    link: Link,
    codec: MessageCodec,
    inbox: Inbox,
    settings: ChannelSettings,
    options: SessionOptions,
    events: SessionEvents,
  ) {
    this.link = link;
    this.settings = settings;
    this.options = options;
    this.events = events;
    this.frames = new FrameReader(
      {
        messages: (bytes, start, end, blocks) => {
          if (this.endReceived) throw brokenProtocol('a message came after its last');
          if (!this.over) inbox.add(bytes, start, end, blocks);
        },
        control: (kind, body) => this.control(kind, body, codec.formatName),
      },
      codec.limits.maxBytes,
    );
    this.reporter = new Reporter(link, this.frames, settings.highWaterMark, settings.linkLimits.maxBytes);
    link.start({
      data: (bytes, owned) => this.data(bytes, owned),
      space: () => this.space(),
      end: (cause) => this.linkEnded(cause),
    });
    const { heartbeat = 0, token } = options;
    const { credit } = this.frames;
    link.write([opening(writeHello({ ...codec.limits, credit, format: codec.formatName, heartbeat, token }))]);
  }

  /** The bytes of messages that have arrived in all. */
  get received(): number {
    return this.frames.received;
  }

  /** Asks the other end for room for all that is left, and gives up after `timeout` ms without progress. */
  beginClosing(timeout: number): void {
    if (this.over) return;
    if (this.deadlines.length === 0 && !this.endReceived) this.link.write([controlFrame(Kind.Closing)]);
    const deadline = Watchdog.deadline(timeout, () => {
      const advice = 'the other end is stalled, or has more unread than it can hold';
      this.fail(new CablegramError('TIMEOUT', `Closing made no progress for ${timeout} ms: ${advice}`));
    });
    this.deadlines.push(deadline);
    this.widen();
  }

  /** The last message has been written. */
  sendEnd(): void {
    if (this.endSent) return;
    this.endSent = true;
    this.link.write([controlFrame(Kind.End)]);
  }

  /** Ends the session, and tells the other end if the link still takes a write. */
  fail(error: CablegramError): void {
    if (this.over) return;
    this.link.write([writeAbort({ code: error.code, text: this.options.trusted ? error.message : '' })]);
    this.end(error);
  }

  end(error: CablegramError | undefined): void {
    if (this.over) return;
    this.over = true;
    this.reporter.stop();
    for (const timer of [this.heartbeat, ...this.deadlines]) timer?.stop();
    this.events.ended(error);
  }

  private data(bytes: Uint8Array, owned?: boolean): void {
    const before = this.frames.received;
    this.heartbeat?.feed();
    try {
      this.frames.push(bytes, owned);
    } catch (cause) {
      this.events.arrived();
      this.unreadable(cause);
      return;
    }
    if (this.frames.received > before) {
      this.progress();
      this.events.arrived();
    }
    if (this.isGreeted) this.reporter.arrived(bytes.length === 0);
  }

  private space(): Uint8Array | undefined {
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

  private linkEnded(cause: unknown): void {
    // A peer that closes before it was greeted does not wait for an answer; nothing is lost unless it was sent something.
    const nothingLost = this.endReceived && this.events.sentNothing();
    const when = this.frames.inMessage ? 'in the middle of a message' : undefined;
    this.end(
      nothingLost ? undefined : linkError(cause, this.isGreeted ? when : 'before the other end had opened its channel'),
    );
  }

  private control(kind: Kind, body: Uint8Array, format: string): void {
    if (this.over) return;
    switch (kind) {
      case Kind.Hello:
        this.greet(readHello(body), format);
        break;
      case Kind.Report: {
        const { credit, received } = readReport(body);
        if (received > this.peerReceived) this.progress();
        this.peerReceived = received;
        this.events.credit(credit);
        break;
      }
      case Kind.Ping:
        this.reporter.answer();
        break;
      case Kind.Closing:
        this.widen();
        break;
      case Kind.End:
        this.peerFinished();
        break;
      case Kind.EndAck:
        if (!this.endSent) throw brokenProtocol('it confirmed an end that was not sent');
        this.confirmed = true;
        this.progress();
        if (this.endReceived) this.end(undefined);
        break;
      case Kind.Abort:
        this.events.arrived();
        this.end(abortError(body, this.isGreeted));
    }
  }

  private greet(hello: Hello, format: string): void {
    if (hello.format !== format) {
      const formats = `This end's format is ${quote(format)}, and the other's is ${quote(hello.format)}`;
      throw new CablegramError('REFUSED', `${formats}; give both the same format option`);
    }
    this.isGreeted = true;
    this.progress();
    this.reporter.meetHeartbeat(hello.heartbeat);
    this.startHeartbeat(this.options.heartbeat ?? 0);
    this.events.greeted(hello);
  }

  private startHeartbeat(interval: number): void {
    if (interval === 0) return;
    this.heartbeat = new Watchdog(interval / TICKS_PER_BEAT, (ticks) => {
      if (ticks >= MISSED_BEATS * TICKS_PER_BEAT) {
        const silence = `${MISSED_BEATS} heartbeats of ${interval} ms`;
        this.fail(new CablegramError('TIMEOUT', `The other end was silent for ${silence}, and is taken for dead`));
      } else if (ticks % TICKS_PER_BEAT === 1) {
        this.link.write([controlFrame(Kind.Ping)]);
      }
    }).unref();
  }

  private peerFinished(): void {
    if (this.endReceived) throw brokenProtocol('it ended twice');
    // A listener may still answer the messages that came with this frame.
    this.events.arrived();
    this.endReceived = true;
    this.link.write([controlFrame(Kind.EndAck)]);
    this.progress();
    if (this.confirmed) this.end(undefined);
    else this.events.peerFinished();
  }

  /** A close must not wait for a reader, so from then on this end holds as much more as the link's largest message. */
  private widen(): void {
    if (this.widened) return;
    this.widened = true;
    this.reporter.widen(this.settings.linkLimits.maxBytes);
  }

  private progress(): void {
    for (const deadline of this.deadlines) deadline.feed();
  }
}

function abortError(body: Uint8Array, greeted: boolean): CablegramError {
  const { code, text } = readAbort(body);
  if (!greeted) return new CablegramError('REFUSED', `The other end refused the channel: ${text || code}`);
  return new CablegramError('CLOSED', `The other end aborted the channel (${code})${text && `: ${text}`}`);
}
