import type { CablegramError } from '../../protocol/errors.ts';
import type { Exporter } from '../values/exports.ts';
import type { Scale } from './scale.ts';
import type { Slabs } from './slabs.ts';

/**
 * A two-way link that carries bytes in order, with none lost or repeated. It may cut and join them as it likes, and it
 * needs no flow control: the channel never writes more than the other end has room for.
 */
export interface Transport {
  /** Called once, before any other method. The receiver may be used at once. */
  start(receiver: Receiver): void;
  /**
   * Sends the chunks one after another, and calls `done` (at once or later) when it no longer needs their memory. More
   * writes may come before that. A failure is told to `receiver.end`, after which `done` need not be called.
   */
  write(chunks: readonly Uint8Array[], done: () => void): void;
  /** Ends the link after all that was written has left. If that takes more than a few seconds, `abort` follows. */
  close(): void | Promise<void>;
  /** Ends the link at once and frees all that it holds. Also called after `receiver.end`. */
  abort(reason: CablegramError): void;
  /** True if `write` has copied its chunks by the time it returns, which saves the channel a copy of large arrays. */
  readonly copies?: boolean;
  /** @internal As `write`, but the chunks may change when it returns. It copies only what cannot leave at once. */
  writeCopy?(chunks: readonly Uint8Array[], done: () => void): void;
  /** @internal As `write`, for a transport that keeps a group's bytes by holding their slab, and not by a copy. */
  writeSlabs?(chunks: readonly Uint8Array[], slabs: Slabs, done: () => void): void;
  /** @internal Counts the bytes that it keeps, apart from those of writes that are not done. */
  weigh?(scale: Scale): void;
  /** @internal How often it has gone on over a new connection. */
  readonly reconnects?: number;
  /** @internal The other end does not run Cablegram. */
  readonly isPlain?: boolean;
}

/** Where a transport puts what arrives. Its methods never throw, and do nothing once the channel has ended. */
export interface Receiver {
  /**
   * Takes the next bytes, which may be overwritten when it returns. With `owned`, they never will be, and the channel
   * may keep them. No bytes at all is a sign of life from a link that is still gathering some.
   */
  data(bytes: Uint8Array, owned?: boolean): void;
  /**
   * The final place of the next bytes, while a large array is arriving. A transport that can choose where it reads to
   * may fill the start of this view and give that part to `data`, which then copies nothing.
   */
  space(): Uint8Array | undefined;
  /** No more will arrive. A `CablegramError` is passed on as it is; any other cause is wrapped in a `CLOSED` one. */
  end(cause?: unknown): void;
}

/** @internal What a link between the threads of one process can do besides. */
export interface ThreadTransport {
  /** The other end has said that it can do the same. */
  agree(): void;
  /**
   * Gives the blocks in memory that the link owns, and will write without a copy. Whole buffers are moved there: now, or
   * by the write if that follows at once.
   */
  own(blocks: readonly Uint8Array[], leavesAtOnce: boolean): readonly Uint8Array[];
  /** Exports what only the platform can carry, such as a port, from one message. `next` is asked about the rest. */
  exporter(transfer: boolean, next: Exporter | undefined): Exporter;
  /** Sends attachments ahead of a message. Its key is its number, or on a subchannel the lane's and its own. */
  attach(key: number | string, attachments: readonly unknown[]): void;
  /** Gives, once, what came ahead of a message. */
  takeAttached(key: number | string): readonly unknown[] | undefined;
}
