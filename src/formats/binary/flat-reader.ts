// Reads the messages that flat-writer.ts describes, with the shape's generated code. It leaves any other message, and any
// damaged one, to the general reader.
import { readNarrow } from '../../../protocol/characters.ts';
import { NO_BYTES } from '../../../protocol/cursor.ts';
import { Flag, Mark } from '../../../protocol/header.ts';
import { Bound, Short, Tag } from '../../../protocol/tags.ts';
import { FLAT_BYTES, FLAT_FLAGS, FLAT_OBJECTS, LONE_FLAGS, REST_AFTER_MISS } from './flat-writer.ts';
import { Input } from './input.ts';
import type { ReaderShape, ShapeTable } from './reader-shapes.ts';
import { SHORT_STRING, ShortStrings } from './short-strings.ts';

/** What the fields of the widest shapes could take up. */
const MAX_BODY_BYTES = 9 * Bound.Keys * FLAT_OBJECTS;
const NO_SHAPES: readonly ReaderShape[] = [];

export class FlatReader extends Input {
  /** Read by the generated code. */
  readonly unsettled = 0;
  private readonly shortStrings = new ShortStrings();
  private textAt = 0;
  private textEnd = 0;
  private unfit = false;
  private rest = 0;
  private shapes = NO_SHAPES;
  private innerLeft = 0;

  /** Returns `undefined` unless the message is a flat record. */
  read(bytes: Uint8Array, start: number, end: number, { shapes }: ShapeTable, maxObjects: number): object | undefined {
    const hasText = bytes[start] === (FLAT_FLAGS | Flag.Narrow);
    const bodyAt = start + (hasText ? 3 : 2);
    if (bodyAt >= end || !(hasText || bytes[start] === FLAT_FLAGS)) return undefined;
    const body = bytes[start + 1];
    const text = hasText ? bytes[start + 2] : 0;
    if (body + text >= FLAT_BYTES || bodyAt + body + text !== end) return undefined;
    return this.record(bytes, bodyAt, text, end, shapes, maxObjects);
  }

  /** The same for a message that is complete in itself, and is expected to define just the one shape in `shapes`. */
  decode(bytes: Uint8Array, shapes: readonly ReaderShape[], maxObjects: number): object | undefined {
    if (bytes[0] !== Mark.First || bytes[1] !== Mark.Second || bytes[2] !== Mark.Version) return undefined;
    const hasText = bytes[3] === (LONE_FLAGS | Flag.Narrow);
    if (!hasText && bytes[3] !== LONE_FLAGS) return undefined;
    const { definition } = shapes[0];
    const { length } = definition;
    const body = bytes[4];
    const text = hasText ? bytes[6] : 0;
    const start = hasText ? 8 : 7;
    const end = start + length + body + text;
    if (body + text >= FLAT_BYTES || end !== bytes.length || length + 1 >= FLAT_BYTES) return undefined;
    if (body === 0 || bytes[5] !== length + 1 || bytes[start - 1] !== length) return undefined;
    for (let i = 0; i < length; i++) if (bytes[start + i] !== definition[i]) return undefined;
    return this.record(bytes, start + length, text, end, shapes, maxObjects);
  }

  private record(
    bytes: Uint8Array,
    bodyAt: number,
    text: number,
    end: number,
    shapes: readonly ReaderShape[],
    maxObjects: number,
  ): object | undefined {
    const number = bytes[bodyAt] - Tag.ShortRecord;
    if (number < 0 || number >= Short.Records || number >= shapes.length) return undefined;
    const { read, layout } = shapes[number];
    if (read === undefined || layout.of !== 'object') return undefined;
    if (this.rest > 0) {
      this.rest--;
      return undefined;
    }

    this.bytes = bytes;
    this.at = bodyAt + 1;
    // Where the body ends is checked afterwards, so that nothing throws. Reading past it finds other bytes, or none.
    this.end = end + MAX_BODY_BYTES;
    this.textAt = end - text;
    this.textEnd = end;
    this.unfit = false;
    this.shapes = shapes;
    this.innerLeft = (maxObjects < FLAT_OBJECTS ? maxObjects | 0 : FLAT_OBJECTS) - 1;
    const record = read(this, 1);
    this.bytes = NO_BYTES;
    this.shapes = NO_SHAPES;
    if (!this.unfit && this.at === end - text && this.textAt === end) return record;
    this.rest = REST_AFTER_MISS;
    return undefined;
  }

  /** The generated code calls this for all but small integers and `null`. */
  value(): unknown {
    const tag: Tag = this.byte();
    if (tag >= Tag.Negative8 && tag <= Tag.Float64) return this.number(tag);
    if (tag >= Tag.ShortNarrow && tag < Tag.Repeat) return this.slice(tag - Tag.ShortNarrow);
    if (tag >= Tag.ShortArray && tag < Tag.Uint12) return this.inner(tag);
    if (tag === Tag.True || tag === Tag.False) return tag === Tag.True;
    if (tag >= Tag.Uint12 && tag < Tag.Undefined) return ((tag - Tag.Uint12) << 8) | this.byte();
    // A length of more than one byte is more than the text has.
    if (tag === Tag.Narrow) return this.slice(this.byte());
    if (tag !== Tag.Undefined) this.unfit = true;
    return undefined;
  }

  private inner(tag: Tag): object | undefined {
    if (this.innerLeft-- > 0) {
      if (tag < Tag.ShortRecord) return this.array(tag - Tag.ShortArray);
      const shape: ReaderShape | undefined = this.shapes[tag - Tag.ShortRecord];
      if (shape?.read !== undefined && shape.layout.of === 'object') return shape.read(this, 1);
    }
    this.unfit = true;
    return undefined;
  }

  private array(length: number): unknown[] {
    const array = new Array<unknown>(length);
    for (let i = 0; i < length; i++) {
      const tag = this.bytes[this.at];
      if (tag < Short.Integers || tag === Tag.Null) {
        array[i] = tag === Tag.Null ? null : tag;
        this.at++;
      } else {
        array[i] = this.value();
      }
    }
    return array;
  }

  private slice(length: number): string {
    const { bytes, textAt } = this;
    const end = textAt + length;
    // Past the message's last byte, `length` may be no number at all.
    if (!(end <= this.textEnd)) this.unfit = true;
    if (this.unfit || length === 0) return '';
    this.textAt = end;
    return length <= SHORT_STRING ? this.shortStrings.read(bytes, textAt, length) : readNarrow(bytes, textAt, end);
  }
}
