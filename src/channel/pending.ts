import { writeEarly } from '../../protocol/control.ts';
import { CablegramError } from '../../protocol/errors.ts';
import { headerSize, Kind, MAX_EARLY_BYTES, writeHeader } from '../../protocol/frames.ts';
import type { MessageCodec, MessageSink, WaitingMessage } from '../codec/messages.ts';
import { type Limits, overLimit } from '../core/limits.ts';
import type { Exporter } from '../values/exports.ts';
import type { Carrier } from './carrier.ts';
import { NO_BYTES, type Outbox } from './outbox.ts';
import { deferred, quiet } from './promises.ts';
import type { SharedMessage } from './shared-message.ts';

/** Only `maxQueuedBytes` bounds a message until the other end has spoken. */
export const NO_LIMITS: Limits = { maxBytes: Infinity, maxObjects: Infinity };

/** Gives a message's blocks in memory that stays as it is until they have left. */
export type KeepBlocks = (blocks: readonly Uint8Array[], leavesAtOnce: boolean) => readonly Uint8Array[];
export const borrowBlocks: KeepBlocks = (blocks) => blocks;
export const copyBlocks: KeepBlocks = (blocks) => blocks.map((block) => new Uint8Array(block));

export function limitError(size: number, objects: number, limits: Limits): CablegramError | undefined {
  const over = size > limits.maxBytes ? 'maxBytes' : objects > limits.maxObjects ? 'maxObjects' : undefined;
  return over && overLimit(over, limits[over]);
}

/** A message up to this size may be packed behind another, */
const SMALL_BYTES = 2048;
/** until there is this much. */
const PACK_BYTES = 64 * 1024;
/** What a message that waits by itself is reckoned to cost, besides its bytes. */
const MESSAGE_BYTES = 768;

/** Small messages that nobody waits for any longer, each as two bytes of length and its body. */
class Pack {
  /** The size of the largest. */
  largest = 0;
  private bytes = NO_BYTES;
  private end = 0;

  get isFull(): boolean {
    return this.end + 2 + SMALL_BYTES > PACK_BYTES;
  }

  add(body: Uint8Array): void {
    const start = this.end + 2;
    this.end = start + body.length;
    if (this.end > this.bytes.length) {
      const grown = new Uint8Array(Math.min(2 * this.end, PACK_BYTES));
      grown.set(this.bytes);
      this.bytes = grown;
    }
    this.bytes[start - 2] = body.length;
    this.bytes[start - 1] = body.length >> 8;
    this.bytes.set(body, start);
    this.largest = Math.max(this.largest, body.length);
  }

  *bodies(): Generator<Uint8Array> {
    const { bytes } = this;
    for (let at = 0; at < this.end; ) {
      const start = at + 2;
      at = start + bytes[at] + (bytes[at + 1] << 8);
      yield bytes.subarray(start, at);
    }
  }
}

/** One message, and the sink that it is written to. */
class PendingMessage implements MessageSink {
  bytes = NO_BYTES;
  blocks: readonly Uint8Array[] = [];
  attachments: readonly unknown[] | undefined;
  /** Kept beside attachments, to be encoded again for an end that cannot take them. */
  value: unknown;
  size = 0;
  objects = 0;
  state: 'reading' | 'encoded' | 'written' | 'failed' = 'encoded';
  failure: unknown;
  /** Its `send` has resolved, and can no longer be rejected. */
  promised = false;
  /** The messages that come straight after it. They count in its `size`, and `objects` is the most that any has. */
  pack: Pack | undefined;
  next: PendingMessage | undefined;
  readonly sender = deferred();

  constructor(
    private readonly owner: PendingMessages,
    public keep: KeepBlocks,
    public sharesMemory: boolean,
  ) {}

  get isSmall(): boolean {
    const isEncoded = this.state === 'encoded' || this.state === 'written';
    return isEncoded && this.bytes.length <= SMALL_BYTES && this.blocks.length === 0 && !this.attachments;
  }

