import { CablegramError } from '../../protocol/errors.ts';
import type { MessageCodec, WaitingMessage } from '../codec/messages.ts';
import { LOCAL_LIMITS } from '../core/limits.ts';
import { checkOptions } from '../core/options.ts';
import { Batcher, type BurstRule } from './batcher.ts';
import { FramedChannel } from './channel.ts';
import { clock } from './clock.ts';
import { Latest } from './latest.ts';
import { amountOption, badOption } from './options.ts';
import { quiet } from './promises.ts';
import { SharedMessage } from './shared-message.ts';
import { releaseSlab, Slicer } from './slabs.ts';
import type { Channel } from './types.ts';

/** The options of a `Group`. */
export interface GroupOptions {
  /** A member is slow when more than this many bytes are waiting to leave for it. Default 32 MiB. */
  maxQueuedBytes?: number;
  /**
   * What becomes of a slow member. With `'close'`, the default, its channel ends with `LIMIT` and it is told why. With
   * `'skip'`, it misses messages until it has caught up.
   */
  slow?: 'close' | 'skip';
}

/** The members for which a message is encoded alike. */
interface Encoding {
  readonly key: readonly unknown[];
  readonly codec: MessageCodec;
  readonly sharesMemory: boolean;
  readonly slicer: Slicer;
  members: number;
}

interface Member<Out> {
  readonly channel: Channel<Out, unknown>;
  /** Absent for a channel that this copy of the library did not make, which encodes for itself. */
  readonly encoding: Encoding | undefined;
  isSkipped: boolean;
  /** Given with `slow: 'latest'`. */
  latest: Latest<Out> | undefined;
}

/** Each write is one for every member, so a group joins them sooner than a channel does. */
const BURSTS: BurstRule = { evidentAfter: 1, expectedAfter: 0, steadyMs: Infinity };
/** A skipped member has caught up when this part of `maxQueuedBytes` is left. */
const CAUGHT_UP = 1 / 16;

/** The groups of each channel. It is watched once, however often it joins and leaves. */
let memberships: WeakMap<object, { delete(channel: never): unknown }[]> | undefined;

/**
 * Broadcasts to a set of channels, such as the clients in a chat room. A message is serialized once for all of them, a
 * slow member never holds up the others, and a channel that ends leaves by itself.
 *
 * @example
 * ```ts
 * const room = new Group<string>();
 * await listen({ port: 8080 }, (client) => {
 *   room.add(client);
 *   client.onMessage((text) => room.send(String(text), { except: client }));
 * });
 * ```
 */
export class Group<Out = unknown> implements Iterable<Channel<Out, unknown>> {
  /** @internal Each is given every message of `send`, for the members on other machines. */
  readonly forwarders = new Set<(message: Out) => void>();

  private readonly members = new Map<Channel<Out, unknown>, Member<Out>>();
  private encodings: Encoding[] = [];
  private readonly batcher = new Batcher(BURSTS);
  private readonly maxQueuedBytes: number;
  private readonly slow: 'close' | 'skip' | 'latest';

  /**
   * Makes an empty group. With `slow: 'latest'`, a slow member misses messages and is then given the newest. What it has
   * not read counts toward `maxQueuedBytes`, whose default is then 1 MiB. It is also slow when its program reads a quarter
   * of a second late.
   */
  constructor(options: Omit<GroupOptions, 'slow'> & { slow?: 'close' | 'skip' | 'latest' });
  /** Makes an empty group. */
  constructor(options?: GroupOptions);
  constructor(options?: Omit<GroupOptions, 'slow'> & { slow?: 'close' | 'skip' | 'latest' }) {
    checkOptions(options, ['maxQueuedBytes', 'slow'], 'Group');
    const { maxQueuedBytes, slow = 'close' } = options ?? {};
    if (!['close', 'skip', 'latest'].includes(slow)) throw badOption('slow', "'close', 'skip' or 'latest'");
    this.maxQueuedBytes = amountOption(maxQueuedBytes, 'maxQueuedBytes', (slow === 'latest' ? 1 : 32) * 2 ** 20, 1);
    this.slow = slow;
  }

  /** The number of members. */
  get size(): number {
    return this.members.size;
  }

  /**
   * Adds a channel, unless it is a member already. It may be in other groups too, and may still send by itself. A channel
   * that carries calls cannot be sent to: add a subchannel of it.
   */
  add(channel: Channel<Out, unknown>): this {
    if (typeof channel?.send !== 'function' || !channel.closed) throw badOption("A group's member", 'a channel');
    if (this.members.has(channel)) return this;
    const encoding = channel instanceof FramedChannel ? this.encodingFor(channel) : undefined;
    if (encoding) encoding.members++;
    const member: Member<Out> = { channel, encoding, isSkipped: false, latest: undefined };
    if (this.slow === 'latest') {
      member.latest = new Latest(channel, this.maxQueuedBytes, (message, encoded) =>
        this.deliver(member, message, encoded),
      );
    }
    this.members.set(channel, member);
    joinUntilClosed(this, channel);
    return this;
  }

  /** Removes a channel, and leaves it open. Returns false if it was no member. */
  delete(channel: Channel<Out, unknown>): boolean {
    const member = this.members.get(channel);
    if (member === undefined) return false;
    this.members.delete(channel);
    const groups = memberships?.get(channel);
    groups?.splice(groups.indexOf(this), 1);
    const { encoding } = member;
    if (encoding && --encoding.members === 0) this.encodings = this.encodings.filter((each) => each !== encoding);
    member.latest?.release();
    channel.flush?.();
    return true;
  }

