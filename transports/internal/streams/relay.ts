import type { Receiver } from '../../../src/channel/transport.ts';

/** Keeps what arrives before a transport is started, and from then on passes everything straight through. */
export class Relay implements Receiver {
  private receiver: Receiver | undefined;
  private held: Uint8Array[] = [];
  private ending: { cause: unknown } | undefined;

  attach(receiver: Receiver): void {
    this.receiver = receiver;
    for (const bytes of this.held.splice(0)) receiver.data(bytes, true);
    if (this.ending) receiver.end(this.ending.cause);
  }

  data(bytes: Uint8Array, owned?: boolean): void {
    if (this.ending) return;
    if (this.receiver) this.receiver.data(bytes, owned);
    else if (bytes.length > 0) this.held.push(new Uint8Array(bytes));
  }

  space(): Uint8Array | undefined {
    return this.receiver?.space();
  }

  /** Only the first end counts. */
  end(cause?: unknown): void {
    if (this.ending) return;
    this.ending = { cause };
    this.receiver?.end(cause);
  }
}

/**
 * Bun 1.3 drops input that it has not yet decrypted if anything is written over TLS from within a read, even in a promise
 * callback. A channel answers as it reads, so this relay passes each read on when that is over.
 */
class BunTlsRelay extends Relay {
  override data(bytes: Uint8Array, owned?: boolean): void {
    const kept = owned ? bytes : new Uint8Array(bytes);
    setImmediate(() => super.data(kept, true));
  }

  /** The receiver's space is for its next bytes, which may still be waiting here. */
  override space(): undefined {}

  override end(cause?: unknown): void {
    setImmediate(() => super.end(cause));
  }
}

/** The relay for what a Node socket or stream reads. */
export const relayFor = (isTls: boolean): Relay => (isTls && process.versions.bun ? new BunTlsRelay() : new Relay());
