import { brokenCalls, checkArgumentCount } from '../../protocol/calls.ts';
import { CablegramError, quote } from '../../protocol/errors.ts';
import { DONE, quiet } from '../channel/promises.ts';
import type { Codec } from '../codec/codec.ts';
import { findPlaces, isLive, LiveArguments, withStreamsMarked } from './arguments.ts';
import { CallPromise } from './call-promise.ts';
import { afterPendingInput, burstTime } from './event-loop.ts';
import type { ExportTable, PassingCall } from './exports.ts';
import { type CallSettings, MAX_TIMEOUT } from './options.ts';
import { type PackedMessage, pack } from './packed.ts';
import { behind, letGo, referentOf } from './referent.ts';
import { openStreamsIn, stubsIn } from './search.ts';
import type { MessageSender } from './sender.ts';
import { type StandIns, StreamCredit } from './stream-credit.ts';
import { type StreamEvents, StreamReader } from './stream-reader.ts';

/** A timer that fires this late shows that this thread has stalled. */
const STALL_MS = 20;
/** The most that a call's timeout is put off by such a stall, for an answer that is waiting to be read. */
const MAX_CATCH_UP_MS = 250;
const NO_ARGUMENTS: unknown[] = [];

export type Outcome = 'succeeded' | 'failed' | 'cancelled' | 'left';

/** Sends a call, now or later. If it throws, the call fails. */
export type Dispatch = (call: Call) => void;

export interface CallWatcher {
  /** Called once. After `'cancelled'` and `'left'`, the handler may still be running. */
  settled(outcome: Outcome, reason: unknown): void;
  streamBegan?(): void;
}

/** What a call asks of the end that has sent it. */
interface CallHost {
  readonly sender: MessageSender;
  readonly exports: ExportTable;
  readonly waiting: { add(call: Call): void; delete(call: Call): void };
}

/** One call, at the end that made it. */
export class Call implements PassingCall, StreamEvents {
  // Set by the promise's constructor.
  resolve!: (value: unknown) => void;
  reject!: (reason: unknown) => void;
  readonly promise: CallPromise;
  readonly message: PackedMessage;
  id = 0;
  /** When it was sent, by `burstTime`. */
  since = 0;
  outcome: Outcome | undefined;
  watcher: CallWatcher | undefined;
  /** The arguments that stayed at this end. */
  live: LiveArguments | undefined;
  /** Present once the other end has said that this is a stream. */
  stream: StreamCredit | undefined;
  /** It reads a stream argument, which only an end that counts bytes can pass. */
  isUpload = false;
  /** A channel has taken its message, so all that the arguments hold has been found. */
  isWritten = false;
  /** Told if the other end could not read its arguments. */
  onNotRead: ((call: Call) => void) | undefined;

  private caller: CallHost | undefined;
  private timer: ReturnType<typeof setTimeout> | undefined;
  private use: 'await' | 'iterate' | 'forward' | undefined;
  private items: StreamReader | undefined;
  private isSearched = false;

  /** With `whole`, this is one attempt at that call. Its items go to that call's reader, and its promise gives its end. */
  constructor(
    readonly settings: CallSettings,
    readonly method: string,
    args: unknown[],
    private readonly whole?: Call,
  ) {
    this.promise = new CallPromise(this);
    this.message = { call: 0, method, args };
    if (settings.meta !== undefined) this.message.meta = settings.meta;
    if (settings.window !== undefined) this.message.window = settings.window;
  }

  get name(): string {
    return quote(this.method);
  }

  get isOpen(): boolean {
    return this.outcome === undefined;
  }

  get isStream(): boolean {
    return this.stream !== undefined;
  }

  /** Its reader is waiting for an item. */
  get isWaiting(): boolean {
    return this.items?.isWaiting === true;
  }

  /** Nobody has awaited it, or asked for its outcome in another way. */
  get isUnheeded(): boolean {
    return this.use === undefined;
  }

  get transfer(): boolean {
    return this.settings.transfers(this.method);
  }

  get hasLive(): boolean {
    return this.live !== undefined;
  }

  get canNoticeCancel(): boolean {
    return this.isStream || this.live?.reachesHandler === true;
  }

