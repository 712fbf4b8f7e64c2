import {
  brokenCalls,
  type CallMessage,
  isMethodCall,
  type Messages,
  NO_METHOD,
  STREAM_WINDOW,
  toFailure,
} from '../../protocol/calls.ts';
import { CablegramError, quote } from '../../protocol/errors.ts';
import { closedError } from '../channel/readers.ts';
import type { Codec } from '../codec/codec.ts';
import type { LiveArgument } from './arguments.ts';
import type { Caller } from './caller.ts';
import type { PassingCall } from './exports.ts';
import { Arrival } from './imports.ts';
import type { InputRules } from './input.ts';
import { Invocation } from './invocation.ts';
import { Invoker, type InvokerSettings } from './invoker.ts';
import type { CallLimiter } from './limiter.ts';
import { fillPlaces, hasListedPlaces } from './listed.ts';
import { hasMethod, type Method, mayKeep, noSuchMethod } from './methods.ts';
import { type Pace, Pacer } from './pacer.ts';
import { type PackedMessage, unpack } from './packed.ts';
import type { Referent, Service } from './referent.ts';
import type { MessageSender } from './sender.ts';
import type { CallTable } from './table.ts';

export interface CalleeSettings extends InvokerSettings {
  expose?: object;
  methods?: ReadonlySet<string>;
  input?: InputRules;
  /** Whether the buffers in the results of this call are moved. */
  transfers?: (method: string, message: CallMessage) => boolean;
  /** Given if the other end is this program's own, and known to be of this revision. Only such an end may pack arguments. */
  peerRevision?: number;
}

/** Leads from a call's message to the stand-ins that came in it. */
export const ARRIVAL = /* @__PURE__ */ Symbol('arrival');
export type ArrivedCall = PackedMessage & { [ARRIVAL]?: Arrival };

const argumentEnded = (): CablegramError =>
  new CablegramError('CLOSED', 'The call that passed this callback or stream has ended');

/** The half of one end that takes the other end's calls: it finds what each is for, and decides when it may start. */
export class Callee {
  /** New calls are refused, since the channel is about to close. */
  isDraining = false;
  readonly invocations: CallTable<Invocation>;
  private readonly sender: MessageSender;
  private readonly invoker: Invoker;
  private readonly pacer: Pacer;
  private readonly service: Service | undefined;
  /** Names that `expose` is known to have, each as the first string that spelt it. The engine looks that one up faster. */
  private readonly found = new Map<string, string>();

  constructor(
    private readonly caller: Caller,
    private readonly limiter: CallLimiter,
    private readonly settings: CalleeSettings,
  ) {
    const { expose, methods, input } = settings;
    this.sender = caller.sender;
    this.invoker = new Invoker(this.sender, limiter, settings);
    this.invocations = this.invoker.invocations;
    this.pacer = new Pacer(this.sender);
    this.service = expose && { target: expose, methods, input };
  }

  /** The handlers that have begun and not ended. */
  get running(): number {
    return this.invocations.size;
  }

  /** Returns a promise if the next message has to wait for this one. */
  accept(message: ArrivedCall): Promise<void> | undefined {
    if (this.limiter.mustWait) return this.limiter.change().then(() => this.accept(message));
    const { call: id, method } = message;
    if (this.invocations.get(id)) throw brokenCalls(`it used the number ${id} for two calls at once`);
    if (!isMethodCall(message)) return this.acceptExported(message);
    const name = method === NO_METHOD && message.live ? (message.name as string) : method;
    if (this.service === undefined) return this.refuse(message, noSuchMethod(name, 'exposes nothing'));
    if (this.isDraining) return this.refuseAsClosing(message, name);
    return this.acceptMethod(message, name, this.service, undefined);
  }

  /** Releases the remote objects in a call that will never run. */
  discard(message: ArrivedCall): void {
    message[ARRIVAL]?.release();
  }

  /** Returns false if the handler is not running. */
  cancel(id: number, reason?: unknown): boolean {
    const invocation = this.invocations.get(id);
    if (invocation && !invocation.isAnswered) this.invoker.cancel(invocation, reason);
    return invocation !== undefined;
  }

  /** Whether the handler has asked for its call's signal. */
  isWatching(id: number): boolean {
    return this.invocations.get(id)?.isWatching === true;
  }

  grant({ more: id, count }: Messages['more']): void {
    this.invocations.get(id)?.writer?.grant(count);
  }

  arrived({ arrived: id, count }: Messages['arrived']): void {
    this.invocations.get(id)?.writer?.arrived(count);
  }

  end(error: CablegramError | undefined): void {
    if (this.invocations.size === 0) return;
    const reason = closedError(error, this.sender.channel.closeReason);
    for (const { id } of this.invocations.entries()) this.cancel(id, reason);
  }

  private acceptMethod(
    message: ArrivedCall,
    given: string,
    { target, methods, input }: Service,
    referent: Referent | undefined,
  ): Promise<void> | undefined {
    const isFunction = typeof target === 'function';
    const name = isFunction ? '' : methods?.has(given) === false ? undefined : this.findMethod(target, given);
    if (name === undefined || (isFunction && given !== '')) return this.refuse(message, noSuchMethod(given));
    if (this.limiter.isFull) return this.refuse(message, this.fullError(name));
    const invocation = new Invocation(message.call, name, message.args);
    if (isFunction) invocation.callback = target as Method;
    invocation.target = target;
    invocation.referent = referent;
    invocation.schemas = input?.get(name);
    invocation.transfer = this.settings.transfers?.(name, message) === true;
    return this.schedule(invocation, message, referent ? `${name} of a remote object` : name);
  }

