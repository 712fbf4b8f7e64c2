import { CALLS_REVISION, CALLS_VERSION, type Failure, LIVE_REVISION, type Message } from '../../protocol/calls.ts';
import { CablegramError } from '../../protocol/errors.ts';
import type { FramedChannel } from '../channel/channel.ts';
import { DONE, ignore } from '../channel/promises.ts';
import type { Channel } from '../channel/types.ts';
import type { ExportTable, PassingCall } from './exports.ts';
import { stubsIn } from './search.ts';

/** What a message is about: our call by its number, the other end's by the negative of its number, or `CONTROL`. */
export type CallRef = number;
export const CONTROL: CallRef = 0;

/** Bounds the log against a peer that never reports what it has read. */
const MAX_UNREAD = 2 ** 23;
/** The log counts toward a server's memory, in steps of this many entries. */
const CHARGE_STEP = 4096;
const ENTRY_BYTES = 8;
const TRANSFER = { transfer: true };

interface Wait {
  readonly sending: Promise<void>;
  readonly outcome: Promise<CablegramError | undefined>;
  count: number;
}

/** What the library's own channels have, and a user's wrapper around one may lack. */
export type CallChannel = Channel &
  Partial<Pick<FramedChannel, 'sentBytes' | 'readBytes' | 'hold' | 'userCodec' | 'own' | 'settings'>>;

/** A codec that the calls have no hooks in takes a stub for a value of the user's, and advises a definition. */
function blameWrapper(cause: CablegramError): never {
  if (cause?.code !== 'UNKNOWN_CLASS' && cause?.code !== 'UNSUPPORTED_VALUE') throw cause;
  const why = 'rpc was given a wrapper around a channel, or a channel or a codec of cablegram 1.1 or earlier';
  const advice = 'give it the channel itself, and use middleware or onTraffic to watch the calls';
  throw new CablegramError('UNSUPPORTED_VALUE', `Cannot send a remote object: ${why}; ${advice}`, { cause });
}

/**
 * Sends the messages of both directions of calls. A reader that cannot decode a message knows only its sequence number,
 * so the ref of each is logged until the other end has read it.
 */
export class MessageSender {
  /** The channel has closed. */
  ended = false;
  /** This end has made a call. */
  hasCalled = false;
  /** The revision of the protocol that this end greets with. */
  revision = CALLS_REVISION;
  /** That of the other end, or 0 until it has greeted. */
  peerRevision = 0;
  /** The messages that are waiting for room on the channel. Items do not count: each stream waits for its own. */
  unsent = 0;
  /** What `send` returns for a message that was taken and only waits for room. It needs no watching. */
  room: Promise<CablegramError | undefined> | undefined;
  /** Whether the channel took the message of the last `send`. Why it did not is known only later. */
  tookLast = false;
  /** Told when `unsent` has fallen. */
  onRoom: () => void = ignore;
  readonly channel: CallChannel;
  private lastWait: Wait | undefined;

  /** The sequence number of this end's greeting, which goes before its first message. */
  private greeting: number | undefined;
  /** The entries of the log that have been charged to the channel. */
  private charged = 0;
  private log: (CallRef | undefined)[] = [];
  /** The sequence number of the log's first entry. */
  private first: number;

  constructor(
    channel: Channel,
    private readonly exports: ExportTable,
  ) {
    this.channel = channel;
    this.first = channel.sent + 1;
  }

  /** The other end takes callbacks and streams as arguments, and counts a stream's bytes. */
  get peerTakesLive(): boolean {
    return this.peerRevision >= LIVE_REVISION;
  }

