import { CablegramError } from '../../protocol/errors.ts';
import { Kind } from '../../protocol/frames.ts';
import type { MessageCodec, MessageSink } from '../codec/messages.ts';
import { type Limits, overLimit } from '../core/limits.ts';
import type { ChannelSettings } from './options.ts';
import type { Outbox } from './outbox.ts';
import { deferred, quiet } from './promises.ts';

/** Only `maxQueuedBytes` bounds a message until the other end has spoken. */
const NO_LIMITS: Limits = { maxBytes: Infinity, maxObjects: Infinity };

const NO_BYTES = new Uint8Array(0);

/** One message, and the sink that it is written to. */
class EarlyMessage implements MessageSink {
  bytes = NO_BYTES;
  blocks: readonly Uint8Array[] = [];
  size = 0;
  objects = 0;
  /** Its `send` has resolved, and can no longer be rejected. */
  promised = false;
  readonly sender = deferred();

  constructor(
    readonly borrow: boolean,
    readonly claim: (size: number) => void,
  ) {}

  reserve(length: number, blocks: readonly Uint8Array[]): number {
    this.size = blocks.reduce((sum, block) => sum + block.length, length);
    this.claim(this.size);
    this.bytes = new Uint8Array(length);
    this.blocks = this.borrow || blocks.length === 0 ? blocks : blocks.map((block) => new Uint8Array(block));
    return 0;
  }
}

/**
 * Messages sent before the other end's limits are known. Each is encoded on its own, so that one which turns out to be
 * too large can be left out, and its `send` stays pending so that it can be told.
 */
export class EarlyMessages {
  private readonly codec: MessageCodec;
  private readonly settings: ChannelSettings;
  private readonly outbox: Outbox;
  private messages: EarlyMessage[] = [];
  private bytes = 0;
  private waitsForGreeting = true;
  private readonly claim = (size: number): void => this.outbox.checkQueued(this.bytes + size);

  constructor(codec: MessageCodec, settings: ChannelSettings, outbox: Outbox) {
    this.codec = codec;
    this.settings = settings;
    this.outbox = outbox;
  }

  add(message: unknown, borrow: boolean): Promise<void> {
    const early = new EarlyMessage(borrow, this.claim);
    this.codec.writeAlone(message, NO_LIMITS, early);
    early.objects = this.codec.objectsWritten;
    this.messages.push(early);
    this.bytes += early.size;
    if (!this.waitsForGreeting) this.promise(early, this.bytes);
    return early.sender.promise;
  }

  /** The other end is slow to appear, and may be waiting for this one: from now on `send` resolves while there is room. */
  stopWaiting(): void {
    this.waitsForGreeting = false;
    let total = 0;
    for (const early of this.messages) {
      total += early.size;
      this.promise(early, total);
    }
  }

  /** Moves the messages to the outbox. Throws if one is too large and it is too late to tell its sender. */
  release(limits: Limits, refuse: (promise: Promise<void>, error: CablegramError) => void): void {
    const outbox = this.outbox;
    for (const { bytes, blocks, size, objects, sender, promised } of this.messages) {
      const over = size > limits.maxBytes ? 'maxBytes' : objects > limits.maxObjects ? 'maxObjects' : undefined;
      if (over) {
        const error = overLimit(over, limits[over]);
        if (promised) {
          const what = 'A message sent before the other end opened is over its limit';
          throw new CablegramError('LIMIT', `${what}. ${error.message}`);
        }
        refuse(sender.promise, error);
        sender.reject(error);
        outbox.place(Kind.Skip, 0, []);
      } else {
        const at = outbox.place(Kind.Message, bytes.length, blocks, sender);
        outbox.bytes.set(bytes, at);
      }
    }
    this.messages = [];
  }

  end(error: CablegramError): void {
    for (const { sender } of this.messages) {
      quiet(sender.promise);
      sender.reject(error);
    }
    this.messages = [];
  }

  private promise(early: EarlyMessage, waiting: number): void {
    if ((early.borrow && early.blocks.length > 0) || waiting >= this.settings.highWaterMark) return;
    early.promised = true;
    early.sender.resolve();
  }
}