  /** Whether a channel is a member. */
  has(channel: Channel<Out, unknown>): boolean {
    return this.members.has(channel);
  }

  /** The members, in the order in which they were added. */
  [Symbol.iterator](): Iterator<Channel<Out, unknown>> {
    return this.members.keys();
  }

  /**
   * Sends a message to every member, in order with what each sends by itself. It never waits. If the message cannot be
   * serialized it throws, and nobody gets it.
   */
  send(
    message: Out,
    options?: {
      /** The member or members to leave out, such as the one that the message came from. */
      except?: Channel<Out, unknown> | Iterable<Channel<Out, unknown>>;
    },
  ): void {
    checkOptions(options, ['except'], 'send');
    const except = options?.except;
    const isOne = except === undefined || typeof (except as Channel)?.send === 'function';
    if (!isOne && !(Symbol.iterator in Object(except) && typeof except === 'object')) {
      throw badOption('except', 'a channel, or a list of channels');
    }
    // A group has `send` too.
    const many = isOne && !(except instanceof Group) ? undefined : new Set(except as Iterable<unknown>);
    this.broadcast(message, except, many, this.forwarders);
  }

  /** @internal Sends to the members alone. */
  sendLocal(message: Out): void {
    this.broadcast(message);
  }

  /** Writes the last messages of a burst, which would wait for the end of the turn. */
  flush(): void {
    for (const channel of this.members.keys()) channel.flush?.();
  }

  private encodingFor(channel: FramedChannel): Encoding {
    const { settings, sharesMemory } = channel;
    const key = [settings.codec, settings.format, sharesMemory];
    let encoding = this.encodings.find((each) => each.key.every((part, i) => part === key[i]));
    if (encoding === undefined) {
      encoding = { key, codec: settings.openCodec(), sharesMemory, slicer: new Slicer(), members: 0 };
      this.encodings = [...this.encodings, encoding];
    }
    return encoding;
  }

  private broadcast(
    message: Out,
    one?: unknown,
    many?: Set<unknown>,
    forwarders?: Iterable<(message: Out) => void>,
  ): void {
    const { encodings } = this;
    const encoded: (SharedMessage | WaitingMessage)[] = [];
    const start = clock.read();
    for (const { channel } of this.members.values()) {
      const owner = (channel as Partial<FramedChannel>).owner;
      if (owner === undefined || channel === one || many?.has(channel)) continue;
      const advice = "add subchannel(channel, 'name') to the group instead";
      throw new CablegramError(
        'BAD_OPTION',
        `A member of this group carries ${owner.name}, and takes no other message; ${advice}`,
      );
    }
    try {
      for (const encoding of encodings) encoded.push(encode(message, encoding));
      if (forwarders) for (const forward of forwarders) forward(message);
      for (const member of this.members.values()) {
        if (member.channel === one || many?.has(member.channel)) continue;
        const own = encoded[encodings.indexOf(member.encoding as Encoding)];
        if (member.latest) member.latest.offer(message, own);
        else if (!this.isSlow(member)) this.deliver(member, message, own);
      }
      Batcher.disregard(clock.read() - start);
    } finally {
      for (const each of encoded) if (each instanceof SharedMessage) releaseSlab(each.slab);
    }
    this.batcher.sent(this);
  }

  private isSlow(member: Member<Out>): boolean {
    const { channel } = member;
    const most = member.isSkipped ? CAUGHT_UP * this.maxQueuedBytes : this.maxQueuedBytes;
    if (channel.queuedBytes > most) channel.flush();
    member.isSkipped = channel.queuedBytes > most;
    if (member.isSkipped && this.slow === 'close') {
      const message = `Too slow: more than ${most} bytes were waiting to be sent to this member of a group`;
      this.drop(channel, new CablegramError('LIMIT', message));
    }
    return member.isSkipped;
  }

  private deliver({ channel }: Member<Out>, message: Out, encoded: SharedMessage | WaitingMessage | undefined): void {
    try {
      const sending = encoded ? (channel as FramedChannel<Out>).sendEncoded(encoded, message) : channel.send(message);
      sending?.catch((error) => this.missed(channel, error));
    } catch (error) {
      this.missed(channel, error as CablegramError);
    }
  }

  /** A member that cannot be given a message, such as one over its limits, is treated as a slow one. */
  private missed(channel: Channel<Out, unknown>, error: CablegramError): void {
    if (error?.code !== 'CLOSED' && this.slow === 'close') this.drop(channel, error);
  }

  private drop(channel: Channel<Out, unknown>, error: CablegramError): void {
    if (channel instanceof FramedChannel) channel.expel(error);
    else channel.abort(error);
    this.delete(channel);
  }
}

function encode(message: unknown, { codec, slicer, sharesMemory }: Encoding): SharedMessage | WaitingMessage {
  const shared = new SharedMessage(slicer, sharesMemory);
  try {
    codec.writeAlone(message, LOCAL_LIMITS, shared);
  } catch (error) {
    const withBlobs = codec.defer(message, error, LOCAL_LIMITS);
    if (withBlobs === undefined) throw error;
    quiet(withBlobs.ready);
    return withBlobs;
  }
  shared.objects = codec.objectsWritten;
  return shared;
}

function joinUntilClosed<Out>(group: Group<Out>, channel: Channel<Out, unknown>): void {
  memberships ??= new WeakMap();
  const joined = memberships.get(channel);
  if (joined) {
    joined.push(group);
    return;
  }
  const groups = [group];
  memberships.set(channel, groups);
  channel.closed.then(() => {
    memberships?.delete(channel);
    for (const each of groups) each.delete(channel);
  });
}
