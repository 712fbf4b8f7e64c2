import {
  CALLS_REVISION,
  type CallMessage,
  type Failure,
  fromFailure,
  type Messages,
  NO_METHOD,
} from '../../protocol/calls.ts';
import { CablegramError } from '../../protocol/errors.ts';
import { closedError } from '../channel/readers.ts';
import { type LiveArguments, withStreamsMarked } from './arguments.ts';
import { Call, type Dispatch } from './call.ts';
import type { ExportTable } from './exports.ts';
import { withPlacesListed } from './listed.ts';
import type { CallSettings } from './options.ts';
import type { MessageSender } from './sender.ts';
import { CallTable } from './table.ts';

/** Errors of decoding that are kept beyond one for each waiting call. */
const SPARE_ERRORS = 1024;

/** Names a callback or a stream at the other end. */
export type Address = Pick<CallMessage, 'target' | 'of' | 'argument'>;

/** The half of one end that makes calls and takes their answers. Answers to calls that it has given up are dropped. */
export class Caller {
  readonly waiting = new CallTable<Call>();
  /** Whether the codec asks the export table about callbacks. A user's format or wrapper may not. */
  writesReferences = false;
  /** Each call is written at once. A worker needs this, since its task may then block the thread. */
  flushesCalls = false;
  /** Added to the error for arguments whose class the other end does not know. */
  unknownClassAdvice = '';
  /** Why messages could not be read, by sequence number, until the other end says which calls they answered. */
  private readonly unreadable = new Map<number, CablegramError>();
  private lastId = 0;
  private endedBy: CablegramError | undefined;

  /** Of the uses of callbacks and stream arguments, which are parts of a call that was made at the other end. */
  private readonly argumentSettings: CallSettings;

  constructor(
    readonly sender: MessageSender,
    readonly exports: ExportTable,
    readonly settings: CallSettings,
  ) {
    this.argumentSettings = { ...settings, transfers: () => false };
  }

  readonly dispatch: Dispatch = (call) => {
    if (this.sender.ended) {
      call.failQuietly(this.closedError());
      return;
    }
    call.startTimer();
    this.send(call);
  };

  /** Calls a callback, or opens a stream, that the other end passed as an argument. */
  callArgument(address: Address, name: string, args: unknown[]): Call {
    const call = new Call(this.argumentSettings, name, args);
    Object.assign(call.message, address).method = NO_METHOD;
    // Callbacks are seldom awaited, and a caller must not be able to bring this end down by throwing in one.
    call.quieten();
    call.isUpload = true;
    call.begin(this.dispatch);
    return call;
  }

  /** Gives a call its number, and sends it. */
  send(call: Call): void {
    const { sender } = this;
    try {
      call.watchArguments(sender.channel.userCodec);
      if (!call.isOpen) return;
      call.attach(this, ++this.lastId);
      sender.hasCalled = true;
      const sending = call.live === undefined ? this.write(call, call.message) : this.writeLive(call, call.live);
      if (sending !== undefined && sending !== sender.room) this.watch(sending, call.id);
      if (this.flushesCalls) sender.flush();
    } catch (error) {
      call.fail(error);
    }
  }

  /** Returns false if nobody waits for the result. */
  returned({ return: id, index, value, uses }: Messages['return']): boolean {
    const call = this.waiting.get(id);
    if (!call?.isNext(index)) return false;
    if (uses !== undefined && uses > (call.live?.uses ?? 0)) {
      call.fail(this.missedUse(call));
      return false;
    }
    call.succeed(value);
    return true;
  }

  threw({ throw: id, index, value }: Messages['throw']): boolean {
    const call = this.waiting.get(id);
    if (!call?.isNext(index)) return false;
    const remote = { value: true, enumerable: true, writable: true, configurable: true };
    if (value instanceof Error) {
      Reflect.defineProperty(value, 'remote', remote);
      call.failRemotely(value);
    } else {
      call.fail(value);
    }
    return true;
  }

  failed(message: Messages['fail'] & { unpacking?: true }): void {
    const call = this.waiting.get(message.fail);
    if (!call) return;
    if (message.unpacking) {
      this.notRead(call.id, message);
    } else if (message.code === 'UNKNOWN_METHOD' && call.live?.listed.length && !this.sender.peerTakesLive) {
      const why =
        'the other end runs cablegram 1.0, which takes no callbacks or streams as arguments; upgrade it there';
      call.failRemotely(new CablegramError('VERSION_TOO_NEW', `Cannot call ${call.name}: ${why}`));
    } else {
      call.failRemotely(fromFailure(message));
    }
  }

  /** The other end could not read a call, or the reason for cancelling it. */
  notRead(id: number, failure: Failure): void {
    const call = this.waiting.get(id);
    const advice = failure.code === 'UNKNOWN_CLASS' ? this.unknownClassAdvice : '';
    call?.onNotRead?.(call);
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
    for (const call of this.waiting.entries()) call.failQuietly(this.closedError());
  }

  /** The handler did not wait for a use of a callback, so it has not heard that this end could not read it. */
  private missedUse(call: Call): CablegramError {
    const cause = [...this.unreadable.values()].at(-1);
    const text = `The arguments for a callback of ${call.name} could not be read. ${cause?.message ?? ''}`;
    return new CablegramError(cause?.code ?? 'MALFORMED', text.trim(), { cause });
  }

  private closedError(): CablegramError {
    return closedError(this.endedBy, this.sender.channel.closeReason);
  }

  private write(call: Call, message: CallMessage): Promise<CablegramError | undefined> | undefined {
    const { sender } = this;
    const sending = sender.send(message, call.id, call.transfer, call);
    call.isWritten = sender.tookLast;
    return sending;
  }

  /** Until the other end has greeted, live arguments are listed where possible, since every end from 1.1 on takes that. */
  private writeLive(call: Call, live: LiveArguments): Promise<CablegramError | undefined> | undefined {
    const { message } = call;
    const { peerRevision } = this.sender;
    if (live.places.length > 0 && !(this.writesReferences && peerRevision >= CALLS_REVISION)) {
      live.rewrite = this.writesReferences && peerRevision === 0 ? 'possible' : undefined;
      const sending = this.write(call, withPlacesListed(message, live));
      const isWritten = (live.rewrite as LiveArguments['rewrite']) !== 'needed';
      live.rewrite = undefined;
      if (isWritten) return sending;
      live.listed = [];
    }
    return this.write(call, { ...message, args: withStreamsMarked(message.args, live) });
  }

  private async watch(sending: Promise<CablegramError | undefined>, id: number): Promise<void> {
    const refusal = await sending;
    if (refusal?.code === 'CLOSED') this.waiting.get(id)?.failQuietly(refusal);
    else if (refusal) this.waiting.get(id)?.fail(refusal);
  }
}
