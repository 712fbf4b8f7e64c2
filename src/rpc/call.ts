import { brokenCalls, STREAM_WINDOW, STREAM_WINDOW_BYTES } from '../../protocol/calls.ts';
import { CablegramError, quote } from '../../protocol/errors.ts';
import { type Deferred, DONE, deferred, quiet } from '../channel/promises.ts';
import type { LiveArguments } from './arguments.ts';
import { afterPendingInput } from './event-loop.ts';
import type { MessageSender } from './sender.ts';
import type { SignalWatch } from './signals.ts';
import { type StreamEvents, StreamReader } from './stream-reader.ts';
import type { CallTable } from './table.ts';

/** Credit goes back in quarters of the window, so that a fast stream never runs dry. */
const CREDIT_STEP = STREAM_WINDOW / 4;

/** The two ends count an item's bytes a little differently, so the reader allows twice the window. */
const MAX_UNREAD_BYTES = 2 * STREAM_WINDOW_BYTES;
/** A timer that fires this late shows that this thread has stalled. */
const STALL_MS = 20;
/** The most that a call's timeout is put off by such a stall, for an answer that is waiting to be read. */
const MAX_CATCH_UP_MS = 250;

/** The end that a call was sent from. */
export interface CallContext {
  readonly sender: MessageSender;
  readonly waiting: CallTable<Call>;
}

export interface CallSettings {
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

