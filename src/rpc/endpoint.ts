import {
  asTooNew,
  CALLS_REVISION,
  CALLS_VERSION,
  fromFailure,
  kindOf,
  LIVE_REVISION,
  type Messages,
  REPORT_EVERY,
  toFailure,
} from '../../protocol/calls.ts';
import { CablegramError } from '../../protocol/errors.ts';
import { clock } from '../channel/clock.ts';
import { DONE } from '../channel/promises.ts';
import { Watchdog } from '../channel/timers.ts';
import type { Channel } from '../channel/types.ts';
import { ARRIVAL, type ArrivedCall, Callee, type CalleeSettings } from './callee.ts';
import { Caller } from './caller.ts';
import { afterPromiseCallbacks } from './event-loop.ts';
import { ExportTable } from './exports.ts';
import { type Arrival, ImportTable } from './imports.ts';
import { isInHandler, outsideHandler } from './invocation.ts';
import { CallLimiter } from './limiter.ts';
import { type CallSettings, callSettings, MAX_TIMEOUT } from './options.ts';
import { type CallChannel, CONTROL, MessageSender } from './sender.ts';
import type { CallInFlight } from './types.ts';

export interface EndpointSettings extends CalleeSettings {
  maxCalls: number;
  maxReferences?: number;
  /** Of the calls that this end makes. */
  calls?: CallSettings;
  /** Each call that this end makes is written at once. */
  flushesCalls?: boolean;
}

/** For a layer that has messages of its own on the channel, or decides when calls start. */
export interface EndpointHooks {
  /** Before each message. `kind` is `undefined` for one that is not of the calls. Returns true to take it. */
  take?(kind: keyof Messages | undefined, message: unknown): boolean;
  /** After a message that was not taken. */
  handled?(kind: keyof Messages | undefined, message: unknown): void;
  /** The channel has closed, and its last message has been read. The calls that still wait after this fail with `CLOSED`. */
  ended?(error: CablegramError | undefined): void | Promise<void>;
}

/** The end that `rpc` made for each channel. */
export const endpoints = /* @__PURE__ */ new WeakMap<object, Endpoint>();

/** One end: reads the channel, and hands each message to the half that it is for. */
export class Endpoint {
  readonly caller: Caller;
  readonly callee: Callee;
  readonly sender: MessageSender;
  readonly exports: ExportTable;
  readonly imports: ImportTable;
  private readonly limiter: CallLimiter;
  private greeted = false;
  /** The messages read, counting from the other end's greeting. */
  private read = 0;
  private readBytes = 0;
  private stopListening!: () => void;
  /** Set while the channel's reading waits for the last call. */
  private held: Promise<void> | undefined;
  /** Each ends one `drain`. */
  private readonly drains = new Set<() => void>();

  constructor(
    channel: Channel,
    settings: EndpointSettings,
    private readonly hooks?: EndpointHooks,
  ) {
    this.exports = new ExportTable(settings.maxReferences ?? Infinity);
    this.sender = new MessageSender(channel, this.exports);
    this.sender.peerRevision = settings.peerRevision ?? 0;
    this.limiter = new CallLimiter(this.sender, settings.maxCalls);
    this.caller = new Caller(this.sender, this.exports, settings.calls ?? callSettings());
    this.caller.flushesCalls = settings.flushesCalls === true;
    this.callee = new Callee(this.caller, this.limiter, settings);
    this.imports = new ImportTable(this.caller, this.exports, settings.maxReferences ?? Infinity);
    this.takeOver(channel);
    this.listen();
    channel.closed.then((error) => this.end(error)).then(() => this.stopListening());
  }

  /** Oldest first. */
  callsInFlight(): CallInFlight[] {
    const incoming = this.callee.invocations.entries().map(({ method, since, writer, cancelled }) => {
      const age = clock.read() - since;
      return { method, direction: 'incoming', age, streams: writer !== undefined, cancelled } as const;
    });
    const made = [...this.caller.waiting.entries(), ...this.caller.settings.intercepted.unsent()];
    const outgoing = made.map(({ method, since, isStream }) => {
      const age = clock.read() - since;
      return { method, direction: 'outgoing', age, streams: isStream, cancelled: false } as const;
    });
    return [...incoming, ...outgoing].sort((a, b) => b.age - a.age);
  }

