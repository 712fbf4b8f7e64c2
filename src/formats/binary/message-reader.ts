import { CablegramError } from '../../../protocol/errors.ts';
import { Flag, Header } from '../../../protocol/header.ts';
import { type Limits, outOfRoom, overLimit } from '../../core/limits.ts';
import { hookFailed, ValueError } from '../../core/value-error.ts';
import { HOST_IS_BIG_ENDIAN } from '../../values/binary-data.ts';
import type { List } from './buffers.ts';
import { FLAT_BYTES } from './flat-writer.ts';
import { MAX_COUNTED, Reader } from './reader.ts';
import { type ReaderShape, ReaderShapes, ShapeTable } from './reader-shapes.ts';

/** Finds the sections of a message and reads it. It reads one at a time; a hook that decodes gets another. */
export class MessageReader extends Reader {
  protected readonly header = new Header();
  /** The shapes of the last message that was complete in itself, if it had just one, with generated code. */
  flatShapes: readonly ReaderShape[] | undefined = undefined;
  private readonly known = new ReaderShapes(this.registry);
  private readonly ownTable = new ShapeTable();

  /** `received` is the connection's table of shapes. Without one, the message must be complete in itself. */
  read(
    bytes: Uint8Array,
    start: number,
    end: number,
    limits: Limits,
    borrow: boolean,
    received: ShapeTable | undefined,
    blocks: readonly Uint8Array[] | undefined,
    attachments?: readonly unknown[],
  ): unknown {
    const { header } = this;
    try {
      this.begin(bytes, start, end, limits, false);
      header.read(this, received === undefined);
      const { flags } = header;
      const table = flags & Flag.SharedShapes ? (received as ShapeTable) : this.ownTable;
      if (flags & Flag.ForgetShapes) table.empty();
      this.end = this.at + header.shapes;
      // Before anything else can fail, so that a connection's table stays in step with the other end's.
      this.known.readInto(table, this);
      let size = end - start;
      if (blocks !== undefined) for (const block of blocks) size += block.length;
      if (size > limits.maxBytes) throw overLimit('maxBytes', limits.maxBytes);

      this.shapes = table.shapes;
      this.borrow = borrow;
      this.attachments = attachments?.values();
      this.outOfBand = blocks;
      this.outOfBandCount = blocks === undefined ? 0 : blocks.length;
      this.foreignOrder = ((flags & Flag.BigEndian) !== 0) !== HOST_IS_BIG_ENDIAN;
      this.blocksStart = this.blocksAt = end - header.blocks;
      this.blocksEnd = end;
      this.openBody(this.at, header.body, header.narrow, header.wide);
      return this.body((flags & Flag.References) !== 0);
    } catch (thrown) {
      throw asError(thrown);
    } finally {
      this.release();
      if (this.ownTable.bytes > 0) this.dropOwnTable(end - start);
    }
  }

  private dropOwnTable(messageBytes: number): void {
    const { shapes } = this.ownTable;
    const isFlat = messageBytes < 2 * FLAT_BYTES && shapes.length === 1 && shapes[0].read !== undefined;
    this.flatShapes = isFlat ? shapes : undefined;
    this.ownTable.empty();
  }

  readClone(
    bytes: Uint8Array,
    length: number,
    shapes: readonly ReaderShape[],
    outOfBand: List<unknown>,
    linked: boolean,
    limits: Limits,
    attachments: readonly unknown[] | undefined,
  ): unknown {
    try {
      this.begin(bytes, 0, length, limits, true);
      this.shapes = shapes;
      this.attachments = attachments?.values();
      this.outOfBand = outOfBand.items;
      this.outOfBandCount = outOfBand.length;
      this.foreignOrder = false;
      this.blocksAt = this.blocksEnd = 0;
      this.openBody(0, length, 0, 0);
      return this.body(linked);
    } catch (thrown) {
      throw asError(thrown);
    } finally {
      this.release();
    }
  }

  private begin(
    bytes: Uint8Array,
    start: number,
    end: number,
    { maxBytes, maxObjects }: Limits,
    cloning: boolean,
  ): void {
    this.open(bytes, start, end);
    this.maxBytes = maxBytes;
    this.maxObjects = maxObjects;
    this.objectsLeft = Math.min(maxObjects, MAX_COUNTED) | 0;
    this.cloning = cloning;
    this.generator.startMessage();
  }
}

function asError(thrown: unknown): CablegramError {
  if (thrown instanceof CablegramError) return thrown;
  if (thrown instanceof ValueError) return thrown.at(undefined);
  // Hooks are called under guard; this leaves the function given to `t.instance`, and getters that a check reads.
  return outOfRoom(thrown) ?? hookFailed('Checking a field', thrown).at(undefined);
}
