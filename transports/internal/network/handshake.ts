import { opening, readHello, writeAbort } from '../../../protocol/control.ts';
import { CablegramError } from '../../../protocol/errors.ts';
import { FrameReader } from '../../../protocol/frame-reader.ts';
import { brokenProtocol, Kind, MAX_CONTROL_BYTES } from '../../../protocol/frames.ts';
import { verdictFor } from '../../../protocol/refusal.ts';
import { type Answer, RESUME_MAGIC, type Request, readRequest, writeAnswer } from '../../../protocol/resume.ts';
import type { Admitted } from '../../../src/channel/connection.ts';
import { TransportGuard, transportError } from '../../../src/channel/guard.ts';
import { ignore } from '../../../src/channel/promises.ts';
import type { Scale } from '../../../src/channel/scale.ts';
import type { Receiver, Transport } from '../../../src/channel/transport.ts';
import { RecordStream } from '../reconnect/records.ts';
import type { Resumable, ResumeStore } from '../reconnect/server.ts';
import { copyChunk } from '../streams/chunks.ts';

const MAX_HANDSHAKE_BYTES = 2 * MAX_CONTROL_BYTES;

/** Compares in a time that depends only on the length of `given`. */
export function sameSecret(given: string, secret: string): boolean {
  let difference = given.length ^ secret.length;
  for (let i = 0; i < given.length; i++) difference |= given.charCodeAt(i) ^ secret.charCodeAt(i % secret.length);
  return difference === 0;
}

/** Throws `REFUSED` unless the client showed `token`, or none is needed. */
export function checkToken(given: string | undefined, token: string | undefined): void {
  if (token === undefined || sameSecret(given ?? '', token)) return;
  throw new CablegramError('REFUSED', `The client's token is ${given === undefined ? 'missing' : 'wrong'}`);
}

/** What a handshake asks of its server, and tells it. */
export interface HandshakeOwner {
  /** None if the server does not allow `reconnect`. */
  readonly resumables: ResumeStore | undefined;
  /** Throws or rejects with a `CablegramError` unless the client may come in. Called once at most. */
  check(token: string | undefined, isResuming: boolean): unknown;
  /** The client is in. The owner hands the link over to its own receiver before this returns. */
  opened(admitted: Admitted, resumable: Resumable | undefined): void;
  /** There will be no new channel. That is harmless if the connection said nothing, or has resumed an older channel. */
  ended(error: CablegramError, isHarmless: boolean): void;
}

/** What is let go when the handshake is over. */
interface Progress {
  readonly owner: HandshakeOwner;
  readonly frames: FrameReader;
  /** The first bytes, while they are too few to tell a request to resume from a greeting. */
  first: Uint8Array | undefined;
  greetingBytes: number;
  request?: Request;
  readonly greeting: Uint8Array[];
}

/** What the server's own code threw is not for the client. */
const reasonToTell = (error: CablegramError): string => (error.code === 'HOOK_FAILED' ? '' : error.message);

/**
 * The server's side of opening a channel. It reads the client's greeting, and before that its request if it uses
 * `reconnect`, and lets nothing through in either direction until `check` has passed the client. Then it hands the
 * transport over, and has no more part in it. The owner sets the time limit, by calling `refuse`.
 */
export class Handshake implements Receiver {
  /** Set if this connection began a channel that can be resumed. */
  private resumable: Resumable | undefined = undefined;
  /** What carries the channel's bytes: the connection itself, or the resumable transport that began with it. */
  private link: TransportGuard;
  /** Set if the client uses `reconnect`. */
  private records: RecordStream | undefined = undefined;
  private progress: Progress | undefined;

  constructor(transport: Transport, owner: HandshakeOwner) {
    const control = (kind: Kind, body: Uint8Array): void => {
      if (kind === Kind.Hello) this.judgeGreeting(owner, readHello(body).token);
    };
    // With no credit, a message frame is a breach of the protocol.
    const frames = new FrameReader({ messages: ignore, control }, 0);
    this.progress = { owner, frames, first: new Uint8Array(0), greetingBytes: 0, greeting: [] };
    this.link = new TransportGuard(transport);
    this.link.start(this);
  }

  weigh(scale: Scale): void {
    if (this.records && !this.resumable) this.records.weigh(scale);
    else this.link.transport.weigh?.(scale);
  }

  /** Tells the client why it is not let in, and closes the connection. Does nothing once the handshake is over. */
  refuse(error: CablegramError): void {
    if (!this.progress) return;
    if (this.records && !this.resumable) {
      this.records.abort();
    } else {
      this.link.transmit([opening(writeAbort({ code: error.code, text: reasonToTell(error) }))]);
      this.link.close();
    }
    this.finish(error);
  }

