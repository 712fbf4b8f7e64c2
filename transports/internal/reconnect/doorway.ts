import { CablegramError } from '../../../protocol/errors.ts';
import { type Answer, RESUME_MAGIC, type Request, readRequest, writeAnswer } from '../../../protocol/resume.ts';
import { Link } from '../../../src/channel/link.ts';
import type { Receiver, Transport } from '../../../src/channel/transport.ts';
import { Connection } from './connection.ts';
import type { Resumable, ResumeStore } from './server.ts';

/** What a doorway asks of its server. */
export interface Porter {
  /** None if the server does not allow `reconnect`. */
  readonly resumables: ResumeStore | undefined;
  /** Throws a `CablegramError` unless the client may come in. */
  check(token: string | undefined): Promise<void>;
  report(error: CablegramError): void;
}

/**
 * The first thing that a new connection meets in a server. By the first two bytes it becomes the connection itself, or
 * a resumable transport that begins with it; or it gives the connection to a channel that exists, and ends.
 */
export class Doorway implements Transport {
  /** Set if this connection began a resumable channel. Its client has then been checked. */
  resumable?: Resumable;
  private readonly link: Link;
  private readonly porter: Porter;
  private receiver!: Receiver;
  /** Where the connection's bytes go. None while `first` is too short to tell. */
  private route?: Receiver;
  private first: Uint8Array = new Uint8Array(0);
  /** What this transport stands for. None while a request is being judged. */
  private behind?: Pick<Link | Transport, 'write' | 'close' | 'abort' | 'copies'>;
  /** The connection of a request that is being judged. */
  private pending?: Connection;

  constructor(transport: Transport, porter: Porter) {
    this.link = new Link(transport);
    this.behind = this.link;
    this.porter = porter;
  }

  get copies(): boolean {
    return this.behind?.copies === true;
  }

  start(receiver: Receiver): void {
    this.receiver = receiver;
    this.link.start({
      data: (bytes, owned) => (this.route ? this.route.data(bytes, owned) : this.peek(bytes)),
      space: () => this.route?.space(),
      end: (cause) => (this.route ?? receiver).end(cause),
    });
  }

  write(chunks: readonly Uint8Array[], done: () => void): void {
    this.behind?.write(chunks, done);
  }

  close(): void | Promise<void> {
    this.pending?.abort();
    return this.behind?.close();
  }

  abort(reason: CablegramError): void {
    this.pending?.abort();
    this.behind?.abort(reason);
  }

  private peek(bytes: Uint8Array): void {
    const first = this.first;
    const start = [...first, ...bytes.subarray(0, RESUME_MAGIC.length - first.length)];
    const mayResume = start.every((byte, at) => byte === RESUME_MAGIC[at]);
    if (mayResume && start.length < RESUME_MAGIC.length) {
      this.first = Uint8Array.from(start);
      return;
    }
    this.route = mayResume ? this.awaitRequest() : this.receiver;
    if (first.length > 0) this.route.data(first);
    this.route.data(bytes);
  }

  private awaitRequest(): Connection {
    let request: Request | undefined;
    const connection = new Connection(this.link, {
      record: (record) => {
        if (request) throw new CablegramError('MALFORMED', 'The client did not wait for the answer to its request');
        request = readRequest(record);
        this.judge(request, connection);
      },
      lost: (error, isFault) => this.receiver.end(isFault ? error : undefined),
    });
    this.behind = undefined;
    this.pending = connection;
    return connection;
  }

  private async judge({ resuming, secret, token }: Request, connection: Connection): Promise<void> {
    const { resumables } = this.porter;
    let verdict: Answer['verdict'] = resumables ? 'accepted' : 'unsupported';
    try {
      await this.porter.check(token || undefined);
    } catch (error) {
      this.porter.report(error as CablegramError);
      verdict = 'refused';
    }
    if (!connection.owner) return;
    this.pending = undefined;

    const known = resumables?.find(secret);
    if (verdict === 'accepted' && resuming && !known) verdict = 'unknown';
    const accepter = verdict === 'accepted' ? resumables : undefined;
    connection.open(writeAnswer({ verdict, keepMs: accepter?.keepMs ?? 0 }));
    if (accepter && !known) {
      this.resumable = accepter.add(secret);
      this.behind = this.resumable.transport;
      this.resumable.transport.start(this.receiver);
      this.resumable.link.attach(connection);
      return;
    }
    if (accepter) known?.link.attach(connection);
    else connection.close();
    this.receiver.end();
  }
}
