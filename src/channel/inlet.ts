import { DONE } from './promises.ts';
import type { Receiver } from './transport.ts';

/** Smaller chunks are joined in buffers of this size, so that many of them cost little more than their bytes. */
const JOIN_BYTES = 1024;

/** Keeps what arrives while there is no receiver, or while the receiver must not be called. Else it passes it straight on. */
export class Inlet<Target extends Receiver = Receiver> implements Receiver {
  receiver: Target | undefined = undefined;
  /** While this is set, what arrives is kept, and passed on in a promise callback. */
  isBlocked = false;
  heldBytes = 0;

  private held: ((receiver: Target) => void)[] | undefined = undefined;
  /** The newest event, if it is a buffer with room for more. */
  private joined: { readonly bytes: Uint8Array; length: number } | undefined = undefined;
  private isReleaseDue = false;
  private hasEnded = false;

  /** The receiver, if it can be given the next bytes now. */
  get ready(): Target | undefined {
    return this.isBlocked || this.held !== undefined || this.hasEnded ? undefined : this.receiver;
  }

  /** True once the receiver has been told of the end. */
  get isOver(): boolean {
    return this.hasEnded && this.held === undefined;
  }

  /** Gives the receiver what was kept, before this returns. */
  attach(receiver: Target): void {
    this.receiver = receiver;
    this.release();
  }

  /** Gives the receiver what was kept in a promise callback, and first `unread`, which an earlier one had taken. */
  attachSoon(receiver: Target, unread: readonly Uint8Array[] = []): void {
    this.receiver = receiver;
    const again = unread.map((bytes) => (target: Target) => target.data(bytes, true));
    if (again.length > 0) this.held = [...again, ...(this.held ?? [])];
    if (this.held) this.releaseSoon();
  }

  /** Drops what was kept, and all that comes. */
  discard(): void {
    this.receiver = this.held = this.joined = undefined;
    this.heldBytes = 0;
    this.hasEnded = true;
  }

  data(bytes: Uint8Array, owned?: boolean): void {
    const { ready } = this;
    if (ready) ready.data(bytes, owned);
    // An empty chunk is only a sign of life, so it need not be kept when other events are.
    else if (!this.hasEnded && (bytes.length > 0 || (this.receiver && !this.held)))
      this.keepBytes(bytes, owned === true);
  }

  space(): Uint8Array | undefined {
    return this.ready?.space();
  }

  /** Only the first end counts. */
  end(cause?: unknown): void {
    const { ready } = this;
    if (!ready) this.keep((receiver) => receiver.end(cause));
    this.hasEnded = true;
    ready?.end(cause);
  }

  /** Keeps any other event, in order with the rest. */
  keep(event: (receiver: Target) => void, bytes = 0): void {
    if (this.hasEnded) return;
    this.held ??= [];
    this.held.push(event);
    this.heldBytes += bytes;
    this.joined = undefined;
    if (this.receiver) this.releaseSoon();
  }

  private keepBytes(bytes: Uint8Array, owned: boolean): void {
    const { length } = bytes;
    if (length >= JOIN_BYTES) {
      // A small part would keep its whole buffer alive, and be counted as small.
      const kept = owned && 2 * length >= bytes.buffer.byteLength ? bytes : new Uint8Array(bytes);
      this.keep((receiver) => receiver.data(kept, true), length);
      return;
    }
    if (this.joined === undefined || this.joined.length + length > JOIN_BYTES) {
      const joined = { bytes: new Uint8Array(JOIN_BYTES), length: 0 };
      this.keep((receiver) => receiver.data(joined.bytes.subarray(0, joined.length), true));
      this.joined = joined;
    }
    this.joined.bytes.set(bytes, this.joined.length);
    this.joined.length += length;
    this.heldBytes += length;
  }

  private releaseSoon(): void {
    if (this.isReleaseDue) return;
    this.isReleaseDue = true;
    DONE.then(() => {
      this.isReleaseDue = false;
      this.release();
    });
  }

  /** An event may bring more events, or another receiver. */
  private release(): void {
    while (this.receiver && this.held) {
      const event = this.held.shift();
      this.joined = undefined;
      if (event) event(this.receiver);
      else this.held = undefined;
    }
    if (!this.held) this.heldBytes = 0;
  }
}
