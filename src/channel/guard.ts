import { CablegramError, reasonOf } from '../../protocol/errors.ts';
import { DONE, deferred, ignore } from './promises.ts';
import { Watchdog } from './timers.ts';
import type { Receiver, Transport } from './transport.ts';

/** How long a transport may take to close once both ends have all that they need. */
const LINGER_MS = 2000;

/** The error for a link that ended, as its transport told it. */
export function transportError(cause: unknown, when = 'without an orderly close'): CablegramError {
  if (cause instanceof CablegramError) return cause;
  if (cause === undefined) return new CablegramError('CLOSED', `The link ended ${when}`);
  return new CablegramError('CLOSED', `The link ended ${when}: ${reasonOf(cause)}`, { cause });
}

/** Shields a channel from its transport: no call throws, none is answered before it returns, none follows the end. */
export class TransportGuard {
  private readonly transport: Transport;
  private receiver: Receiver | undefined;
  private writing = false;
  private delayed: Uint8Array | undefined = undefined;
  /** What the transport said from inside one of its own methods. */
  private backlog: ((receiver: Receiver) => void)[] | undefined;

  constructor(transport: Transport) {
    this.transport = transport;
  }

  get copies(): boolean {
    return this.transport.copies === true;
  }

  start(receiver: Receiver): void {
    this.receiver = receiver;
    this.writing = true;
    try {
      // Bound, because a transport may pass them on as callbacks.
      this.transport.start({ data: this.data.bind(this), space: this.space.bind(this), end: this.end.bind(this) });
    } catch (cause) {
      this.end(cause);
    }
    this.writing = false;
  }

  /** Whether `transmit` can be asked to copy. */
  get copiesOnRequest(): boolean {
    return this.transport.writeCopy !== undefined;
  }

  /** With `mustCopy`, the chunks may change when this returns. That is only for a link which copies, always or on request. */
  transmit(given: readonly Uint8Array[], done: () => void = ignore, mustCopy = false): void {
    if (!this.receiver) return;
    const { transport, writing } = this;
    const chunks = this.delayed ? [this.delayed, ...given] : given;
    this.delayed = undefined;
    this.writing = true;
    try {
      if (mustCopy && transport.writeCopy) transport.writeCopy(chunks, done);
      else transport.write(chunks, done);
    } catch (cause) {
      this.end(cause);
    }
    this.writing = writing;
  }

  /** Sends a frame with the next write, or by itself if none comes in this turn. It replaces one that is still waiting. */
  piggyback(frame: Uint8Array): void {
    if (!this.delayed) DONE.then(() => this.delayed && this.transmit([]));
    this.delayed = frame;
  }

  async close(): Promise<void> {
    this.receiver = undefined;
    const { promise, reject } = deferred();
    const linger = Watchdog.deadline(LINGER_MS, () => reject(undefined));
    try {
      await Promise.race([this.transport.close(), promise]);
    } catch (cause) {
      this.abort(transportError(cause));
    }
    linger.stop();
  }

  abort(reason: CablegramError): void {
    this.receiver = undefined;
    try {
      this.transport.abort(reason);
    } catch {
      // The channel already has the error that ended it.
    }
  }

  private get mustWait(): boolean {
    return this.writing || this.backlog !== undefined;
  }

  private data(bytes: Uint8Array, owned?: boolean): void {
    if (this.mustWait) {
      const kept = owned ? bytes : new Uint8Array(bytes);
      this.later((receiver) => receiver.data(kept, true));
    } else {
      this.receiver?.data(bytes, owned);
    }
  }

  private space(): Uint8Array | undefined {
    return this.mustWait ? undefined : this.receiver?.space();
  }

  private end(cause: unknown): void {
    if (this.mustWait) this.later((receiver) => receiver.end(cause));
    else this.receiver?.end(cause);
  }

  private later(event: (receiver: Receiver) => void): void {
    this.backlog ??= [];
    const { backlog } = this;
    if (backlog.push(event) > 1) return;
    DONE.then(() => {
      for (const event of backlog) if (this.receiver) event(this.receiver);
      this.backlog = undefined;
    });
  }
}
