import type { CablegramError } from '../../protocol/errors.ts';
import type { Codec } from '../codec/codec.ts';
import type { Expectation } from '../codec/expect.ts';
import type { Limits } from '../core/limits.ts';
import type { Format } from '../formats/format.ts';

/** One end of a link that delivers messages whole, once and in order. */
export interface Channel<Out = unknown, In = Out> extends AsyncIterable<In>, AsyncDisposable {
  /**
   * Encodes the message before it returns, and resolves once less than `highWaterMark` is waiting to leave. With
   * `borrow`, large typed arrays may go out uncopied, and must not change until it resolves.
   */
  send(message: Out, options?: { borrow?: boolean }): Promise<void>;
  /** The next message. Rejects with `CLOSED`, or with whatever ended the channel, when there will be none. */
  receive(options?: { signal?: AbortSignal }): Promise<In>;
  /**
   * Gives every message to `listener`, waiting for any promise that it returns, until the returned function is called.
   * Its failures, and messages that cannot be decoded, go to `onError`, or with none end the channel.
   */
  onMessage(listener: (message: In) => unknown, onError?: (error: CablegramError) => void): () => void;
  /** Resolves when all that was sent is with the other end. `timeout` is in ms without progress; default 30,000. */
  close(options?: { timeout?: number }): Promise<void>;
  /** Ends the link at once, dropping what has not left. `reason` becomes the `cause` of the error in `closed`. */
  abort(reason?: unknown): void;
  /** Never rejects. Gives `undefined` after an orderly close. */
  readonly closed: Promise<CablegramError | undefined>;
  /**
   * The number of the last message that `send` took, counting from 1. The other end reports it as `error.sequence`.
   * If a call of `send` leaves it unchanged, that message was refused.
   */
  readonly sent: number;
}

/** The options of every transport. */
export interface ChannelOptions<In = unknown> {
  codec?: Codec;
  /** Both ends must use the same. Default: native binary. */
  format?: Format;
  /** Checks incoming messages. */
  as?: Expectation<In>;
  /** Bounds on incoming messages. Default: those given to the codec, else the link's. */
  limits?: Partial<Limits>;
  /** The bytes that may wait to leave before `send` makes its caller wait. Default 1 MiB. */
  highWaterMark?: number;
  /** The bytes that may wait to leave before the channel ends with `LIMIT`. Default 1 GiB. */
  maxQueuedBytes?: number;
}