  /** A method that has since been deleted is noticed when it is called, unless `Object.prototype` would stand in for it. */
  private findMethod(target: object, name: string): string | undefined {
    const isExposed = target === this.service?.target;
    const known = isExposed ? this.found.get(name) : undefined;
    if (known !== undefined || !hasMethod(target, name)) return known;
    if (isExposed && !(name in Object.prototype) && mayKeep(this.found, name)) this.found.set(name, name);
    return name;
  }

  /** The other end calls a remote object of this end's, or uses a callback or a stream that this end passed to a call. */
  private acceptExported(message: ArrivedCall): Promise<void> | undefined {
    const { target, of = 0, argument = 0, name = '' } = message;
    if (target === undefined) {
      const call = this.caller.waiting.get(of);
      const listed = call?.live?.listed[argument];
      return call && listed ? this.acceptArgument(message, listed, call) : this.refuse(message, argumentEnded());
    }
    const entry = this.caller.exports.get(target);
    if (entry === undefined || entry.referent?.isRevoked) {
      const released = new CablegramError('CLOSED', `Cannot call ${quote(name)}: the remote object was released`);
      return this.refuse(message, entry ? released : argumentEnded());
    }
    if (entry.referent === undefined) return this.acceptArgument(message, entry.argument, entry.call);
    // A call that this end is waiting for may need a listener that it was given.
    if (this.isDraining && this.caller.waiting.entries().every((call) => call.isUpload))
      return this.refuseAsClosing(message, name);
    return this.acceptMethod(message, name, entry.referent, entry.referent);
  }

  private acceptArgument(message: ArrivedCall, argument: LiveArgument, call: PassingCall): Promise<void> | undefined {
    const { callback } = argument;
    if (callback) call.liveArguments().uses++;
    if (this.limiter.isFull) {
      this.refuse(message, this.fullError(call.method));
      // The handler seldom awaits a callback, so its call would succeed with this use missing.
      const why = `${this.limiter.max} calls are running here; await it in the handler, or raise maxCalls`;
      if (callback) call.cancel(new CablegramError('LIMIT', `A callback of ${call.name} could not be run: ${why}`));
      return undefined;
    }
    const invocation = new Invocation(message.call, call.method, message.args);
    invocation.isArgument = true;
    invocation.callback = callback;
    if (callback) return this.schedule(invocation, message, `callback of ${call.method}`);
    const stream = argument.open(() => {
      if (invocation.isAnswered || invocation.cancelled) return;
      this.invoker.cancel(invocation);
      this.invoker.fail(invocation.id, argumentEnded());
    });
    if (stream === undefined) {
      const text = `A stream argument of ${call.name} has been read already, and cannot be sent again`;
      return this.refuse(message, new CablegramError('CLOSED', text));
    }
    this.discard(message);
    invocation.window = Math.min(message.window ?? STREAM_WINDOW, call.settings.window ?? STREAM_WINDOW);
    this.invoker.run(invocation, stream);
    return undefined;
  }

  private schedule(invocation: Invocation, message: ArrivedCall, paceName: string): Promise<void> | undefined {
    let arrival = message[ARRIVAL];
    if (hasListedPlaces(message)) {
      arrival ??= new Arrival(this.caller);
      fillPlaces(message, arrival);
    }
    if (message.packed !== undefined && this.settings.peerRevision !== undefined) {
      try {
        invocation.args = unpack(message, this.sender.channel.userCodec as Codec);
      } catch (error) {
        return this.refuseUnreadable(message, error as CablegramError);
      }
    }
    // As with a callback, the caller must not be able to bring this end down by throwing in an object that it passed.
    if (arrival !== undefined) for (const each of arrival.imports) each.isQuiet = true;
    invocation.arrival = arrival;
    invocation.meta = message.meta;
    invocation.window = Math.min(message.window ?? STREAM_WINDOW, this.caller.settings.window ?? STREAM_WINDOW);
    const pace = this.pacer.paceOf(paceName);
    const flushing = pace.isQuick ? undefined : this.pacer.flushBefore(pace);
    return flushing ? this.startAfter(flushing, invocation, pace) : this.invoker.start(invocation, pace);
  }

  /** The call counts as running while it waits, so that draining waits for it. */
  private async startAfter(flushing: Promise<void>, invocation: Invocation, pace: Pace): Promise<void> {
    this.limiter.take();
    await flushing;
    this.limiter.free();
    await this.invoker.start(invocation, pace);
  }

  private fullError(method: string): CablegramError {
    const why = `the other end is already running ${this.limiter.max} calls; make fewer, or raise its maxCalls`;
    return new CablegramError('LIMIT', `Cannot call ${quote(method)}: ${why}`);
  }

  private refuseAsClosing(message: ArrivedCall, name: string): undefined {
    const why = 'the other end is closing, and did not run it';
    return this.refuse(message, new CablegramError('CLOSED', `Cannot call ${quote(name)}: ${why}`));
  }

  private refuseUnreadable(message: ArrivedCall, error: CablegramError): undefined {
    this.discard(message);
    this.sender.sendFailure({ fail: message.call, unpacking: true }, toFailure(error));
  }

  private refuse(message: ArrivedCall, error: CablegramError): undefined {
    this.discard(message);
    return this.invoker.fail(message.call, error);
  }
}
