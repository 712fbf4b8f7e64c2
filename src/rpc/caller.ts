import { type CallMessage, type Failure, fromFailure, type Messages, NO_METHOD } from '../../protocol/calls.ts';
import { CablegramError } from '../../protocol/errors.ts';
import { closedError } from '../channel/readers.ts';
import { takeLiveArguments } from './arguments.ts';
import { Call, type CallContext, type CallPromise, type CallSettings } from './call.ts';
import type { MessageSender } from './sender.ts';
import { SignalWatch } from './signals.ts';
import { CallTable } from './table.ts';

/** Errors of decoding that are kept beyond one for each waiting call. */
const SPARE_ERRORS = 1024;

/** The half of one end that makes calls and takes their answers. Answers to calls that it has given up are dropped. */
export class Caller implements CallContext, CallSettings {
  readonly waiting = new CallTable<Call>();
  readonly signals = new SignalWatch();
  /** Added to the error for arguments whose class the other end does not know. */
  unknownClassAdvice = '';
  /** Why messages could not be read, by sequence number, until the other end says which calls they answered. */
  private readonly unreadable = new Map<number, CablegramError>();
  private lastId = 0;
  private endedBy: CablegramError | undefined;

  constructor(
    readonly sender: MessageSender,
    readonly timeout: number | undefined,
  ) {}

  call(method: string, args: unknown[], transfer: boolean): Promise<unknown> {
    return this.make(method, { call: 0, method, args }, transfer).promise;
  }

  /** Calls a callback, or opens a stream, that the other end passed as an argument of its call number `of`. */
  callArgument(of: number, argument: number, name: string, args: unknown[]): CallPromise {
    const call = this.make(name, { call: 0, method: NO_METHOD, args, of, argument }, false);
    // Callbacks are seldom awaited, and a caller must not be able to bring this end down by throwing in one.
    call.quieten();
    call.isUpload = true;
    return call.promise;
  }

  /** Gives a call its number, and sends it. */
  send(call: Call, message: CallMessage, transfer: boolean): void {
    const id = ++this.lastId;
    message.call = id;
    call.attach(this, id);
    this.sender.hasCalled = true;
    const sending = this.sender.send(message, id, transfer);
    if (sending !== undefined && sending !== this.sender.room) this.watch(sending, id);
  }

  returned({ return: id, index, value }: Messages['return']): void {
    const call = this.waiting.get(id);
    if (call?.isNext(index)) call.succeed(value);
  }

  threw({ throw: id, index, value }: Messages['throw']): void {
    const call = this.waiting.get(id);
    if (!call?.isNext(index)) return;
    const remote = { value: true, enumerable: true, writable: true, configurable: true };
    if (value instanceof Error) {
      Reflect.defineProperty(value, 'remote', remote);
      call.failRemotely(value);
    } else {
      call.fail(value);
    }
  }

  failed(message: Messages['fail']): void {
    const call = this.waiting.get(message.fail);
    if (!call) return;
    if (message.code === 'UNKNOWN_METHOD' && call.live?.hasTargets && !this.sender.peerIsCurrent) {
      const why =
        'the other end runs cablegram 1.0, which takes no callbacks or streams as arguments; upgrade it there';
      call.failRemotely(new CablegramError('VERSION_TOO_NEW', `Cannot call ${call.name}: ${why}`));
    } else {
      call.failRemotely(fromFailure(message));
    }
  }

  /** Returns a promise if the next message has to wait. */
  item({ item: id, index, value }: Messages['item'], size: number): Promise<void> | undefined {
    const call = this.waiting.get(id);
    return call?.isNext(index) ? call.push(value, size) : undefined;
  }

  /** The other end could not read a call, or the reason for cancelling it. */
  notRead(id: number, failure: Failure): void {
    const call = this.waiting.get(id);
    const advice = failure.code === 'UNKNOWN_CLASS' ? this.unknownClassAdvice : '';
    if (call) call.fail(fromFailure(failure, `The other end could not read the arguments of ${call.name}. ${advice}`));
    else this.sender.sendControl({ cancel: id });
  }

  /** A message, which may have been an answer, could not be read here. */
  suspect(sequence: number, error: CablegramError): void {
    if (this.waiting.size === 0) this.unreadable.clear();
    else this.unreadable.set(sequence, error);
    for (const oldest of this.unreadable.keys()) {
      if (this.unreadable.size <= this.waiting.size + SPARE_ERRORS) break;
      this.unreadable.delete(oldest);
    }
  }

  lost({ lost: id, sequence }: Messages['lost']): void {
    const call = this.waiting.get(id);
    const error = this.unreadable.get(sequence);
    this.unreadable.delete(sequence);
    call?.fail(error ?? new CablegramError('MALFORMED', `The answer to ${call.name} could not be read`, { sequence }));
  }

  end(error: CablegramError | undefined): void {
    this.endedBy = error;
    this.unreadable.clear();
    for (const call of this.waiting.entries()) call.failQuietly(closedError(error));
  }

  private make(name: string, message: CallMessage, transfer: boolean): Call {
    const call = new Call(this, name);
    try {
      call.hold(takeLiveArguments(message, this.sender.channel.userCodec));
    } catch (error) {
      call.fail(error);
      return call;
    }
    if (this.sender.ended) {
      call.failQuietly(closedError(this.endedBy));
    } else {
      call.startTimer();
      this.send(call, message, transfer);
    }
    return call;
  }

  private async watch(sending: Promise<CablegramError | undefined>, id: number): Promise<void> {
    const refusal = await sending;
    if (refusal?.code === 'CLOSED') this.waiting.get(id)?.failQuietly(refusal);
    else if (refusal) this.waiting.get(id)?.fail(refusal);
  }
}
