import { Flag, Header } from '../../../protocol/header.ts';
import type { Limits } from '../../core/limits.ts';
import { allocate, HOST_IS_BIG_ENDIAN } from '../../values/binary-data.ts';
import { changedSize } from './block-section.ts';
import { copyBytes, List } from './buffers.ts';
import type { Draft } from './copier.ts';
import { FLAT_BYTES, FLAT_OBJECTS, NO_BLOCKS, type SenderShapes } from './flat-writer.ts';
import type { MessageReader } from './message-reader.ts';
import { ReaderShape } from './reader-shapes.ts';
import type { MessageSink } from './sink.ts';
import { Writer } from './writer.ts';
import type { SentShapes, WriterShape } from './writer-shapes.ts';

type StandIns = ReadonlyMap<object, object> | undefined;

/** Puts a body and its sections together as a message. It writes one at a time; a hook that encodes gets another. */
export class MessageWriter extends Writer {
  /** The number of objects in the last message. */
  objectsWritten = 0;
  /** The shape of the last message of `encode`, if that was a small record which a `FlatWriter` could have written. */
  flatShape: WriterShape | undefined = undefined;
  private readonly header = new Header();
  private readonly passed = new List<unknown>();

  /** A message that is complete in itself. */
  encode(value: unknown, limits: Limits, standIns: StandIns): Uint8Array {
    try {
      this.standIns = standIns;
      const length = this.prepare(value, limits, undefined, true);
      const bytes = allocate(length);
      this.copyTo(bytes, 0, length, true);
      this.flatShape = this.objectCount === 1 && length < 2 * FLAT_BYTES ? this.loneShape() : undefined;
      return bytes;
    } catch (thrown) {
      throw this.context.explain(thrown);
    } finally {
      this.reset();
    }
  }

  private loneShape(): WriterShape | undefined {
    const shape = this.shapes.defined[0];
    const fits = shape?.write !== undefined && shape.layout.of === 'object' && shape.definition.length < FLAT_BYTES;
    return fits && this.header.body + this.header.narrow < FLAT_BYTES ? shape : undefined;
  }

  /** A message for a channel. Without `sent`, it defines all its shapes itself. */
  send(value: unknown, limits: Limits, sink: MessageSink, sent: SenderShapes | undefined, standIns: StandIns): void {
    let length: number;
    const detached: Uint8Array[] = [];
    try {
      this.standIns = standIns;
      this.detached = detached;
      if (sink.sharesMemory) this.destination = 'thread';
      length = this.prepare(value, limits, sent, false);
      if (detached.length > 0 && detached.reduce((sum, block) => sum + block.length, 0) !== this.outOfBandBytes)
        throw changedSize();
    } catch (thrown) {
      const error = this.context.explain(thrown);
      this.reset();
      throw error;
    }
    try {
      const at = sink.reserve(length, detached.length === 0 ? NO_BLOCKS : detached, this.attachments);
      this.copyTo(sink.bytes, at, length, false);
      this.shapes.commit();
      sent?.learn(
        this.objectCount <= FLAT_OBJECTS && length < FLAT_BYTES && this.header.wide === 0 ? this.bytes[0] : -1,
      );
    } finally {
      this.reset();
    }
  }

  /** Strings, binary data and classes pass out of band, and `reader` reads the body where it lies. */
  clone(value: unknown, limits: Limits, reader: MessageReader, draft: Draft | undefined): unknown {
    const { passed } = this;
    let length: number;
    try {
      this.outOfBand = passed;
      this.destination = 'clone';
      this.standIns = draft?.standIns;
      length = this.write(value, limits, undefined, draft ? draft.root : value);
      this.checkSize(length + this.outOfBandBytes);
    } catch (thrown) {
      const error = this.context.explain(thrown);
      this.reset();
      throw error;
    }
    try {
      const shapes = (this.shapes.defined.slice(0, this.shapes.count) as WriterShape[]).map((shape) => {
        shape.twin ??= ReaderShape.twinOf(shape.layout, shape.definition, shape.plan);
        return shape.twin;
      });
      return reader.readClone(this.bytes, length, shapes, passed, this.hasReferences, limits, this.attachments);
    } finally {
      this.reset();
    }
  }

  private write(value: unknown, limits: Limits, sent: SentShapes | undefined, start: unknown): number {
    this.root = value;
    this.maxBytes = limits.maxBytes;
    this.maxObjects = limits.maxObjects;
    this.shapes.start(sent);
    this.generator.startMessage();
    return this.body(start);
  }

  /** Writes the sections, and returns the length of the message that they make. */
  private prepare(value: unknown, limits: Limits, sent: SentShapes | undefined, marked: boolean): number {
    const { header } = this;
    header.body = this.write(value, limits, sent, value);
    header.shapes = this.shapes.bytes;
    header.narrow = this.narrow.size;
    header.wide = this.wide.size;
    header.blocks = this.blocks.size;
    header.flags =
      (this.hasReferences ? Flag.References : 0) |
      (HOST_IS_BIG_ENDIAN ? Flag.BigEndian : 0) |
      (sent === undefined ? 0 : sent.wasEmptied ? Flag.SharedShapes | Flag.ForgetShapes : Flag.SharedShapes);
    const length = header.lengthWith(header.size(marked));
    this.checkSize(length + this.outOfBandBytes);
    if (header.blocks > 0) this.blocks.check();
    this.objectsWritten = this.objectCount;
    return length;
  }

  private copyTo(target: Uint8Array, start: number, length: number, marked: boolean): void {
    const { header } = this;
    let at = header.write(target, start, marked);
    if (header.shapes > 0) at = this.shapes.copyTo(target, at);
    at = copyBytes(this.bytes, 0, header.body, target, at);
    if (header.narrow > 0) at = this.narrow.copyTo(target, at);
    if (header.wide > 0) at = this.wide.copyTo(target, at);
    if (header.blocks === 0) return;
    const blocksAt = start + length - header.blocks;
    target.fill(0, at, blocksAt);
    this.blocks.copyTo(target, blocksAt);
  }
}
