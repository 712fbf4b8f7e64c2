import { type Hello, opening, readHello, writeAbort } from '../../../protocol/control.ts';
import { CablegramError } from '../../../protocol/errors.ts';
import { FrameReader } from '../../../protocol/frame-reader.ts';
import { brokenProtocol, Kind, MAX_CONTROL_BYTES } from '../../../protocol/frames.ts';
import { Link, linkError } from '../../../src/channel/link.ts';
import { deferred, ignore, quiet } from '../../../src/channel/promises.ts';
import { Watchdog } from '../../../src/channel/timers.ts';
import type { Receiver, Transport } from '../../../src/channel/transport.ts';
import { copyChunk } from '../streams/chunks.ts';
import { Relay } from '../streams/relay.ts';
import { handshakeTimedOut } from './client.ts';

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

/**
 * Admission. A gate reads a client's greeting, within a size and a time limit, and lets nothing through in either
 * direction until `check` has passed it. After that it is the transport that it wraps, greeting included.
 */
export class Gate implements Transport {
  private readonly link: Link;
  private readonly relay = new Relay();
  private readonly verdict = deferred();
  private readonly deadline: Watchdog;
  private readonly frames: FrameReader;
  private state: 'shut' | 'open' | 'refused' = 'shut';
  private readonly held: Uint8Array[] = [];
  private readonly heldWrites: [readonly Uint8Array[], () => void][] = [];
  /** The bytes that came while it was shut. */
  heard = 0;

  /** `check` refuses the client by throwing a `CablegramError`. */
  constructor(transport: Transport, timeout: number, check: (hello: Hello) => void | Promise<void>) {
    quiet(this.verdict.promise);
    this.deadline = Watchdog.deadline(timeout, () => this.refuse(handshakeTimedOut(timeout)));
    const judge = async (hello: Hello): Promise<void> => check(hello);
    const control = (kind: Kind, body: Uint8Array): void => {
      if (kind !== Kind.Hello) return;
      judge(readHello(body)).then(
        () => this.open(),
        (error) => this.refuse(error),
      );
    };
    // With no credit, a message frame is a fault of the protocol.
    this.frames = new FrameReader({ messages: ignore, control }, 0);
    this.link = new Link(transport);
    this.link.start({
      data: (bytes, owned) => (this.state === 'open' ? this.relay.data(bytes, owned) : this.inspect(bytes)),
      space: () => this.relay.space(),
      end: (cause) => {
        this.relay.end(cause);
        if (this.state === 'shut') this.abort(linkError(cause, 'during the handshake'));
      },
    });
  }

  /** Resolves when the client is let in, and rejects with the reason if it is not. */
  get passed(): Promise<void> {
    return this.verdict.promise;
  }

  get copies(): boolean {
    return this.link.copies;
  }

  start(receiver: Receiver): void {
    this.relay.attach(receiver);
  }

  write(chunks: readonly Uint8Array[], done: () => void): void {
    if (this.state === 'open') this.link.write(chunks, done);
    else this.heldWrites.push([chunks.map(copyChunk), done]);
  }

  close(): Promise<void> {
    this.shut(new CablegramError('CLOSED', 'The channel was closed during the handshake'));
    return this.link.close();
  }

  abort(reason: CablegramError): void {
    if (this.state === 'refused') return;
    this.shut(reason);
    this.link.abort(reason);
  }

  /** Tells the client why it is not let in, except for what the server's own code threw, and closes the link. */
  refuse(error: CablegramError): void {
    if (this.state !== 'shut') return;
    this.shut(error);
    const text = error.code === 'HOOK_FAILED' ? '' : error.message;
    this.link.write([opening(writeAbort({ code: error.code, text }))]);
    this.link.close();
    this.relay.end(error);
  }

  private shut(error: CablegramError): void {
    if (this.state !== 'shut') return;
    this.state = 'refused';
    this.deadline.stop();
    this.verdict.reject(error);
  }

  private inspect(bytes: Uint8Array): void {
    const allowed = bytes.subarray(0, MAX_HANDSHAKE_BYTES - this.heard);
    this.heard += allowed.length;
    try {
      this.frames.push(allowed);
      if (allowed.length < bytes.length) throw brokenProtocol(`its handshake is over ${MAX_HANDSHAKE_BYTES} bytes`);
      if (bytes.length > 0) this.held.push(copyChunk(bytes));
    } catch (error) {
      this.refuse(error as CablegramError);
    }
  }

  private open(): void {
    if (this.state !== 'shut') return;
    this.state = 'open';
    this.deadline.stop();
    for (const [chunks, done] of this.heldWrites.splice(0)) this.link.write(chunks, done);
    for (const bytes of this.held.splice(0)) this.relay.data(bytes, true);
    this.verdict.resolve();
  }
}
