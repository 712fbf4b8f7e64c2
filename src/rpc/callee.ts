import {
  brokenCalls,
  type CallMessage,
  isTaskCall,
  type Messages,
  NO_METHOD,
  STREAM_WINDOW,
  toFailure,
} from '../../protocol/calls.ts';
import { CablegramError, quote } from '../../protocol/errors.ts';
import { closedError } from '../channel/readers.ts';
import type { Codec } from '../codec/codec.ts';
import type { LiveArgument } from './arguments.ts';
import type { Call } from './call.ts';
import type { Caller } from './caller.ts';
import { Arrival } from './imports.ts';
import type { InputRules } from './input.ts';
import type { CallLimiter } from './limiter.ts';
import { fillPlaces, hasListedPlaces } from './listed.ts';
import { hasMethod, type Method, mayKeep, noSuchMethod } from './methods.ts';
import { Pacer } from './pacer.ts';
import { type PackedMessage, unpack } from './packed.ts';
import type { Referent, Service } from './referent.ts';
import { type RunnerSettings, TaskRunner } from './runner.ts';
import type { MessageSender } from './sender.ts';
import type { CallTable } from './table.ts';
import { Task } from './task.ts';

export interface CalleeSettings extends RunnerSettings {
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
  readonly tasks: CallTable<Task>;
  private readonly sender: MessageSender;
  private readonly runner: TaskRunner;
  private readonly pacer: Pacer;
  private readonly service: Service | undefined;
  /** Names that `expose` is known to have. Searching for one took a twentieth of a call's time. */
  private readonly found = new Set<string>();

  constructor(
    private readonly caller: Caller,
    private readonly limiter: CallLimiter,
    private readonly settings: CalleeSettings,
  ) {
    const { expose, methods, input } = settings;
    this.sender = caller.sender;
    this.runner = new TaskRunner(this.sender, limiter, settings);
    this.tasks = this.runner.tasks;
    this.pacer = new Pacer(this.sender);
    this.service = expose && { target: expose, methods, input };
  }

  /** The handlers that have begun and not ended. */
  get running(): number {
    return this.tasks.size;
  }

  /** Returns a promise if the next message has to wait for this one. */
  accept(message: ArrivedCall): Promise<void> | undefined {
    if (this.limiter.mustWait) return this.limiter.change().then(() => this.accept(message));
    const { call: id, method } = message;
    if (this.tasks.get(id)) throw brokenCalls(`it used the number ${id} for two calls at once`);
    if (!isTaskCall(message)) return this.acceptExported(message);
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
    const task = this.tasks.get(id);
    if (task && !task.isAnswered) this.runner.cancel(task, reason);
    return task !== undefined;
  }

  /** Whether the handler has asked for its call's signal. */
  isWatching(id: number): boolean {
    return this.tasks.get(id)?.isWatching === true;
  }

  grant({ more: id, count }: Messages['more']): void {
    this.tasks.get(id)?.writer?.grant(count);
  }

  end(error: CablegramError | undefined): void {
    if (this.tasks.size === 0) return;
    const reason = closedError(error, this.sender.channel.closeReason);
    for (const { id } of this.tasks.entries()) this.cancel(id, reason);
  }

  private acceptMethod(
    message: ArrivedCall,
    name: string,
    { target, methods, input }: Service,
    referent: Referent | undefined,
  ): Promise<void> | undefined {
    const isFunction = typeof target === 'function';
    const exists = isFunction ? name === '' : methods?.has(name) !== false && this.hasMethod(target, name);
    if (!exists) return this.refuse(message, noSuchMethod(name));
    if (this.limiter.isFull) return this.refuse(message, this.fullError(name));
    const task = new Task(message.call, name, message.args);
    if (isFunction) task.callback = target as Method;
    task.target = target;
    task.referent = referent;
    task.schemas = input?.get(name);
    task.transfer = this.settings.transfers?.(name, message) === true;
    return this.schedule(task, message, referent ? `${name} of a remote object` : name);
  }

  /** A method that has since been deleted is noticed when it is called, unless `Object.prototype` would stand in for it. */
  private hasMethod(target: object, name: string): boolean {
    if (target !== this.service?.target) return hasMethod(target, name);
    if (this.found.has(name)) return true;
    if (!hasMethod(target, name)) return false;
    if (!(name in Object.prototype) && mayKeep(this.found, name)) this.found.add(name);
    return true;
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

  private acceptArgument(message: ArrivedCall, argument: LiveArgument, call: Call): Promise<void> | undefined {
    const { callback } = argument;
    if (this.limiter.isFull) {
      this.refuse(message, this.fullError(call.method));
      // The handler seldom awaits a callback, so its call would succeed with this use missing.
      const why = `${this.limiter.max} calls are running here; await it in the handler, or raise maxCalls`;
      if (callback) call.cancel(new CablegramError('LIMIT', `A callback of ${call.name} could not be run: ${why}`));
      return undefined;
    }
    const task = new Task(message.call, call.method, message.args);
    task.isArgument = true;
    task.callback = callback;
    if (callback) return this.schedule(task, message, `callback of ${call.method}`);
    const stream = argument.open(() => {
      if (task.isAnswered || task.cancelled) return;
      this.runner.cancel(task);
      this.runner.fail(task.id, argumentEnded());
    });
    if (stream === undefined) return this.refuse(message, argumentEnded());
    this.discard(message);
    task.window = Math.min(message.window ?? STREAM_WINDOW, call.settings.window ?? STREAM_WINDOW);
    this.runner.run(task, stream);
    return undefined;
  }

  private schedule(task: Task, message: ArrivedCall, paceName: string): Promise<void> | undefined {
    let arrival = message[ARRIVAL];
    if (hasListedPlaces(message)) {
      arrival ??= new Arrival(this.caller);
      fillPlaces(message, arrival);
    }
    if (message.packed !== undefined && this.settings.peerRevision !== undefined) {
      try {
        task.args = unpack(message, this.sender.channel.userCodec as Codec);
      } catch (error) {
        return this.refuseUnreadable(message, error as CablegramError);
      }
    }
    // As with a callback, the caller must not be able to bring this end down by throwing in an object that it passed.
    if (arrival !== undefined) for (const each of arrival.imports) each.isQuiet = true;
    task.arrival = arrival;
    task.meta = message.meta;
    task.window = Math.min(message.window ?? STREAM_WINDOW, this.caller.settings.window ?? STREAM_WINDOW);
    const pace = this.pacer.paceOf(paceName);
    const flushing = pace.isQuick ? undefined : this.pacer.flushBefore(pace);
    return flushing ? flushing.then(() => this.runner.start(task, pace)) : this.runner.start(task, pace);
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
    return this.runner.fail(message.call, error);
  }
}