  /** Takes the next message in, if neither needs to be told apart any longer. Otherwise many would take far more than their bytes. */
  absorb(next: PendingMessage): boolean {
    const areAlike = this.promised && next.promised && this.state === next.state && this.isSmall && next.isSmall;
    if (!areAlike || this.pack?.isFull) return false;
    this.pack ??= new Pack();
    this.pack.add(next.bytes);
    this.size += next.size;
    this.objects = Math.max(this.objects, next.objects);
    return true;
  }

  reserve(length: number, blocks: readonly Uint8Array[], attachments?: readonly unknown[]): number {
    const size = blocks.reduce((sum, block) => sum + block.length, length);
    this.owner.resize(this, size);
    this.bytes = new Uint8Array(length);
    this.blocks = this.keep(blocks, false);
    this.attachments = attachments;
    return 0;
  }
}

export interface PendingEvents {
  /** A Blob has been read, so `release` may have more to do. */
  pendingReady(): void;
  /** One message is refused. */
  refuse(rejection: Promise<void>, error: unknown): unknown;
}

/**
 * Messages that cannot go to the outbox yet: the other end's limits are not known, or a Blob is being read for this or an
 * earlier one. Each is encoded on its own, so that one which fails can be left out, and its `send` stays pending so that it
 * can be told. On a trusted link, and on a subchannel, the first small ones leave before the greeting, and the other end leaves them out.
 */
export class PendingMessages {
  /** The bytes that have not left. */
  bytes = 0;

  private first: PendingMessage | undefined;
  private last: PendingMessage | undefined;
  private count = 0;
  private writtenBytes = 0;
  private waitsForGreeting = true;

  constructor(
    private readonly codec: MessageCodec,
    private readonly outbox: Outbox,
    private readonly events: PendingEvents,
    /** Given while messages may still leave early. */
    private earlyCarrier: Carrier | undefined,
  ) {}

  get isEmpty(): boolean {
    return this.first === undefined;
  }

  /** The memory that it takes. */
  get weight(): number {
    return this.bytes + MESSAGE_BYTES * this.count;
  }

  /** True if each message has left early. */
  get isAllWritten(): boolean {
    return this.first === undefined || this.last?.state === 'written';
  }

  add(value: unknown, keep: KeepBlocks, limits: Limits, exporter?: Exporter): Promise<void> {
    const message = new PendingMessage(this, keep, this.outbox.sharesMemory);
    this.encode(message, value, limits, exporter);
    if (message.attachments) message.value = value;
    return this.append(message);
  }

  /** A message that a group has encoded. */
  addEncoded(shared: SharedMessage): Promise<void> {
    const message = new PendingMessage(this, copyBlocks, false);
    shared.copyTo(message);
    message.objects = shared.objects;
    // A group does not wait for room.
    return this.append(message, message.isSmall);
  }

  addWithBlobs({ bytes, ready }: WaitingMessage): Promise<void> {
    const message = new PendingMessage(this, borrowBlocks, false);
    message.state = 'reading';
    quiet(ready);
    this.resize(message, bytes);
    ready
      .then((value) => {
        this.encode(message, value, NO_LIMITS);
        message.state = 'encoded';
      })
      .catch((failure) => {
        message.state = 'failed';
        message.failure = failure;
      })
      .then(() => this.events.pendingReady());
    return this.append(message);
  }

  resize(message: PendingMessage, size: number): void {
    this.outbox.checkQueued(this.bytes + size - message.size);
    this.bytes += size - message.size;
    this.outbox.accepted += size - message.size;
    message.size = size;
  }

  /** The other end is slow to appear, and may be waiting for this one: from now on `send` resolves while there is room. */
  stopWaiting(): void {
    if (!this.waitsForGreeting) return;
    this.waitsForGreeting = false;
    let total = 0;
    for (let message = this.first; message; message = message.next) {
      total += message.size;
      this.promise(message, total);
    }
  }

