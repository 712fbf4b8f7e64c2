import { headerSize, Kind, writeHeader } from '../../protocol/frames.ts';
import type { MessageSink } from '../codec/messages.ts';
import { NO_BYTES } from './outbox.ts';
import type { Slab, Slicer } from './slabs.ts';

/** A message that is encoded and framed once, for any number of channels. It lies in `slab`, from `start` to `end`. */
export class SharedMessage implements MessageSink {
  bytes = NO_BYTES;
  slab: Slab | undefined = undefined;
  start = 0;
  end = 0;
  /** What counts against `maxBytes` and `maxObjects`. */
  size = 0;
  objects = 0;
  attachments: readonly unknown[] | undefined = undefined;
  private body = 0;
  private blocks: readonly Uint8Array[] = [];

  constructor(
    private readonly slicer: Slicer,
    readonly sharesMemory: boolean,
  ) {}

  reserve(length: number, blocks: readonly Uint8Array[], attachments?: readonly unknown[]): number {
    const framed = blocks.reduce(
      (sum, block) => sum + headerSize(block.length) + block.length,
      headerSize(length) + length,
    );
    const { slab, start } = this.slicer.claim(framed);
    slab.isShared = true;
    const { bytes } = slab;
    let at = start;
    this.blocks = blocks.map((block) => {
      at = writeHeader(bytes, at, Kind.Block, block.length) + block.length;
      bytes.set(block, at - block.length);
      return bytes.subarray(at - block.length, at);
    });
    this.bytes = bytes;
    this.slab = slab;
    this.start = start;
    this.end = start + framed;
    this.size = blocks.reduce((sum, block) => sum + block.length, length);
    this.attachments = attachments;
    this.body = writeHeader(bytes, at, Kind.Message, length);
    return this.body;
  }

  /** For a channel that cannot take the frames as they lie. */
  copyTo(sink: MessageSink): void {
    const at = sink.reserve(this.end - this.body, this.blocks, this.attachments);
    sink.bytes.set(this.bytes.subarray(this.body, this.end), at);
  }
}
