import { CablegramError, reasonOf } from '../../protocol/errors.ts';
import { Inlet } from './inlet.ts';
import { deferred, ignore } from './promises.ts';
import type { Slabs } from './slabs.ts';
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

/**
 * Wraps a transport so that its methods never throw, never call back before they return, and are not used after the
 * end.
 */
export class TransportGuard {
  private readonly inlet = new Inlet();

  constructor(readonly transport: Transport) {}

  get copies(): boolean {
    return this.transport.copies === true;
  }

  /** Whether `transmit` can be asked to copy. */
  get copiesOnRequest(): boolean {
    return this.transport.writeCopy !== undefined;
  }

  start(receiver: Receiver): void {
    const { inlet } = this;
    inlet.attach(receiver);
    inlet.isBlocked = true;
    try {
      // Bound, because a transport may pass them on as callbacks.
      this.transport.start({
        data: inlet.data.bind(inlet),
        space: inlet.space.bind(inlet),
        end: inlet.end.bind(inlet),
      });
    } catch (cause) {
      inlet.end(cause);
    }
    inlet.isBlocked = false;
  }

  /** Gives a started transport another receiver. That first gets `unread`, which the last one has only looked at. */
  handOver(receiver: Receiver, unread?: readonly Uint8Array[]): void {
    if (this.inlet.receiver) this.inlet.attachSoon(receiver, unread);
  }

  /**
   * With `mustCopy`, the chunks may change when this returns. That is only for a transport which copies, always or on
   * request. `slabs` says where each chunk lies.
   */
  transmit(chunks: readonly Uint8Array[], done: () => void = ignore, mustCopy = false, slabs?: Slabs): void {
    const { transport, inlet } = this;
    if (!inlet.receiver) return;
    const { isBlocked } = inlet;
    inlet.isBlocked = true;
    try {
      if (mustCopy && transport.writeCopy) transport.writeCopy(chunks, done);
      else if (slabs && transport.writeSlabs) transport.writeSlabs(chunks, slabs, done);
      else transport.write(chunks, done);
    } catch (cause) {
      inlet.end(cause);
    }
    inlet.isBlocked = isBlocked;
  }

  async close(): Promise<void> {
    this.inlet.discard();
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
    this.inlet.discard();
    try {
      this.transport.abort(reason);
    } catch {
      // The channel already has the error that ended it.
    }
  }
}
