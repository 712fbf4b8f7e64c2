import { brokenCalls, STREAM_WINDOW } from '../../protocol/calls.ts';
import { CablegramError, quote } from '../../protocol/errors.ts';
import { quiet } from '../channel/promises.ts';
import type { MessageSender } from './sender.ts';
import type { SignalWatch } from './signals.ts';
import { type StreamEvents, StreamReader } from './stream-reader.ts';
import type { CallTable } from './table.ts';

/** Credit goes back in quarters of the window, so that a fast stream never runs dry. */
const CREDIT_STEP = STREAM_WINDOW / 4;

/** What the calls of one end share. */
export interface CallContext {
  readonly sender: MessageSender;
  readonly waiting: CallTable<Call>;
  readonly signals: SignalWatch;
  readonly timeout: number | undefined;
}

/** What a call returns: a real promise that is also an async iterable. */
export class CallPromise extends Promise<unknown> implements AsyncIterable<unknown> {
  private readonly call: Call;

  constructor(call: Call) {
    super((resolve, reject) => {
      call.resolve = resolve;
      call.reject = reject;
    });
    this.call = call;
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<unknown> {
    return this.call.iterate();
  }

  /** For a handler that returns another call: makes that resolve to its items if it is a stream. */
  static forward(promise: CallPromise): void {
    promise.call.forward();
  }

  static {
    // `await` and `then` both read `constructor`. That is the only sign that a stream was awaited by mistake and should
    // be ended, and answering `Promise` spares `await` the two extra turns that it spends on a subclass.
    Object.defineProperty(CallPromise.prototype, 'constructor', {
      get(this: object) {
        if (this instanceof CallPromise && this.call) this.call.awaited();
        return Promise;
      },
    });
  }
}

/** One call, at the end that made it. */
export class Call implements StreamEvents {
  // Set by the promise's constructor.
  resolve!: (value: unknown) => void;
  reject!: (reason: unknown) => void;
  readonly promise: CallPromise;
  readonly id: number;

  private readonly context: CallContext;
  private readonly method: string;
  private signals: readonly AbortSignal[] | undefined;
  private timer: ReturnType<typeof setTimeout> | undefined;
  private use: 'await' | 'iterate' | 'forward' | undefined;
  /** Present once the other end has said that this is a stream. */
  private stream: { received: number; taken: number } | undefined;
  private items: StreamReader | undefined;

  constructor(context: CallContext, id: number, method: string) {
    this.context = context;
    this.id = id;
    this.method = method;
    this.promise = new CallPromise(this);
  }

  get name(): string {
    return quote(this.method);
  }

  /** Begins to wait for the answer. Throws the reason of a signal that has already aborted. */
  start(signals: readonly AbortSignal[] | undefined): void {
    if (signals !== undefined) {
      for (const signal of signals) signal.throwIfAborted();
      for (const signal of signals) this.context.signals.add(signal, this);
      this.signals = signals;
    }
    this.context.waiting.add(this);
    this.startTimer();
  }

  /** False if an earlier item could not be read, in which case a `lost` message is on its way. */
  isNext(index: number | undefined): boolean {
    return index === this.stream?.received;
  }

  succeed(value: unknown): void {
    this.finish();
    if (this.stream) this.reader().end({ value });
    else this.resolve(value);
  }

  fail(error: unknown): void {
    this.finish();
    if (this.stream) this.reader().end({ error });
    else this.reject(error);
  }

  /** As with `send`, a closed channel is never an unhandled rejection. */
  failQuietly(error: CablegramError): void {
    if (!this.stream) quiet(this.promise);
    this.fail(error);
  }

  /** Fails the call and tells the other end. */
  cancel(reason: unknown): void {
    this.fail(reason);
    const { sender } = this.context;
    const cancel = this.id;
    sender.send({ cancel, reason }, cancel)?.then((refusal) => refusal && sender.sendControl({ cancel }));
  }

  beginStream(): void {
    if (this.stream) throw brokenCalls('it began a stream twice');
    this.stream = { received: 0, taken: 0 };
    this.waiting(this.reader().isWaiting);
    if (this.use === 'forward') this.resolve(this.reader());
    else if (this.use) this.awaited();
  }

  push(value: unknown): void {
    const stream = this.stream;
    if (!stream || ++stream.received - stream.taken > STREAM_WINDOW)
      throw brokenCalls('it sent an item without credit');
    this.reader().push(value);
  }

  awaited(): void {
    this.use ??= 'await';
    if (!this.stream || this.use === 'forward') return;
    const error = new CablegramError('TYPE_MISMATCH', `${this.name} gives a stream; read it with for await, not await`);
    this.reject(error);
    if (this.use === 'await' && this.isOpen) this.cancel(error);
  }

  iterate(): StreamReader {
    const items = this.reader();
    const isFirst = this.use !== 'iterate';
    this.use = 'iterate';
    if (isFirst && !this.stream) {
      const mismatch = `${this.name} gives one result; read it with await, not for await`;
      this.promise.then(
        () => items.end({ error: new CablegramError('TYPE_MISMATCH', mismatch) }),
        (error) => this.stream ?? items.end({ error }),
      );
    }
    return items;
  }

  forward(): void {
    this.use = 'forward';
    if (this.stream) this.resolve(this.reader());
  }

  taken(): void {
    if (this.stream && ++this.stream.taken % CREDIT_STEP === 0 && this.isOpen) {
      this.context.sender.sendControl({ more: this.id, count: CREDIT_STEP });
    }
  }

  /** On a stream, time runs only while the reader waits. */
  waiting(isWaiting: boolean): void {
    if (!this.stream) return;
    this.stopTimer();
    if (isWaiting) this.startTimer();
  }

  left(): void {
    if (!this.isOpen) return;
    this.finish();
    this.context.sender.sendControl({ cancel: this.id });
  }

  private get isOpen(): boolean {
    return this.context.waiting.get(this.id) === this;
  }

  private reader(): StreamReader {
    this.items ??= new StreamReader(this, this.signals);
    return this.items;
  }

  private startTimer(): void {
    const { timeout } = this.context;
    if (timeout !== undefined) this.timer = setTimeout(Call.timedOut, timeout, this);
  }

  private stopTimer(): void {
    if (this.timer !== undefined) clearTimeout(this.timer);
    this.timer = undefined;
  }

  private static timedOut(call: Call): void {
    const awaited = call.stream ? 'item' : 'answer';
    call.cancel(new CablegramError('TIMEOUT', `${call.name} gave no ${awaited} within ${call.context.timeout} ms`));
  }

  private finish(): void {
    this.context.waiting.delete(this);
    this.stopTimer();
    if (this.signals !== undefined) for (const signal of this.signals) this.context.signals.remove(signal, this);
  }
}
