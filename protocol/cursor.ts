import { CablegramError } from './errors.ts';
import { MAX_VARINT_BYTES } from './varint.ts';

export const NO_BYTES: Uint8Array = new Uint8Array(0);

/** A read position in a part of a binary message, which it never leaves unnoticed. */
export class ByteCursor {
  bytes = NO_BYTES;
  at = 0;
  end = 0;
  /** Where the message starts, so that errors can give an offset. */
  origin = 0;

  malformed(problem: string, cause?: unknown): CablegramError {
    const message = `Malformed binary message: ${problem}, near byte ${this.at - this.origin}`;
    return new CablegramError('MALFORMED', message, cause === undefined ? {} : { cause });
  }

  overrun(): CablegramError {
    return this.malformed('a value runs past the end of its section');
  }

  /** Passes over `length` bytes and returns where they start. */
  take(length: number): number {
    const { at } = this;
    if (length > this.end - at) throw this.overrun();
    this.at = at + length;
    return at;
  }

  byte(): number {
    return this.bytes[this.take(1)];
  }

  varint(): number {
    const first = this.byte();
    return first < 0x80 ? first : this.longVarint(first);
  }

  private longVarint(first: number): number {
    let value = first & 0x7f;
    for (let size = 1, scale = 0x80; size < MAX_VARINT_BYTES; size++, scale *= 0x80) {
      const byte = this.byte();
      value += (byte & 0x7f) * scale;
      // `| 0` keeps positions that derive from this in the engine's small-integer form.
      if (byte < 0x80 && value <= Number.MAX_SAFE_INTEGER) return value < 2 ** 30 ? value | 0 : value;
      if (byte < 0x80) break;
    }
    throw this.malformed('a variable-length integer is too large');
  }
}
