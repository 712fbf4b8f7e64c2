import {
  type CallMessage,
  checkArgumentCount,
  type Failure,
  fromFailure,
  type Messages,
} from '../../protocol/calls.ts';
import { CablegramError } from '../../protocol/errors.ts';
import { closedError } from '../channel/readers.ts';
import { Call, type CallContext } from './call.ts';
import type { MessageSender } from './sender.ts';
import { SignalWatch, takeSignals } from './signals.ts';
import { CallTable } from './table.ts';

/** Errors of decoding that are kept beyond one for each waiting call. */
const SPARE_ERRORS = 1024;

/** The half of one end that makes calls and takes their answers. Answers to calls that it has given up are dropped. */
export class Caller implements CallContext {
  readonly waiting = new CallTable<Call>();
  readonly signals = new SignalWatch();
  /** Why messages could not be read, by sequence number, until the other end says which calls they answered. */
  private readonly unreadable = new Map<number, CablegramError>();
  private lastId = 0;
  private endedBy: CablegramError | undefined;

  constructor(
    readonly sender: MessageSender,
    readonly timeout: number | undefined,
  ) {}

  call(method: string, args: unknown[]): Promise<unknown> {
    const id = ++this.lastId;
    const call = new Call(this, id, method);
    if (this.sender.ended) {
      call.failQuietly(closedError(this.endedBy));
      return call.promise;
    }
    const message: CallMessage = { call: id, method, args };
    try {
      checkArgumentCount(args.length);
      call.start(takeSignals(message));
    } catch (error) {
      call.fail(error);
      return call.promise;
    }
    this.sender.hasCalled = true;
    const sending = this.sender.send(message, id);
    if (sending !== undefined) this.watch(sending, id);
    return call.promise;
  }

  returned({ return: id, index, value }: Messages['return']): void {
    const call = this.waiting.get(id);
    if (call?.isNext(index)) call.succeed(value);
  }

  threw({ throw: id, index, value }: Messages['throw']): void {
    const call = this.waiting.get(id);
    if (!call?.isNext(index)) return;
    const remote = { value: true, enumerable: true, writable: true, configurable: true };
    if (value instanceof Error) Reflect.defineProperty(value, 'remote', remote);
    call.fail(value);
  }

  item({ item: id, index, value }: Messages['item']): void {
    const call = this.waiting.get(id);
    if (call?.isNext(index)) call.push(value);
  }

  /** The other end could not read a call, or the reason for cancelling it. */
  notRead(id: number, failure: Failure): void {
    const call = this.waiting.get(id);
    if (call) call.fail(fromFailure(failure, `The other end could not read the arguments of ${call.name}. `));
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

  private async watch(sending: Promise<CablegramError | undefined>, id: number): Promise<void> {
    const refusal = await sending;
    if (refusal?.code === 'CLOSED') this.waiting.get(id)?.failQuietly(refusal);
    else if (refusal) this.waiting.get(id)?.fail(refusal);
  }
}