  /** A user's wrapper around a channel, or a channel or a codec of an earlier release, cannot carry references. */
  private takeOver(channel: CallChannel): void {
    const codec = channel.own && !Object.hasOwn(channel, 'send') ? channel.settings?.openCodec() : undefined;
    const hasHooks = codec?.takesHooks === true;
    this.sender.revision = hasHooks ? CALLS_REVISION : LIVE_REVISION;
    this.caller.writesReferences = hasHooks && codec.formatName === 'binary';
    channel.own?.({
      name: 'calls',
      isBusy: () => this.callee.running > 0,
      drain: (ms) => this.drain(ms),
      ...(hasHooks && { exporter: this.exports, importer: this.imports }),
    });
  }

  /** Refuses new calls, and resolves when those of both ends have ended, or after `ms`. */
  private drain(ms: number): Promise<void> {
    const { callee, caller, limiter, drains } = this;
    const { intercepted } = caller.settings;
    callee.isDraining = true;
    const check = (): void => {
      const isIdle = limiter.isIdle && caller.waiting.size === 0 && intercepted.size === 0;
      if (this.sender.ended || isIdle) for (const end of drains) end();
    };
    // Not at once, since whoever gets an answer may go on to make another call.
    limiter.onFree = caller.waiting.onDelete = intercepted.onDelete = () => afterPromiseCallbacks(check);
    return new Promise((resolve) => {
      const end = (): void => {
        deadline?.stop();
        drains.delete(end);
        resolve();
      };
      const deadline = ms > MAX_TIMEOUT ? undefined : Watchdog.deadline(ms, end);
      drains.add(end);
      afterPromiseCallbacks(check);
    });
  }

  private listen(): void {
    this.stopListening = this.sender.channel.onMessage(
      (message) => this.receive(message),
      (error) => this.couldNotRead(error),
    );
  }

  /** The size of the message that has just been read, or 0 if the channel does not tell. */
  private measure(): number {
    const before = this.readBytes;
    this.readBytes = this.sender.channel.readBytes ?? 0;
    return this.readBytes - before;
  }

  private receiveOutside(message: unknown): Promise<void> | undefined {
    return outsideHandler(() => this.receive(message));
  }

  private receive(message: unknown): Promise<void> | undefined {
    // A transport may deliver from inside a handler's send. What this message sets off is no part of that call.
    if (isInHandler()) return this.receiveOutside(message);
    try {
      const size = this.measure();
      const arrival = this.imports.take();
      this.count();
      const kind = kindOf(message);
      if (arrival !== undefined && kind === 'call') (message as ArrivedCall)[ARRIVAL] = arrival;
      if (this.hooks?.take?.(kind, message)) return undefined;
      const waiting = this.dispatch(kind, message, size, arrival);
      this.hooks?.handled?.(kind, message);
      return waiting;
    } catch (error) {
      this.sender.abort(error);
      return undefined;
    }
  }

