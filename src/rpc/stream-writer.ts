import { CALLS_REVISION, STREAM_WINDOW } from '../../protocol/calls.ts';
import type { CablegramError } from '../../protocol/errors.ts';
import { type Deferred, deferred } from '../channel/promises.ts';
import { TimeSlice } from './event-loop.ts';
import type { MessageSender } from './sender.ts';
import { hasLooseChunks, openSource, type Stream, type StreamSource } from './stream-source.ts';
import { StreamWindow } from './stream-window.ts';

/** The bounds on the pieces of a chunk that is over the reader's `maxBytes`. */
const MAX_PIECE = 64 * 1024;
const MIN_PIECE = 256;

/** What a writer asks of the call whose result it sends. */
interface StreamingCall {
  readonly id: number;
  readonly window: number;
  readonly transfer: boolean;
  asCurrent<Result>(work: () => Result): Result;
}

/** The sending end of a stream. */
export class StreamWriter {
  /** The items that have been sent. */
  index = 0;
  isStopped = false;
  private readonly source: StreamSource;
  private readonly window: StreamWindow;
  /** What the stream waits for while its window is full. */
  private wake: Deferred | undefined;
  private stopping: Promise<unknown> | undefined;
  /** The size to which chunks are cut, once one has been too large. */
  private piece = Infinity;

  constructor(
    private readonly invocation: StreamingCall,
    private readonly sender: MessageSender,
    private readonly stream: Stream,
    private readonly onRefused: (refusal: CablegramError) => void,
  ) {
    this.source = openSource(stream);
    // A reader of the first revision gives credit only for many items at once.
    const maxItems = sender.peerTakesLive ? invocation.window : STREAM_WINDOW;
    this.window = new StreamWindow(maxItems, sender.peerRevision >= CALLS_REVISION);
  }

  grant(count: number): void {
    this.window.grant(count);
    this.wake?.resolve();
  }

  arrived(count: number): void {
    this.window.arrived(count);
    this.wake?.resolve();
  }

  /** Not left to the loop, because a source that is waiting for an event may be woken by being stopped. */
  stop(): void {
    this.isStopped = true;
    this.stopping ??= this.source.stop();
    this.wake?.resolve();
  }

  /** Sends the items, and gives what the source returns or throws. Once stopped, it ends when the source has. */
  async run(): Promise<unknown> {
    const { invocation, sender, window, source } = this;
    const next = (): ReturnType<StreamSource['next']> => source.next();
    const slice = new TimeSlice();
    /** What is left of a chunk that is being cut. */
    let rest: Uint8Array | undefined;
    if (!this.isStopped) sender.sendControl({ stream: invocation.id });
    try {
      while (!this.isStopped) {
        if (window.takeReport()) sender.sendControl({ report: invocation.id });
        if (window.isFull) {
          this.wake = deferred();
          await this.wake.promise;
          continue;
        }
        const { done, value } = rest ? { done: false, value: rest } : await invocation.asCurrent(next);
        if (this.isStopped) sender.abandon(value);
        if (this.isStopped) break;
        if (done) return value;
        const isCut = value instanceof Uint8Array && value.length > this.piece;
        const item = isCut ? value.subarray(0, this.piece) : value;
        rest = isCut ? value.subarray(this.piece) : undefined;
        const before = this.sentBytes;
        const sending = sender.send(
          { item: invocation.id, index: this.index, value: item },
          -invocation.id,
          invocation.transfer,
        );
        const isTaken = sender.tookLast;
        if (isTaken) {
          this.index++;
          window.add(this.sentBytes - before);
        } else {
          sender.abandon(item);
        }
        const refusal = sending && (await sending);
        if (refusal && !isTaken && this.cutSmaller(item, refusal)) rest = value as Uint8Array;
        else if (refusal) this.onRefused(refusal);
        else if (!isTaken) this.stop();
        else if (slice.isDue) await slice.give();
      }
    } catch (error) {
      if (!this.isStopped) throw error;
    }
    await this.stopping;
    return undefined;
  }

  private get sentBytes(): number {
    return this.sender.peerTakesLive ? (this.sender.channel.sentBytes ?? 0) : 0;
  }

  private cutSmaller(item: unknown, { code }: CablegramError): boolean {
    if (code !== 'LIMIT' || !(item instanceof Uint8Array) || item.length <= MIN_PIECE) return false;
    this.piece = Math.min(MAX_PIECE, Math.ceil(item.length / 2));
    return hasLooseChunks(this.stream);
  }
}
