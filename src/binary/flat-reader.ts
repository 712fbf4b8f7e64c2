// Reads the messages that flat-writer.ts describes, with the shape's generated code. It leaves any other message, and any
// damaged one, to the general reader.
import { readNarrow } from '../../protocol/characters.ts';
import { NO_BYTES } from '../../protocol/cursor.ts';
import { Flag } from '../../protocol/header.ts';
import { Bound, Short, Tag } from '../../protocol/tags.ts';
import { FLAT_BYTES, FLAT_FLAGS, REST_AFTER_MISS } from './flat-writer.ts';
import { Input } from './input.ts';
import type { Reader } from './reader.ts';
import type { ShapeTable } from './reader-shapes.ts';

/** What the fields of the widest shape could take up. */
const MAX_BODY_BYTES = 9 * Bound.Keys;

const { substring } = String.prototype;

export class FlatReader extends Input {
  /** Read by the generated code. */
  readonly unsettled = 0;
  private text = '';
  private textAt = 0;
  private unfit = false;
  private rest = 0;

  /** Returns `undefined` unless the message is a flat record. */
  read(bytes: Uint8Array, start: number, end: number, { shapes }: ShapeTable): object | undefined {
    const hasText = bytes[start] === (FLAT_FLAGS | Flag.Narrow);
    const bodyAt = start + (hasText ? 3 : 2);
    if (bodyAt >= end || !(hasText || bytes[start] === FLAT_FLAGS)) return undefined;
    const body = bytes[start + 1];
    const text = hasText ? bytes[start + 2] : 0;
    if (body + text >= FLAT_BYTES || bodyAt + body + text !== end) return undefined;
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
    this.text = hasText ? readNarrow(bytes, end - text, end) : '';
    this.textAt = 0;
    this.unfit = false;
    const record = read(this as unknown as Reader, 1);
    this.bytes = NO_BYTES;
    if (!this.unfit && this.at === end - text && this.textAt === text) return record;
    this.rest = REST_AFTER_MISS;
    return undefined;
  }

  /** The generated code calls this for all but small integers and `null`. */
  value(): unknown {
    const tag: Tag = this.byte();
    if (tag >= Tag.Negative8 && tag <= Tag.Float64) return this.number(tag);
    if (tag >= Tag.ShortNarrow && tag < Tag.Repeat) return this.slice(tag - Tag.ShortNarrow);
    if (tag === Tag.True || tag === Tag.False) return tag === Tag.True;
    if (tag >= Tag.Uint12 && tag < Tag.Undefined) return ((tag - Tag.Uint12) << 8) | this.byte();
    // A length of more than one byte is more than the text has.
    if (tag === Tag.Narrow) return this.slice(this.byte());
    if (tag !== Tag.Undefined) this.unfit = true;
    return undefined;
  }

  private slice(length: number): string {
    const { textAt } = this;
    this.textAt = textAt + length;
    return substring.call(this.text, textAt, this.textAt);
  }
}
