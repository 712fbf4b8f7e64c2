import type { Limits } from '../../core/limits.ts';
import type { GraphOptions } from '../../values/classes.ts';
import { type Exporter, NO_EXPORTS } from '../../values/exports.ts';
import { DictionaryMakers } from './dictionaries.ts';
import { newReader, readMessage } from './message-reader.ts';
import { type MessageWriter, newWriter, toBytes, writeMessage } from './message-writer.ts';
import { ReaderShapes } from './reader-shapes.ts';
import type { Generator } from './record-factory.ts';
import type { Classes, Setup } from './setup.ts';
import { Workspace } from './workspace.ts';
import type { WriterShape } from './writer-shapes.ts';

/** The native binary format for one set of classes, with the buffers and generated code that it reuses. */
export class BinaryCodec<C extends Classes = Classes> implements Setup {
  readonly dictionaries: DictionaryMakers;
  readonly known = new ReaderShapes(this);
  private idle: Workspace<WriterShape> | null = null;
  /** For the messages that a hook writes while another is being written. */
  private spare: Workspace<WriterShape> | null = null;

  constructor(
    readonly classes: C,
    readonly options: GraphOptions,
    readonly generator: Generator,
  ) {
    this.dictionaries = new DictionaryMakers(generator);
  }

  /** For the `as` option. The `nats` entry asks here, also that of another copy of the package. */
  get checking(): unknown {
    return (this.classes as { checking?: unknown }).checking;
  }

  /** Each must be followed by `endWriting`. */
  beginWriting(value: unknown, limits: Limits, exporter: Exporter): MessageWriter {
    const space = this.idle ?? new Workspace();
    this.idle = this.spare;
    this.spare = null;
    return newWriter(this, space, value, limits, exporter);
  }

  endWriting({ space }: MessageWriter): void {
    this.spare = this.idle;
    this.idle = space.hasGrown ? space.slimmed() : space;
  }

  /** A message that is complete in itself. */
  encode(value: unknown, limits: Limits, exporter: Exporter = NO_EXPORTS): Uint8Array {
    const writer = this.beginWriting(value, limits, exporter);
    try {
      writeMessage(writer);
      return toBytes(writer);
    } finally {
      this.endWriting(writer);
    }
  }

  decode(bytes: Uint8Array, limits: Limits, borrow: boolean): unknown {
    const reader = newReader(this, bytes, 0, bytes.length, limits);
    reader.borrow = borrow;
    return readMessage(reader, this.known, undefined);
  }
}
