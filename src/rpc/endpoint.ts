import {
  asTooNew,
  CALLS_REVISION,
  CALLS_VERSION,
  fromFailure,
  kindOf,
  type Messages,
  REPORT_EVERY,
  toFailure,
} from '../../protocol/calls.ts';
import { CablegramError } from '../../protocol/errors.ts';
import { DONE } from '../channel/promises.ts';
import type { Channel } from '../channel/types.ts';
import { Callee, type CalleeSettings } from './callee.ts';
import { Caller } from './caller.ts';
import { CallLimiter } from './limiter.ts';
import { type CallChannel, CONTROL, MessageSender } from './sender.ts';

export interface EndpointSettings extends CalleeSettings {
  timeout?: number;
  maxCalls: number;
}

/** One end: reads the channel, and hands each message to the half that it is for. */
export class Endpoint {
  readonly caller: Caller;
  protected readonly callee: Callee;
  private readonly limiter: CallLimiter;
  protected readonly sender: MessageSender;
  private greeted = false;
  /** The messages read, counting from the other end's greeting. */
  private read = 0;
  private readBytes = 0;
  private lastSize = 0;
  private stopListening!: () => void;
  /** Set while the channel's reading waits for the last call. */
  private held: Promise<void> | undefined;

  constructor(channel: Channel, settings: EndpointSettings) {
    this.sender = new MessageSender(channel);
    this.limiter = new CallLimiter(this.sender, settings.maxCalls);
    this.caller = new Caller(this.sender, settings.timeout);
    this.callee = new Callee(this.caller, this.limiter, settings);
    // A user's wrapper may be frozen, and an assignment would throw.
    (channel as CallChannel).own?.({ name: 'calls', isBusy: () => this.callee.running > 0 });
    Reflect.set(channel, 'readerFlushes', true);
    this.listen();
    channel.closed.then((error) => this.end(error)).then(() => this.stopListening());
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

  private receive(message: unknown): Promise<void> | undefined {
    try {
      this.lastSize = this.measure();
      this.count();
      return this.dispatch(kindOf(message), message);
    } catch (error) {
      this.sender.abort(error);
      return undefined;
    }
  }

  protected dispatch(kind: keyof Messages | undefined, message: unknown): Promise<void> | undefined {
    const { caller } = this;
    switch (kind) {
      case 'call':
        this.held = this.callee.accept(message as Messages['call'])?.catch((error) => this.sender.abort(error));
        return this.held;
      case 'return':
        caller.returned(message as Messages['return']);
        break;
      case 'item':
        this.held = caller.item(message as Messages['item'], this.lastSize);
        return this.held;
      case 'throw':
        caller.threw(message as Messages['throw']);
        break;
      case 'stream':
        caller.waiting.get((message as Messages['stream']).stream)?.beginStream();
        break;
      case 'report':
        caller.waiting.get((message as Messages['report']).report)?.report();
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

  private greet({ rpc: version, revision }: Messages['rpc']): void {
    this.sender.peerIsCurrent = typeof revision === 'number' && revision >= CALLS_REVISION;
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
    const tooNew = this.sender.peerIsCurrent ? undefined : asTooNew(message);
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

  protected async end(error: CablegramError | undefined): Promise<void> {
    await this.drained();
    this.caller.end(error);
    this.callee.end(error);
  }

  /** Once the channel has closed: resolves when its last message has been read. */
  protected async drained(): Promise<void> {
    this.sender.end();
    this.limiter.wake();
    for (const call of this.caller.waiting.entries()) call.release();
    // Answers may be behind a call that is waiting. The channel delivers them as soon as that is let go.
    for (let held: unknown = null; held !== this.held; await held) held = this.held;
  }
}
