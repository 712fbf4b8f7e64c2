import { CablegramError } from './errors.ts';
import { MAX_VARINT_BYTES } from './varint.ts';

/** A read position in a part of a binary message, which it never leaves unnoticed. */
export interface ByteCursor {
  readonly bytes: Uint8Array;
  at: number;
  end: number;
  /** Where the message starts, so that errors can give an offset. */
  readonly origin: number;
}

export function malformed({ at, origin }: ByteCursor, problem: string, cause?: unknown): CablegramError {
  const message = `Malformed binary message: ${problem}, near byte ${at - origin}`;
  return new CablegramError('MALFORMED', message, cause === undefined ? {} : { cause });
}

export const overrun = (input: ByteCursor): CablegramError =>
  malformed(input, 'a value runs past the end of its section');

/** Passes over `length` bytes and returns where they start. */
export function take(input: ByteCursor, length: number): number {
  const { at } = input;
  if (length > input.end - at) throw overrun(input);
  input.at = at + length;
  return at;
}

export const readByte = (input: ByteCursor): number => input.bytes[take(input, 1)];

export function readVarint(input: ByteCursor, cutOff = overrun): number {
  const { bytes, end } = input;
  let value = 0;
  for (let at = input.at, scale = 1; at < end; scale *= 0x80) {
    const byte = bytes[at++];
    value += (byte & 0x7f) * scale;
    if (byte >= 0x80 && at - input.at < MAX_VARINT_BYTES) continue;
    input.at = at;
    // `| 0` keeps positions that derive from this in the engine's small-integer form.
    if (byte < 0x80 && value <= Number.MAX_SAFE_INTEGER) return value < 2 ** 30 ? value | 0 : value;
    throw malformed(input, 'a variable-length integer is too large');
  }
  throw cutOff(input);
}
