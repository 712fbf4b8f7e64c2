import type { CablegramError } from '../../protocol/errors.ts';
import type { Codec } from '../codec/codec.ts';
import type { Expectation } from '../codec/expect.ts';
import type { Limits } from '../core/limits.ts';
import type { Format } from '../formats/format.ts';

/**
 * One end of a link that delivers messages whole, once and in order. `Out` is the type of what it sends, and `In` of
 * what it receives.
 *
 * @example
 * ```ts
 * await channel.send({ task: 'resize', width: 640 });
 * for await (const message of channel) console.log(message);
 * ```
 */
export interface Channel<Out = unknown, In = Out> extends AsyncIterable<In>, AsyncDisposable {
  /**
   * Serializes the message and, unless it is part of a burst, writes it before it returns. Await it for backpressure:
   * it resolves once less than `highWaterMark` is waiting to leave.
   */
  send(message: Out, options?: SendOptions): Promise<void>;
  /** Writes the last messages of a burst, which would wait for the end of the turn. Call it before a long computation. */
  flush(): void;
  /** The next message. Rejects with `CLOSED`, or with whatever ended the channel, when there will be none. */
  receive(options?: {
    /** Cancels the wait. No message is lost. */
    signal?: AbortSignal;
  }): Promise<In>;
  /**
   * Gives every message to `listener`, waiting for any promise that it returns, until the returned function is called.
   * Its failures, and messages that cannot be decoded, go to `onError`, or with none end the channel.
   */
  onMessage(listener: (message: In) => unknown, onError?: (error: CablegramError) => void): () => void;
  /** Closes both directions gracefully. Resolves when all that was sent is with the other end. */
  close(options?: CloseOptions): Promise<void>;
  /** Ends the link at once, dropping what has not left. `reason` becomes the `cause` of the error in `closed`. */
  abort(reason?: unknown): void;
  /** Resolves when the channel has ended: with the error, or with `undefined` after a graceful close. Never rejects. */
  readonly closed: Promise<CablegramError | undefined>;
  /** The `reason` that either end gave to `close`, or why this end was dropped by a server or a group. */
  readonly closeReason: string | undefined;
  /** The bytes of messages that are waiting to leave. It grows when the other end reads more slowly than this one sends. */
  readonly queuedBytes: number;
  /**
   * The number of the last message that `send` took, counting from 1. The other end reports it as `error.sequence`.
   * If a call of `send` leaves it unchanged, that message was refused.
   */
  readonly sent: number;
}

/** How `send` treats typed arrays and buffers of 32 KiB or more. By default it copies them. */
export interface SendOptions {
  /** Sends them without a copy where the link can. They must not change until `send` resolves. */
  borrow?: boolean;
  /**
   * Between threads, moves each buffer that is sent whole, which leaves it empty here. On other links it means `borrow`.
   */
  transfer?: boolean;
}

/** The options of `close`. */
export interface CloseOptions {
  /** Text that the other end finds in `closeReason`. Only its first 1,000 characters are sent. */
  reason?: string;
  /** The ms that closing may go without progress before it fails with `TIMEOUT`. Default 30,000. */
  timeout?: number;
  /** On a channel of calls: refuses new ones, and gives those under way this many ms to end before closing begins. */
  drain?: number;
}

/** The options of every transport. */
export interface ChannelOptions<In = unknown> {
  /** A codec that knows your classes. Default: the one behind `encode` and `decode`. */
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
  /** Told of each message as it is sent or read, for logs and metrics. What it throws is printed, and changes nothing. */
  onTraffic?(traffic: Traffic): void;
}

/** One message, as `onTraffic` sees it. */
export interface Traffic {
  /** Whether this end sent it or read it. */
  readonly direction: 'out' | 'in';
  /** Its size before any compression. */
  readonly bytes: number;
  /** The value itself. On a channel of calls it is a message of their protocol. */
  readonly message: unknown;
  /** The channel or subchannel that carried it. */
  readonly channel: Channel<never, unknown>;
}
