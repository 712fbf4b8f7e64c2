import { CablegramError } from '../../protocol/errors.ts';
import { type Deferred, deferred } from '../../src/channel/promises.ts';

/** The messages on a subject. Leaving a `for await` loop over it closes it. */
export interface Subscription<In = unknown> extends AsyncIterableIterator<In>, AsyncDisposable {
  /** Unsubscribes. What has arrived stays readable, and then the loop ends. */
  close(): void;
}

export interface QueueOptions<In> {
  readonly maxQueuedBytes: number;
  decode(bytes: Uint8Array): In;
  onError?(error: CablegramError): void;
  /** No more messages are wanted. */
  release(): void;
}

/** What a message costs to keep besides its bytes. */
const ENTRY_BYTES = 128;
const FINISHED = { done: true, value: undefined } as const;

/** Holds messages as bytes until they are asked for. */
export class MessageQueue<In> implements Subscription<In> {
  private readonly options: QueueOptions<In>;
  // A queue as two stacks: the next to be read is the last of `older`.
  private older: Uint8Array[] = [];
  private newer: Uint8Array[] = [];
  private queuedBytes = 0;
  private change?: Deferred;
  private ending?: { error: unknown };

  constructor(options: QueueOptions<In>) {
    this.options = options;
  }

  add(bytes: Uint8Array): void {
    const { maxQueuedBytes } = this.options;
    this.queuedBytes += ENTRY_BYTES + bytes.length;
    if (this.queuedBytes > maxQueuedBytes) {
      const advice = 'read faster, or raise maxQueuedBytes';
      this.end(new CablegramError('LIMIT', `More than ${maxQueuedBytes} bytes of messages were unread; ${advice}`));
      return;
    }
    // A copy, because a view would keep all that the socket read with it.
    this.newer.push(new Uint8Array(bytes));
    this.wake();
  }

  /** `error` is thrown once all that has arrived has been read. */
  end(error: unknown): void {
    if (this.ending) return;
    this.ending = { error };
    this.options.release();
    this.wake();
  }

  /** As `end`, dropping what has arrived. */
  cancel(error: unknown): void {
    this.older = [];
    this.newer = [];
    this.end(error);
  }

  close(): void {
    this.end(undefined);
  }

  async next(): Promise<IteratorResult<In>> {
    for (;;) {
      if (this.older.length === 0) this.older = this.newer.splice(0).reverse();
      const bytes = this.older.pop();
      if (bytes) {
        this.queuedBytes -= ENTRY_BYTES + bytes.length;
        const { decode, onError } = this.options;
        try {
          return { done: false, value: decode(bytes) };
        } catch (error) {
          if (!onError) throw error;
          onError(error as CablegramError);
        }
      } else if (this.ending) {
        if (this.ending.error !== undefined) throw this.ending.error;
        return FINISHED;
      } else {
        this.change ??= deferred();
        await this.change.promise;
      }
    }
  }

  async return(): Promise<IteratorResult<In>> {
    this.cancel(undefined);
    return FINISHED;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.cancel(undefined);
  }

  private wake(): void {
    this.change?.resolve();
    this.change = undefined;
  }
}
