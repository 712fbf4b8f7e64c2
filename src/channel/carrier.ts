import type { Hello } from '../../protocol/control.ts';
import type { CablegramError } from '../../protocol/errors.ts';
import type { Batcher, Flushable } from './batcher.ts';
import type { Slabs } from './slabs.ts';
import type { Receiver } from './transport.ts';

/** What a carrier gives the bytes of its channel to. */
export interface FrameSink extends Receiver {
  /** Returns how many of the bytes were this channel's. */
  data(bytes: Uint8Array, owned?: boolean, now?: number): number;
  /** Takes what a compressed piece has given. */
  inflated(bytes: Uint8Array): void;
  /** Takes the body of an Abort frame that has overtaken the rest of the stream. */
  peerAborted(body: Uint8Array): void;
  ping(): void;
  fail(error: CablegramError): void;
}

/** What carries the frames of one channel: the connection for the first channel, and a lane of it for each other. */
export interface Carrier {
  /** The connection's. */
  readonly batcher: Batcher;
  /** What the channel's greeting says on behalf of the connection. */
  readonly terms: Partial<Hello>;
  /** Whether `transmit` has copied its chunks by the time it returns, */
  readonly copies: boolean;
  /** or can be asked to. */
  readonly copiesOnRequest: boolean;
  /** What the connection has read, for all its channels. */
  readonly bytesRead: number;
  start(sink: FrameSink): void;
  /** The other end's greeting has come. */
  greeted(hello: Hello): void;
  /** A Switch frame has come. Returns true if the bytes after it are no longer the channel's own. */
  switched(): boolean;
  /** Whether so many more bytes may leave before the other end's greeting. They are counted if so. */
  takesEarly(bytes: number): boolean;
  /** Whether earlier writes are still waiting for their turn. If so, `sender` is flushed when they have had it. */
  putsOff(sender: Flushable): boolean;
  /** `slabs` is given with messages, and says where each chunk lies. Control frames come without. */
  transmit(chunks: readonly Uint8Array[], done?: () => void, mustCopy?: boolean, slabs?: Slabs): void;
  /** Calls back when the other end's connection has all that was written, or at once if it has no lanes in use. */
  whenDelivered(onDelivered: () => void): void;
  /** The channel has ended in good order. Never rejects. */
  close(): Promise<void>;
  /** The channel has failed. With `linger`, its Abort frame is given a moment to arrive. */
  abort(error: CablegramError, linger: boolean): void;
}