  /** If the other end has said nothing, lets this end speak first. For an end that may not be the server at all. */
  skip(): void {
    if (this.progress?.first?.length === 0) this.open();
  }

  data(bytes: Uint8Array): void {
    const { progress } = this;
    if (progress?.first) this.peek(progress, progress.first, bytes);
    else if (progress) this.readGreeting(progress, bytes);
  }

  space(): undefined {}

  end(cause?: unknown): void {
    if (!this.progress) return;
    const error = transportError(cause, 'during the handshake');
    this.link.abort(error);
    // A connection that leaves without a word is a probe, such as a health check.
    this.finish(error, this.progress.first?.length === 0 && error.code === 'CLOSED');
  }

  private peek(progress: Progress, first: Uint8Array, bytes: Uint8Array): void {
    const start = [...first, ...bytes.subarray(0, RESUME_MAGIC.length - first.length)];
    const mayResume = start.every((byte, at) => byte === RESUME_MAGIC[at]);
    if (mayResume && start.length < RESUME_MAGIC.length) {
      progress.first = Uint8Array.from(start);
      return;
    }
    progress.first = undefined;
    const receiver = mayResume ? this.awaitRequest(progress) : this;
    if (first.length > 0) receiver.data(first);
    receiver.data(bytes);
  }

  private readGreeting(progress: Progress, bytes: Uint8Array): void {
    const allowed = bytes.subarray(0, MAX_HANDSHAKE_BYTES - progress.greetingBytes);
    progress.greetingBytes += allowed.length;
    try {
      progress.frames.push(allowed);
      if (allowed.length < bytes.length) throw brokenProtocol(`its handshake is over ${MAX_HANDSHAKE_BYTES} bytes`);
      if (bytes.length > 0) progress.greeting.push(copyChunk(bytes));
    } catch (error) {
      this.refuse(error as CablegramError);
    }
  }

  private async judgeGreeting(owner: HandshakeOwner, token: string | undefined): Promise<void> {
    try {
      // A client that can resume was checked with its request.
      await (this.resumable ? undefined : owner.check(token, false));
    } catch (error) {
      this.refuse(error as CablegramError);
    }
    this.open();
  }

  private awaitRequest(progress: Progress): RecordStream {
    const records = new RecordStream(this.link, {
      record: (record) => {
        if (progress.request) throw brokenProtocol('it did not wait for the answer to its request');
        progress.request = readRequest(record);
        this.judgeRequest(progress.owner, progress.request, records);
      },
      lost: (error) => this.finish(error, error.code === 'CLOSED'),
    });
    this.records = records;
    this.link.handOver(records);
    return records;
  }

  private async judgeRequest(owner: HandshakeOwner, request: Request, records: RecordStream): Promise<void> {
    const turnAway = (verdict: Answer['verdict'], reason?: string, error?: CablegramError): void => {
      if (!this.progress) return;
      records.open(writeAnswer({ verdict, keepMs: 0, reason }));
      records.close();
      this.finish(error ?? new CablegramError('REFUSED', `A client cannot use reconnect: ${reason}`), !error);
    };
    try {
      await owner.check(request.token || undefined, request.resuming);
    } catch (cause) {
      const error = cause as CablegramError;
      return turnAway(verdictFor(error.code), reasonToTell(error), error);
    }
    const { resumables } = owner;
    if (!resumables) return turnAway('unsupported', 'the server does not allow reconnect');
    const known = resumables.find(request.secret);
    if (request.resuming && !known) return turnAway('unknown', resumables.whyUnknown);
    if (!this.progress) return;

    records.open(writeAnswer({ verdict: 'accepted', keepMs: resumables.keepMs }));
    if (known) {
      known.link.attach(records);
      this.finish(new CablegramError('CLOSED', 'The client has resumed an earlier channel'), true);
    } else {
      this.beginResumable(resumables.add(request.secret), records);
    }
  }

  private beginResumable(resumable: Resumable, records: RecordStream): void {
    this.resumable = resumable;
    this.link = new TransportGuard(resumable.transport);
    this.link.start(this);
    resumable.link.attach(records);
  }

  private open(): void {
    const { progress } = this;
    if (!progress) return;
    this.progress = undefined;
    progress.owner.opened({ link: this.link, unread: progress.greeting }, this.resumable);
  }

  private finish(error: CablegramError, isHarmless = false): void {
    const { progress } = this;
    if (!progress) return;
    this.progress = undefined;
    progress.owner.ended(error, isHarmless);
  }
}
