import { CablegramError } from '../../protocol/errors.ts';
import { Kind } from '../../protocol/frames.ts';
import { type Limits, overLimit } from '../codec/limits.ts';
import type { ChannelSettings } from './options.ts';
import type { Outbox } from './outbox.ts';
import { type Deferred, deferred, quiet } from './promises.ts';

/** Only `maxQueuedBytes` bounds a message until the other end has spoken. */
const NO_LIMITS: Limits = { maxBytes: Infinity, maxObjects: Infinity };

interface EarlyMessage {
  bytes: Uint8Array;
  blocks: readonly Uint8Array[];
  size: number;
  objects: number;
  borrows: boolean;
  sender: Deferred;
  /** Its `send` has resolved, and can no longer be rejected. */
  promised: boolean;
}

/**
 * Messages sent before the other end's limits are known. Each is encoded on its own, so that one which turns out to be
 * too large can be left out, and its `send` stays pending so that it can be told.
 */
export class EarlyMessages {
  readonly #settings: ChannelSettings;
  readonly #outbox: Outbox;
  #messages: EarlyMessage[] = [];
  #bytes = 0;
  #patient = true;

  constructor(settings: ChannelSettings, outbox: Outbox) {
    this.#settings = settings;
    this.#outbox = outbox;
  }

  add(message: unknown, borrow: boolean): Promise<void> {
    const early: EarlyMessage & { reserve(length: number, blocks: readonly Uint8Array[]): number } = {
      bytes: new Uint8Array(0),
      blocks: [],
      size: 0,
      objects: 0,
      borrows: false,
      sender: deferred(),
      promised: false,
      reserve: (length, blocks) => {
        early.size = blocks.reduce((sum, block) => sum + block.length, length);
        this.#outbox.checkQueued(this.#bytes + early.size);
        early.bytes = new Uint8Array(length);
        early.blocks = blocks.map((block) => (borrow ? block : new Uint8Array(block)));
        early.borrows = borrow && blocks.length > 0;
        return 0;
      },
    };
    const codec = this.#settings.openCodec();
    codec.write(message, NO_LIMITS, early);
    early.objects = codec.objectsWritten;
    this.#messages.push(early);
    this.#bytes += early.size;
    if (!this.#patient) this.#promise(early, this.#bytes);
    return early.sender.promise;
  }

  /** The other end is slow to appear, and may be waiting for this one: from now on `send` resolves while there is room. */
  losePatience(): void {
    this.#patient = false;
    let total = 0;
    for (const early of this.#messages) {
      total += early.size;
      this.#promise(early, total);
    }
  }

  /** Moves the messages to the outbox. Throws if one is too large and it is too late to tell its sender. */
  release(limits: Limits, refuse: (promise: Promise<void>, error: CablegramError) => void): void {
    const outbox = this.#outbox;
    for (const { bytes, blocks, size, objects, sender, promised } of this.#messages) {
      const over = size > limits.maxBytes ? 'maxBytes' : objects > limits.maxObjects ? 'maxObjects' : undefined;
      if (over) {
        const error = overLimit(over, limits[over]);
        if (promised)
          throw new CablegramError(
            'LIMIT',
            `A message sent before the other end opened is over its limit. ${error.message}`,
          );
        refuse(sender.promise, error);
        sender.reject(error);
        outbox.place(Kind.Skip, 0, []);
      } else {
        const at = outbox.place(Kind.LoneMessage, bytes.length, blocks, sender);
        outbox.bytes.set(bytes, at);
      }
    }
    this.#messages = [];
  }

  end(error: CablegramError): void {
    for (const { sender } of this.#messages) {
      quiet(sender.promise);
      sender.reject(error);
    }
    this.#messages = [];
  }

  #promise(early: EarlyMessage, waiting: number): void {
    if (early.borrows || waiting >= this.#settings.highWaterMark) return;
    early.promised = true;
    early.sender.resolve();
  }
}
