import { Inlet } from '../../../src/channel/inlet.ts';

/**
 * Bun 1.3 drops input that it has not yet decrypted if anything is written over TLS from within a read, even in a promise
 * callback. A channel answers as it reads, so this inlet passes each read on when that is over.
 */
class BunTlsInlet extends Inlet {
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

/** The inlet for what a Node socket or stream reads. */
export const inletFor = (isTls: boolean): Inlet => (isTls && process.versions.bun ? new BunTlsInlet() : new Inlet());