  begin(dispatch: Dispatch): void {
    try {
      checkArgumentCount(this.message.args.length);
      if (this.settings.signal !== undefined) this.watch(this.settings.signal);
      if (this.outcome === undefined) dispatch(this);
    } catch (error) {
      this.fail(error);
    }
  }

  liveArguments(): LiveArguments {
    this.live ??= new LiveArguments(this.whole?.liveArguments());
    return this.live;
  }

  /** Lets a signal cancel the call. One that has already aborted fails it. */
  watch(signal: AbortSignal): void {
    if (signal.aborted) this.fail(signal.reason);
    if (!this.isOpen || this.live?.signals.includes(signal)) return;
    this.liveArguments().signals.push(signal);
    this.settings.signals.add(signal, this);
  }

  /** Takes charge of what is live among the arguments and their fields. A signal that has already aborted fails the call. */
  watchArguments(codec?: Codec): void {
    if (this.isSearched) return;
    this.isSearched = true;
    const places = findPlaces(this.message.args, codec);
    if (this.live !== undefined) this.live.places = [];
    if (places === undefined) return;
    const live = this.liveArguments();
    live.places = places;
    live.reachesHandler = true;
    // Without the codec, an instance that can be iterated may yet turn out to travel as a value, so it is searched again.
    this.isSearched = codec !== undefined;
    for (const { value } of places) if (!(value instanceof AbortSignal)) live.add(value);
    for (const { value } of places) if (value instanceof AbortSignal) this.watch(value);
  }

  /** Takes charge of the streams at any depth, for a call whose arguments the codec does not see at once. */
  watchDeepStreams(): void {
    for (const stream of openStreamsIn(this.message.args)) this.liveArguments().add(stream);
  }

  /** Encodes the arguments now, for a call that is sent later, and perhaps more than once. */
  pack(codec: Codec, sharesMemory: boolean): void {
    const { message } = this;
    this.watchArguments(codec);
    if (!this.isOpen) return;
    pack(message, this.live ? withStreamsMarked(message.args, this.live) : message.args, codec, sharesMemory);
    if (this.live) this.live.places = [];
    for (const value of message.args as object[]) {
      const referent = referentOf(value);
      if (referent) this.liveArguments().keep(referent);
      else if (behind(value)) this.liveArguments();
      else if (value instanceof AbortSignal) this.watch(value);
      else if (isLive(value)) this.liveArguments().add(value);
    }
  }

  /** Begins to wait for the answer to call number `id`. */
  attach(caller: CallHost, id: number): void {
    this.caller = caller;
    this.id = this.message.call = id;
    this.since = burstTime();
    caller.waiting.add(this);
  }

  /** Takes the call off its channel, so that it can be sent on another. */
  detach(): void {
    const { caller, live } = this;
    this.caller = undefined;
    this.stopTimer();
    if (live !== undefined) caller?.exports.remove(live.exported.splice(0));
    caller?.waiting.delete(this);
  }

  startTimer(): void {
    const { timeout } = this;
    if (timeout === undefined || timeout > MAX_TIMEOUT || !this.isOpen) return;
    this.timer = setTimeout(Call.expired, timeout, this, performance.now() + timeout);
  }

  /** False if an earlier item could not be read, in which case a `lost` message is on its way. */
  isNext(index: number | undefined): boolean {
    return index === this.stream?.received;
  }

  succeed(value: unknown): void {
    if (!this.finish('succeeded')) return;
    if (this.isRead) this.reader().end({ value });
    else this.resolve(value);
  }

  fail(error: unknown): void {
    if (this.finish('failed', error)) this.settleWith(error);
  }

  /** As `fail`, adding the frames of the functions that await this call to the stack of an error that came from afar. */
  failRemotely(error: Error): void {
    if (this.stream || this.use === undefined || this.use === 'iterate') this.fail(error);
    // V8 finds those frames by following the promises that depend on the running callback, so success costs nothing.
    else if (this.finish('failed', error)) DONE.then(() => addAwaitingFrames(error)).then(this.resolve, this.reject);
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
    const sender = this.caller?.sender;
    const cancel = this.id;
    sender?.send({ cancel, reason }, cancel)?.then((refusal) => refusal && sender.sendControl({ cancel }));
    if (this.finish('cancelled', reason)) this.settleWith(reason);
  }