  /** Stops counting the unread items of a stream whose reader has finished. */
  static disown(promise: CallPromise): void {
    promise.call.dropped();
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
  readonly method: string;
  id = 0;
  /** The arguments that stayed at this end. */
  live: LiveArguments | undefined;
  /** False once the call has its outcome. */
  isOpen = true;
  /** It reads a stream argument, which only an end that counts bytes can pass. */
  isUpload = false;

  private readonly settings: CallSettings;
  private context: CallContext | undefined;
  private timer: ReturnType<typeof setTimeout> | undefined;
  private use: 'await' | 'iterate' | 'forward' | undefined;
  /** Present once the other end has said that this is a stream. `reports` are counts at which credit is due. */
  private stream: { received: number; taken: number; credited: number; reports: number[] } | undefined;
  private items: StreamReader | undefined;
  /** The sizes of the items that have not been taken, their sum, and the end whose memory they count toward. */
  private unread: { sizes: number[]; bytes: number; readonly sender: MessageSender } | undefined;
  /** What the channel's reading waits for while the other end is beyond the window. */
  private overrun: Deferred | undefined;

  constructor(settings: CallSettings, method: string) {
    this.settings = settings;
    this.method = method;
    this.promise = new CallPromise(this);
  }

  get name(): string {
    return quote(this.method);
  }

  get isStream(): boolean {
    return this.stream !== undefined;
  }

  /** Takes charge of the arguments that do not travel. Throws the reason of a signal that has already aborted. */
  hold(live: LiveArguments | undefined): void {
    if (live === undefined) return;
    this.live = live;
    for (const signal of live.signals) signal.throwIfAborted();
    for (const signal of live.signals) this.settings.signals.add(signal, this);
  }

  /** Begins to wait for the answer to call number `id`. */
  attach(context: CallContext, id: number): void {
    this.context = context;
    this.id = id;
    context.waiting.add(this);
  }

  detach(): void {
    this.context?.waiting.delete(this);
    this.context = undefined;
    this.stopTimer();
  }

  startTimer(): void {
    const { timeout } = this.settings;
    if (timeout === undefined || !this.isOpen) return;
    this.timer = setTimeout(Call.expired, timeout, this, performance.now() + timeout);
  }

  /** False if an earlier item could not be read, in which case a `lost` message is on its way. */
  isNext(index: number | undefined): boolean {
    return index === this.stream?.received;
  }

  succeed(value: unknown): void {
    this.finish('succeeded');
    if (this.stream) this.reader().end({ value });
    else this.resolve(value);
  }

  fail(error: unknown): void {
    this.finish('failed');
    this.settleWith(error);
  }

  /** As `fail`, adding the frames of the functions that await this call to the stack of an error that came from afar. */
  failRemotely(error: Error): void {
    if (this.stream || this.use !== 'await') {
      this.fail(error);
      return;
    }
    this.finish('failed');
    // V8 finds those frames by following the promises that depend on the running callback, so success costs nothing.
    DONE.then(() => addAwaitingFrames(error)).then(this.resolve, this.reject);
  }

  /** As with `send`, a closed channel is never an unhandled rejection. */
  failQuietly(error: CablegramError): void {
    this.quieten();
    this.fail(error);
  }

  /** Keeps a failure from being an unhandled rejection, without counting as a use of the promise. */
  quieten(): void {
    if (this.stream) return;
    const { use } = this;
    quiet(this.promise);
    this.use = use;
  }

  /** Fails the call and tells the other end. */
  cancel(reason: unknown): void {
    const sender = this.context?.sender;
    const cancel = this.id;
    sender?.send({ cancel, reason }, cancel)?.then((refusal) => refusal && sender.sendControl({ cancel }));
    if (!this.isOpen) return;
    this.finish('cancelled');
    this.settleWith(reason);
  }

  beginStream(): void {
    if (this.stream) throw brokenCalls('it began a stream twice');
    this.stream = { received: 0, taken: 0, credited: 0, reports: [] };
    this.waiting(this.reader().isWaiting);
    if (this.use === 'forward') this.resolve(this.reader());
    else if (this.use) this.awaited();
  }

  /** Returns a promise if the other end has ignored the window in bytes. The channel is then not read. */
  push(value: unknown, size: number): Promise<void> | undefined {
    const { stream } = this;
    if (!stream || ++stream.received - stream.taken > STREAM_WINDOW)
      throw brokenCalls('it sent an item without credit');
    const { sender } = this.context as CallContext;
    this.unread ??= { sizes: [], bytes: 0, sender };
    const { unread } = this;
    const isOverrun = unread.bytes >= MAX_UNREAD_BYTES && (this.isUpload || sender.peerIsCurrent) && !sender.ended;
    unread.sizes.push(size);
    unread.bytes += size;
    this.reader().push(value);
    sender.channel.hold?.(size);
    if (!isOverrun || !this.isOpen) return undefined;
    this.overrun = deferred();
    return this.overrun.promise;
  }

  /** Lets the channel be read again. */
  release(): void {
    this.overrun?.resolve();
    this.overrun = undefined;
  }

  /** The other end wants credit as soon as the items that have come are taken. */
  report(): void {
    const { stream } = this;
    if (!stream || stream.reports.at(-1) === stream.received) return;
    if (stream.taken < stream.received) stream.reports.push(stream.received);
    else this.giveCredit(stream);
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
    const { stream } = this;
    if (!stream) return;
    this.forget(1);
    const isAsked = ++stream.taken === stream.reports[0];
    if (isAsked) stream.reports.shift();
    if (isAsked || stream.taken - stream.credited === CREDIT_STEP) this.giveCredit(stream);
  }

  /** On a stream, time runs only while the reader waits. */
  waiting(isWaiting: boolean): void {
    if (!this.stream) return;
    this.stopTimer();
    if (isWaiting) this.startTimer();
  }

  left(): void {
    if (!this.isOpen) return;
    this.context?.sender.sendControl({ cancel: this.id });
    this.finish('left');
  }

  /** Called once. After `'cancelled'` and `'left'`, the handler may still be running. */
  protected finish(_outcome: Outcome): void {
    this.isOpen = false;
    this.detach();
    this.release();
    const { live } = this;
    if (live === undefined) return;
    for (const signal of live.signals) this.settings.signals.remove(signal, this);
    live.close();
  }

  dropped(): void {
    this.forget(Infinity);
  }

  private forget(count: number): void {
    const { unread } = this;
    if (unread === undefined) return;
    const bytes = unread.sizes.splice(0, count).reduce((sum, size) => sum + size, 0);
    unread.bytes -= bytes;
    unread.sender.channel.hold?.(-bytes);
    if (unread.bytes < MAX_UNREAD_BYTES) this.release();
  }

  private settleWith(error: unknown): void {
    if (this.stream) this.reader().end({ error });
    else this.reject(error);
  }

  private giveCredit(stream: { taken: number; credited: number }): void {
    const count = stream.taken - stream.credited;
    stream.credited = stream.taken;
    if (count > 0) this.context?.sender.sendControl({ more: this.id, count });
  }

  private reader(): StreamReader {
    this.items ??= new StreamReader(this, this.live?.signals);
    return this.items;
  }

  private stopTimer(): void {
    if (this.timer !== undefined) clearTimeout(this.timer);
    this.timer = undefined;
  }

  /** Timers run before input is read, so an answer that came in time may still be waiting. */
  private static expired(call: Call, due: number): void {
    const late = performance.now() - due;
    if (late > STALL_MS && due > 0) {
      call.timer = setTimeout(Call.expired, Math.min(late, MAX_CATCH_UP_MS), call, 0);
      return;
    }
    const { timer } = call;
    afterPendingInput(() => {
      if (call.timer !== timer) return;
      const awaited = call.stream ? 'item' : 'answer';
      call.cancel(new CablegramError('TIMEOUT', `${call.name} gave no ${awaited} within ${call.settings.timeout} ms`));
    });
  }
}

export type Outcome = 'succeeded' | 'failed' | 'cancelled' | 'left';

function addAwaitingFrames(error: Error): never {
  const frames = String(new Error().stack).match(/^ +at async .*/gm);
  if (frames && typeof error.stack === 'string') Reflect.set(error, 'stack', [error.stack, ...frames].join('\n'));
  throw error;
}