  /**
   * Returns nothing if the message was taken and there is room for more. Otherwise the promise resolves when there is,
   * or with the reason for refusing this message alone; the end of the channel is left to those who watch `closed`.
   * `call` is the call whose arguments the message holds.
   */
  send(
    message: Message,
    ref: CallRef,
    transfer = false,
    call?: PassingCall,
  ): Promise<CablegramError | undefined> | undefined {
    const { channel, exports } = this;
    this.greet();
    let at = channel.sent + 1 - this.first;
    // A getter or hook may send messages of its own meanwhile.
    const { call: outerCall, made: outerMade } = exports;
    exports.call = call;
    exports.made = undefined;
    const sending = transfer ? channel.send(message, TRANSFER) : channel.send(message);
    const { made } = exports;
    exports.call = outerCall;
    exports.made = outerMade;
    const log = this.log;
    while (at < log.length && log[at] !== undefined) at++;
    this.tookLast = at + this.first <= channel.sent;
    if (this.tookLast) log[at] = ref;
    if (made !== undefined) exports.sent(made, at + this.first, sending);
    if (at >= this.charged + CHARGE_STEP) this.charge();
    if (sending === DONE) return undefined;
    const hasStrayStub = !this.tookLast && this.revision < CALLS_REVISION && stubsIn(message).length > 0;
    return this.waitFor(hasStrayStub ? sending.catch(blameWrapper) : sending, 'item' in message ? 0 : 1);
  }

  /** Lets go of the remote objects in an outcome that may never be sent. Those that something holds live on. */
  abandon(value: unknown): void {
    for (const stub of stubsIn(value, this.channel.userCodec)) this.exports.abandon(stub);
  }

  /** Sends the greeting, unless that has been done. */
  greet(): void {
    if (this.greeting !== undefined) return;
    this.greeting = this.channel.sent + 1;
    this.sendControl({ rpc: CALLS_VERSION, revision: this.revision });
  }

  flush(): void {
    this.channel.flush?.();
  }

  /** Sends a message that holds none of the user's values. If even that is refused, calls cannot go on. */
  sendControl(message: Message): void {
    const sending = this.send(message, CONTROL);
    if (sending === this.room) return;
    sending?.then((refusal) => {
      if (refusal && refusal.code !== 'CLOSED') this.abort(refusal);
    });
  }

  /** As `sendControl`, leaving out the failure's text if that is over the other end's limit. */
  sendFailure(head: { fail: number; unpacking?: true } | { unreadable: number }, failure: Failure): void {
    this.greet();
    const { sent } = this.channel;
    this.send({ ...head, ...failure }, CONTROL);
    // At once, because an `unreadable` must come before the `read` that lets the other end forget the message.
    if (this.channel.sent === sent) this.sendControl({ ...head, code: failure.code });
  }

  /** Gives a message's ref once, so that one complaint is answered once. `undefined` if it was not sent from here. */
  takeRef(sequence: number): CallRef | undefined {
    const ref = this.log[sequence - this.first];
    if (ref !== undefined) this.log[sequence - this.first] = undefined;
    return ref;
  }

  /** The other end has read this many messages, counting from the greeting. */
  forget(read: number): void {
    if (this.greeting === undefined) return;
    const count = Math.min(this.greeting + read, this.channel.sent + 1) - this.first;
    // Waiting for half keeps the cost of copying linear.
    if (2 * count < this.log.length) return;
    this.log = this.log.slice(count);
    this.first += count;
    if (this.charged > 0) this.charge();
  }

  abort(error: unknown): void {
    this.channel.abort(error);
  }

  end(): void {
    this.ended = true;
    this.log = [];
    this.charge();
  }

  private charge(): void {
    const { length } = this.log;
    const change = length - (length % CHARGE_STEP) - this.charged;
    this.charged += change;
    if (change !== 0) this.channel.hold?.(change * ENTRY_BYTES);
    if (length > MAX_UNREAD)
      this.abort(new CablegramError('LIMIT', `The other end has left ${length} messages unread`));
  }

  /** A channel gives one promise to all who wait for room. They share one wait here too, or each would hold memory. */
  private waitFor(sending: Promise<void>, count: number): Promise<CablegramError | undefined> {
    let wait = this.lastWait;
    if (wait?.sending === sending) {
      this.room = wait.outcome;
    } else {
      const settled = (refusal?: CablegramError): CablegramError | undefined => {
        this.unsent -= made.count;
        this.onRoom();
        return this.ended ? undefined : refusal;
      };
      // A channel that ends rejects its sends just before it resolves `closed`.
      const outcome = sending.then(
        () => settled(),
        (refusal) => DONE.then(() => settled(refusal)),
      );
      const made: Wait = { sending, outcome, count: 0 };
      wait = this.lastWait = made;
    }
    wait.count += count;
    this.unsent += count;
    return wait.outcome;
  }
}
