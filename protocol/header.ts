import type { ByteCursor } from './cursor.ts';
import { CablegramError } from './errors.ts';
import { varintSize, writeVarint } from './varint.ts';

/** 0xc1 starts no valid UTF-8 text and no MessagePack value. */
export const enum Mark {
  First = 0xc1,
  Second = 0x43,
  Version = 1,
  Bytes = 3,
}

export const enum Flag {
  Shapes = 1,
  Narrow = 2,
  Wide = 4,
  Blocks = 8,
  References = 16,
  BigEndian = 32,
  /** On a channel: the message uses, and adds to, the connection's table of shapes. */
  SharedShapes = 64,
  /** With `SharedShapes`: that table is emptied first. */
  ForgetShapes = 128,
  Known = 255,
}

const BLOCK_ALIGNMENT = 8;

/** The sizes of a message's sections in bytes. A message on a channel has no mark: the handshake settles the version. */
export class Header {
  flags = 0;
  shapes = 0;
  body = 0;
  narrow = 0;
  wide = 0;
  blocks = 0;

  private allFlags(): number {
    return (
      this.flags |
      (this.shapes > 0 ? Flag.Shapes : 0) |
      (this.narrow > 0 ? Flag.Narrow : 0) |
      (this.wide > 0 ? Flag.Wide : 0) |
      (this.blocks > 0 ? Flag.Blocks : 0)
    );
  }

  /** The length of the whole message, given that of its header. */
  lengthWith(headerBytes: number): number {
    const length = headerBytes + this.shapes + this.body + this.narrow + this.wide;
    return this.blocks === 0 ? length : length + (-length & (BLOCK_ALIGNMENT - 1)) + this.blocks;
  }

  size(marked: boolean): number {
    let size = (marked ? Mark.Bytes : 0) + varintSize(this.allFlags()) + varintSize(this.body);
    if (this.shapes > 0) size += varintSize(this.shapes);
    if (this.narrow > 0) size += varintSize(this.narrow);
    if (this.wide > 0) size += varintSize(this.wide);
    if (this.blocks > 0) size += varintSize(this.blocks);
    return size;
  }

  write(bytes: Uint8Array, at: number, marked: boolean): number {
    if (marked) {
      bytes[at++] = Mark.First;
      bytes[at++] = Mark.Second;
      bytes[at++] = Mark.Version;
    }
    at = writeVarint(bytes, at, this.allFlags());
    at = writeVarint(bytes, at, this.body);
    if (this.shapes > 0) at = writeVarint(bytes, at, this.shapes);
    if (this.narrow > 0) at = writeVarint(bytes, at, this.narrow);
    if (this.wide > 0) at = writeVarint(bytes, at, this.wide);
    if (this.blocks > 0) at = writeVarint(bytes, at, this.blocks);
    return at;
  }

  /** Reads the header of the message that `input` spans, and checks that the sections fill it exactly. */
  read(input: ByteCursor, marked: boolean): void {
    if (marked) readMark(input);
    const flags = field(input);
    if (flags > Flag.Known || (marked && flags >= Flag.SharedShapes)) throw input.malformed('unknown flags are set');
    this.flags = flags;
    this.body = field(input);
    this.shapes = flags & Flag.Shapes ? field(input) : 0;
    this.narrow = flags & Flag.Narrow ? field(input) : 0;
    this.wide = flags & Flag.Wide ? field(input) : 0;
    this.blocks = flags & Flag.Blocks ? field(input) : 0;
    const declared = this.lengthWith(input.at - input.origin);
    const actual = input.end - input.origin;
    if (actual < declared) throw incomplete(`it has ${actual} of its ${declared} bytes`);
    if (actual > declared) {
      throw new CablegramError('MALFORMED', `${actual - declared} trailing bytes come after the end of the message`);
    }
  }
}

function incomplete(how: string): CablegramError {
  return new CablegramError('INCOMPLETE', `The message is cut off: ${how}`);
}

function field(input: ByteCursor): number {
  let last = input.at;
  while (last < input.end && input.bytes[last] >= 0x80) last++;
  if (last === input.end) throw incomplete('it ends within its header');
  return input.varint();
}

function readMark(input: ByteCursor): void {
  const { bytes, at } = input;
  const length = input.end - at;
  if ((length > 0 && bytes[at] !== Mark.First) || (length > 1 && bytes[at + 1] !== Mark.Second)) {
    throw new CablegramError('MALFORMED', `This is not a Cablegram binary message: ${guessFormat(bytes, at)}`);
  }
  if (length < Mark.Bytes) throw incomplete(length === 0 ? 'it is empty' : 'it ends within its header');
  input.at += Mark.Bytes;
  const version = bytes[at + 2];
  if (version === 0) throw input.malformed('there is no format version 0');
  if (version > Mark.Version) {
    throw new CablegramError(
      'VERSION_TOO_NEW',
      `The message is in binary format version ${version}, and this release reads up to version ${Mark.Version}; upgrade cablegram`,
    );
  }
}

function guessFormat(bytes: Uint8Array, at: number): string {
  const start = String.fromCharCode(...bytes.subarray(at, at + 32)).replace(/^(\xef\xbb\xbf)?\s*/, '');
  if (start.startsWith('\xc1F')) return "it looks like a saved file; use loadFile from 'cablegram/file'";
  if (/^([[{"]|(-?[\d.]+|true|false|null)\s*$)/.test(start)) return 'it looks like JSON';
  if (start.startsWith('<')) return "it looks like XML; pass the format from 'cablegram/xml'";
  if (/^[\s -~]{4,}$/.test(start)) return "it looks like text; pass its format from 'cablegram/text'";
  if (/^[\x80-\x9f\xdc-\xdf]/.test(start)) return "it looks like MessagePack; pass the format from 'cablegram/msgpack'";
  if (start.startsWith('\xff')) return 'it looks like the output of node:v8, or UTF-16 text';
  return 'it lacks the mark; if it is in another format, pass that as `format`';
}