  /** The remote objects in a message that nobody is given are released. */
  private dispatch(
    kind: keyof Messages | undefined,
    message: unknown,
    size: number,
    arrival: Arrival | undefined,
  ): Promise<void> | undefined {
    const { caller } = this;
    switch (kind) {
      case 'call': {
        const accepting = this.callee.accept(message as Messages['call']);
        this.held = accepting && this.abortOnFailure(accepting);
        return this.held;
      }
      case 'return':
        if (!caller.returned(message as Messages['return'])) arrival?.release();
        break;
      case 'item': {
        const { item: id, index, value } = message as Messages['item'];
        const call = caller.waiting.get(id);
        if (!call?.isNext(index)) return void arrival?.release();
        this.held = call.push(value, size, arrival);
        return this.held;
      }
      case 'throw':
        if (!caller.threw(message as Messages['throw'])) arrival?.release();
        break;
      case 'release':
        this.exports.release((message as Messages['release']).release);
        break;
      case 'stream':
        caller.waiting.get((message as Messages['stream']).stream)?.beginStream();
        break;
      case 'report':
        caller.waiting.get((message as Messages['report']).report)?.stream?.report();
        break;
      case 'fail':
        caller.failed(message as Messages['fail']);
        break;
      case 'lost':
        caller.lost(message as Messages['lost']);
        break;
      case 'more':
        this.callee.grant(message as Messages['more']);
        break;
      case 'arrived':
        this.callee.arrived(message as Messages['arrived']);
        break;
      case 'cancel':
        this.callee.cancel((message as Messages['cancel']).cancel, (message as Messages['cancel']).reason);
        break;
      // These two use the log, which is not up to date if the transport is delivering from inside a send.
      case 'unreadable':
        DONE.then(() => this.wasNotRead(message as Messages['unreadable']));
        break;
      case 'read':
        DONE.then(() => this.sender.forget((message as Messages['read']).read));
        break;
      case 'rpc':
        this.greet(message as Messages['rpc']);
    }
    return undefined;
  }

  private abortOnFailure(accepting: Promise<void>): Promise<void> {
    return accepting.catch((error) => this.sender.abort(error));
  }

  private greet({ rpc: version, revision }: Messages['rpc']): void {
    this.sender.peerRevision = typeof revision === 'number' && revision >= LIVE_REVISION ? revision : 1;
    this.exports.greeted(this.sender.peerRevision);
    this.greeted = true;
    this.read = 1;
    if (version === CALLS_VERSION) return;
    const versions = `The other end makes calls in version ${version}, and this one in version ${CALLS_VERSION}`;
    throw new CablegramError('VERSION_TOO_NEW', `${versions}; upgrade cablegram here`);
  }

  private count(): void {
    if (this.greeted && ++this.read % REPORT_EVERY === 0) this.sender.sendControl({ read: this.read });
  }

  private couldNotRead(error: CablegramError): void {
    // If not even the greeting can be read, as under an `as` option, the two ends would trade complaints for ever.
    if (!this.greeted || error.sequence === undefined) {
      this.sender.abort(error);
      return;
    }
    this.caller.suspect(error.sequence, error);
    this.sender.sendFailure({ unreadable: error.sequence }, toFailure(error));
    this.measure();
    this.count();
    if (!this.limiter.isBacklogged) return;
    // A channel does not wait for `onError`.
    this.stopListening();
    this.held = this.limiter.change().then(() => this.listen());
  }

  private wasNotRead(message: Messages['unreadable']): void {
    const sequence = message.unreadable;
    const ref = this.sender.takeRef(sequence);
    if (ref === undefined) return;
    this.exports.unread(sequence);
    const tooNew = asTooNew(message, this.sender.peerRevision);
    if (ref === CONTROL) {
      this.sender.abort(fromFailure(message));
    } else if (ref > 0) {
      this.caller.notRead(ref, tooNew ?? message);
    } else {
      this.callee.cancel(-ref, fromFailure(message));
      if (tooNew) this.sender.sendFailure({ fail: -ref }, tooNew);
      else this.sender.sendControl({ lost: -ref, sequence });
    }
  }

  private async end(error: CablegramError | undefined): Promise<void> {
    await this.readToEnd();
    if (this.hooks?.ended) await this.hooks.ended(error);
    this.caller.end(error);
    this.callee.end(error);
    this.exports.end();
    for (const end of this.drains) end();
  }

  /** Once the channel has closed: resolves when its last message has been read. */
  private async readToEnd(): Promise<void> {
    this.sender.end();
    this.limiter.wake();
    for (const call of this.caller.waiting.entries()) call.stream?.release();
    // Answers may be behind a call that is waiting. The channel delivers them as soon as that is let go.
    for (let held: unknown = null; held !== this.held; await held) held = this.held;
  }
}