  beginStream(): void {
    if (this.stream) throw brokenCalls('it began a stream twice');
    const { whole } = this;
    // Another attempt has given the stream.
    if (whole?.stream) {
      this.left();
      return;
    }
    this.stream = new StreamCredit((this.caller as CallHost).sender, this.id);
    if (whole) {
      whole.stream = this.stream;
      this.items = whole.reader();
      this.items.events = this;
    }
    this.waiting(this.reader().isWaiting);
    this.watcher?.streamBegan?.();
    const user = whole ?? this;
    if (user.use === 'forward') user.resolve(user.reader());
    else if (user.use) user.awaited();
  }

  /** Returns a promise if the other end has ignored the window in bytes. The channel is then not read. */
  push(value: unknown, size: number, arrival: StandIns | undefined): Promise<void> | undefined {
    if (!this.stream) throw brokenCalls('it sent an item without credit');
    const countsBytes = this.isUpload || (this.caller as CallHost).sender.peerTakesLive;
    const isOverrun = this.stream.add(size, arrival) && countsBytes;
    this.reader().push(value);
    return this.stream.keep(size, isOverrun);
  }

  awaited(): void {
    this.use ??= 'await';
    if (!this.isRead || this.use === 'forward') return;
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
        () => this.stream ?? items.end({ error: new CablegramError('TYPE_MISMATCH', mismatch) }),
        (error) => this.stream ?? items.end({ error }),
      );
    }
    return items;
  }

  forward(): void {
    this.use = 'forward';
    if (this.isRead) this.resolve(this.reader());
  }

  mayForward(): void {
    if (this.use === undefined) this.forward();
  }

  taken(): void {
    this.stream?.take();
  }

  /** On a stream, time runs only while the reader waits. */
  waiting(isWaiting: boolean): void {
    if (!this.stream) return;
    this.stopTimer();
    if (isWaiting) this.startTimer();
  }

  left(): void {
    const { whole } = this;
    if (this.isOpen) this.caller?.sender.sendControl({ cancel: this.id });
    if (this.finish('left') && whole) this.resolve(undefined);
    if (this.stream) whole?.left();
  }

  dropped(): void {
    this.stream?.drop();
  }

  /** Its outcome goes to its reader, and not to its promise. */
  private get isRead(): boolean {
    return this.stream !== undefined && this.whole === undefined;
  }

  private get timeout(): number | undefined {
    return this.stream ? (this.settings.itemTimeout ?? this.settings.timeout) : this.settings.timeout;
  }

  /** Returns false if the call has its outcome already. */
  private finish(outcome: Outcome, reason?: unknown): boolean {
    if (this.outcome !== undefined) return false;
    this.outcome = outcome;
    this.detach();
    this.stream?.close();
    const { message } = this;
    if (!this.isWritten && this.whole === undefined) this.freeArguments();
    if (this.live !== undefined) {
      for (const signal of this.live.signals) this.settings.signals.remove(signal, this);
      this.live.close();
    }
    // The user may keep the promise, which refers to this call, so the arguments are let go.
    message.args = NO_ARGUMENTS;
    if (message.packed !== undefined) message.packed = message.blocks = undefined;
    this.watcher?.settled(outcome, reason);
    return true;
  }

  /** Frees the streams and originals in arguments that never left. */
  private freeArguments(): void {
    for (const stub of stubsIn(this.message.args, this.settings.codec)) letGo(referentOf(stub));
    this.watchDeepStreams();
    if (this.isSearched || this.live?.places.length) return;
    try {
      this.watchArguments();
    } catch {
      // A getter has thrown, which may be why the call failed.
    }
  }

  private settleWith(error: unknown): void {
    if (this.isRead) this.reader().end({ error });
    else this.reject(error);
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
      call.cancel(new CablegramError('TIMEOUT', `${call.name} gave no ${awaited} within ${call.timeout} ms`));
    });
  }
}

function addAwaitingFrames(error: Error): never {
  const frames = String(new Error().stack).match(/^ +at async .*/gm);
  if (frames && typeof error.stack === 'string') Reflect.set(error, 'stack', [error.stack, ...frames].join('\n'));
  throw error;
}
