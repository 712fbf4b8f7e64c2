import { type Deferred, deferred } from '../channel/promises.ts';

export interface StreamEvents {
  /** The reader has been given an item. */
  taken(): void;
  /** The reader has begun, or ceased, to wait for an item. */
  waiting(isWaiting: boolean): void;
  /** The reader has left before the end. */
  left(): void;
  /** The items that were waiting will not be taken. */
  dropped(): void;
}

type Ending = { value: unknown } | { error: unknown };

/** The reading end of a stream. What has arrived is read before the stream's end or error. */
export class StreamReader implements AsyncIterableIterator<unknown> {
  /** The call that gives the items. */
  events: StreamEvents;
  private readonly signals: readonly AbortSignal[];
  private readonly readers: Deferred<IteratorResult<unknown>>[] = [];
  private queue: unknown[] = [];
  private ending: Ending | undefined;

  constructor(events: StreamEvents, signals: readonly AbortSignal[] = []) {
    this.events = events;
    this.signals = signals;
  }

  get isWaiting(): boolean {
    return this.readers.length > 0;
  }

  push(value: unknown): void {
    const reader = this.readers.shift();
    if (reader === undefined) {
      this.queue.push(value);
      return;
    }
    reader.resolve({ done: false, value });
    this.events.taken();
    this.events.waiting(this.isWaiting);
  }

  end(ending: Ending): void {
    this.ending ??= ending;
    for (const reader of this.readers.splice(0)) reader.resolve(this.finish());
  }

  next(): Promise<IteratorResult<unknown>> {
    // A signal cuts the queue short, even if the other end has already finished.
    const aborted = this.queue.length > 0 && this.signals.find((signal) => signal.aborted);
    if (aborted) this.drop({ error: aborted.reason });
    if (this.queue.length > 0) {
      const value = this.queue.shift();
      this.events.taken();
      return Promise.resolve({ done: false, value });
    }
    if (this.ending) return this.finish();
    const reader = deferred<IteratorResult<unknown>>();
    if (this.readers.push(reader) === 1) this.events.waiting(true);
    return reader.promise;
  }

  return(value?: unknown): Promise<IteratorResult<unknown>> {
    this.drop({ value: undefined });
    this.events.left();
    return Promise.resolve({ done: true, value });
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  private drop(ending: Ending): void {
    this.queue = [];
    this.events.dropped();
    this.ending = undefined;
    this.end(ending);
  }

  /** As with a generator, the ending is given once. */
  private finish(): Promise<IteratorResult<unknown>> {
    const ending = this.ending as Ending;
    this.ending = { value: undefined };
    return 'error' in ending ? Promise.reject(ending.error) : Promise.resolve({ done: true, value: ending.value });
  }
}
