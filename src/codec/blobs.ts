// A Blob can only be read asynchronously. So its message is written with room for the bytes, and waits for them.
import { CablegramError, reasonOf } from '../../protocol/errors.ts';
import { overLimit } from '../core/limits.ts';
import { isShared } from '../values/binary-data.ts';
import { Attachment, type Exported, type Exporter, isAttachment, LateBytes } from '../values/exports.ts';
import { isBlob } from '../values/leaves.ts';

/** What a channel exports from one message: Blobs, between threads shared memory, and whatever `next` takes. */
export class MessageExporter implements Exporter {
  /** The size of the Blobs. */
  lateBytes = 0;
  blobs: [Blob, LateBytes][] | undefined = undefined;

  constructor(
    readonly sharesMemory: boolean,
    private readonly maxBytes: number,
    private readonly next: Exporter | undefined,
  ) {}

  export(value: object): Exported | undefined {
    if ((this.sharesMemory && isShared(value)) || this.next?.attaches?.(value)) return new Attachment(value);
    if (!isBlob(value)) {
      const exported = this.next?.export(value);
      return isAttachment(exported) && !this.sharesMemory ? undefined : exported;
    }
    this.lateBytes += value.size;
    if (this.lateBytes > this.maxBytes) throw overLimit('maxBytes', this.maxBytes);
    const late = new LateBytes(new Uint8Array(value.size));
    this.blobs ??= [];
    this.blobs.push([value, late]);
    return late;
  }

  undo(): void {
    this.next?.undo?.();
  }

  /** What a write throws to say that its message has to wait. `finish` runs when the Blobs have been read. */
  waitFor(finish: () => Finished): MessageWaits {
    const reading = Promise.all((this.blobs ?? []).map(fill)).then(finish);
    const ready = reading.catch((error) => {
      this.undo();
      throw error;
    });
    return new MessageWaits({ bytes: this.lateBytes, ready });
  }
}

async function fill([blob, { bytes }]: [Blob, LateBytes]): Promise<void> {
  try {
    const read = new Uint8Array(await blob.arrayBuffer());
    if (read.length !== bytes.length) throw new Error('its size has changed');
    bytes.set(read);
  } catch (cause) {
    throw new CablegramError('IO', `A Blob in the message cannot be read: ${reasonOf(cause)}`, { cause });
  }
}

/** A message whose Blobs have been read. `writeAlone` takes it in the place of a value, and runs no code of the user's. */
export class Finished {
  constructor(
    readonly bytes: Uint8Array,
    readonly blocks: readonly Uint8Array[] = [],
    readonly attachments?: readonly unknown[],
    readonly objects = 0,
  ) {}
}

export interface WaitingMessage {
  /** The size of the Blobs. */
  readonly bytes: number;
  readonly ready: Promise<unknown>;
}

/** It never reaches a user: a channel gives it to `defer`. */
export class MessageWaits extends CablegramError {
  constructor(readonly waiting: WaitingMessage) {
    super('UNSUPPORTED_VALUE', 'A Blob or File cannot be read synchronously; send it over a channel');
    // A sender that cannot wait, as on NATS, never awaits `ready`, so its rejection must not be unhandled.
    waiting.ready.catch(() => {});
  }
}