  /** Moves the messages that are ready to the outbox. Throws if one is too large and it is too late to tell its sender. */
  release(limits: Limits): void {
    const { outbox } = this;
    this.earlyCarrier = undefined;
    this.waitsForGreeting = true;
    for (let message = this.first; message && message.state !== 'reading'; message = this.first) {
      if (message.attachments && !outbox.sharesMemory) this.encodeUnshared(message);
      const { bytes, blocks, attachments, objects, sender, state, pack } = message;
      const size = pack ? Math.max(bytes.length, pack.largest) : message.size;
      const failure = state === 'failed' ? message.failure : limitError(size, objects, limits);
      if (failure && message.promised) {
        const what = 'A message sent before the other end opened is over its limit';
        throw new CablegramError('LIMIT', `${what}. ${(failure as Error).message}`);
      }
      this.first = message.next;
      this.count--;
      if (state !== 'written') this.resize(message, 0);
      if (failure) {
        this.events.refuse(sender.promise, failure);
        sender.reject(failure);
        if (state !== 'written') outbox.place(Kind.Skip, 0, []);
      } else if (state === 'written') {
        sender.resolve();
      } else {
        const at = outbox.place(Kind.Message, bytes.length, blocks, attachments, sender);
        outbox.bytes.set(bytes, at);
        for (const body of pack?.bodies() ?? []) {
          const start = outbox.place(Kind.Message, body.length, []);
          outbox.bytes.set(body, start);
        }
      }
    }
  }

  end(error: CablegramError): void {
    for (let message = this.first; message; message = message.next) {
      quiet(message.sender.promise);
      message.sender.reject(error);
    }
    this.first = this.last = undefined;
    this.count = 0;
  }

  private encode(message: PendingMessage, value: unknown, limits: Limits, exporter?: Exporter): void {
    this.codec.writeAlone(value, limits, message, exporter);
    message.objects = this.codec.objectsWritten;
  }

  private encodeUnshared(message: PendingMessage): void {
    message.sharesMemory = false;
    message.keep = copyBlocks;
    try {
      if (message.value === undefined) throw new CablegramError('REFUSED', 'The other end cannot share memory');
      this.encode(message, message.value, NO_LIMITS);
    } catch (failure) {
      message.state = 'failed';
      message.failure = failure;
    }
  }

  private append(message: PendingMessage, ignoresRoom = false): Promise<void> {
    const before = this.first && this.last;
    if (before) before.next = message;
    else this.first = message;
    this.last = message;
    this.count++;
    this.writeAhead(message);
    if (this.waitsForGreeting) return message.sender.promise;
    this.promise(message, ignoresRoom ? 0 : this.bytes);
    // The write may have run the other end, and so anything.
    if (this.last === message && before?.absorb(message)) {
      before.next = undefined;
      this.last = before;
      this.count--;
    }
    return message.sender.promise;
  }

  private writeAhead(message: PendingMessage): void {
    const size = headerSize(message.size) + message.size;
    const isPlain = message.state === 'encoded' && message.blocks.length === 0 && !message.attachments;
    if (!isPlain || this.writtenBytes + size > MAX_EARLY_BYTES) this.earlyCarrier = undefined;
    if (this.earlyCarrier === undefined) return;
    const announcement = writeEarly(message.objects);
    if (!this.earlyCarrier.takesEarly(announcement.length + size)) {
      this.earlyCarrier = undefined;
      return;
    }
    const frames = new Uint8Array(announcement.length + size);
    frames.set(announcement);
    frames.set(message.bytes, writeHeader(frames, announcement.length, Kind.Message, message.size));
    message.state = 'written';
    this.bytes -= message.size;
    this.writtenBytes += size;
    this.earlyCarrier.transmit([frames], this.outbox.countWritten(size));
  }

  private promise(message: PendingMessage, waiting: number): void {
    const isBorrowing = message.keep === borrowBlocks && message.blocks.length > 0;
    const mayFail = message.state === 'reading' || message.state === 'failed';
    if (isBorrowing || mayFail || waiting >= this.outbox.highWaterMark) return;
    message.promised = true;
    message.sender.resolve();
  }
}
