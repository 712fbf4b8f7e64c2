import { type ByteCursor, malformed, readVarint } from './cursor.ts';
import { CablegramError } from './errors.ts';
import { writeVarint } from './varint.ts';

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

/** A message's flags, and the sizes of its sections in bytes. */
export interface Header {
  readonly flags: number;
  readonly body: number;
  readonly shapes: number;
  readonly narrow: number;
  readonly wide: number;
  readonly blocks: number;
}

/** The length of a message whose other parts have `length` bytes. */
export const withBlocks = (length: number, blocks: number): number =>
  length + (-length & (BLOCK_ALIGNMENT - 1)) + blocks;

/** It adds the flags of the sections. A message on a channel has no mark, since the greeting settles the version. */
export function writeHeader(
  bytes: Uint8Array,
  start: number,
  marked: boolean,
  { flags, body, shapes, narrow, wide, blocks }: Header,
): number {
  let at = start;
  if (marked) {
    bytes[at++] = Mark.First;
    bytes[at++] = Mark.Second;
    bytes[at++] = Mark.Version;
  }
  const sections = (shapes && Flag.Shapes) | (narrow && Flag.Narrow) | (wide && Flag.Wide) | (blocks && Flag.Blocks);
  at = writeVarint(bytes, writeVarint(bytes, at, flags | sections), body);
  if (shapes > 0) at = writeVarint(bytes, at, shapes);
  if (narrow > 0) at = writeVarint(bytes, at, narrow);
  if (wide > 0) at = writeVarint(bytes, at, wide);
  return blocks > 0 ? writeVarint(bytes, at, blocks) : at;
}

/** Reads the header of the message that `input` spans, and checks that the sections fill it exactly. */
export function readHeader(input: ByteCursor, marked: boolean): Header {
  if (marked) {
    const { bytes, at } = input;
    if (bytes[at] !== Mark.First || bytes[at + 1] !== Mark.Second || bytes[at + 2] !== Mark.Version)
      throw badMark(input);
    input.at = at + Mark.Bytes;
  }
  const flags = readVarint(input, cutOffHeader);
  if (flags > Flag.Known || (marked && flags >= Flag.SharedShapes)) throw malformed(input, 'unknown flags are set');
  const body = readVarint(input, cutOffHeader);
  const shapes = flags & Flag.Shapes && readVarint(input, cutOffHeader);
  const narrow = flags & Flag.Narrow && readVarint(input, cutOffHeader);
  const wide = flags & Flag.Wide && readVarint(input, cutOffHeader);
  const blocks = flags & Flag.Blocks && readVarint(input, cutOffHeader);
  let length = input.at - input.origin + shapes + body + narrow + wide;
  if (blocks > 0) length = withBlocks(length, blocks);
  if (length !== input.end - input.origin) throw wrongLength(input.end - input.origin, length);
  return { flags, body, shapes, narrow, wide, blocks };
}

const incomplete = (how: string): CablegramError => new CablegramError('INCOMPLETE', `The message is cut off: ${how}`);

const cutOffHeader = (): CablegramError => incomplete('it ends within its header');

function wrongLength(actual: number, declared: number): CablegramError {
  if (actual < declared) return incomplete(`it has ${actual} of its ${declared} bytes`);
  return new CablegramError('MALFORMED', `${actual - declared} trailing bytes come after the end of the message`);
}

function badMark(input: ByteCursor): CablegramError {
  const { bytes, at } = input;
  const length = input.end - at;
  if ((length > 0 && bytes[at] !== Mark.First) || (length > 1 && bytes[at + 1] !== Mark.Second)) {
    return new CablegramError('MALFORMED', `This is not a Cablegram binary message: ${guessFormat(bytes, at)}`);
  }
  if (length < Mark.Bytes) return length === 0 ? incomplete('it is empty') : cutOffHeader();
  input.at += Mark.Bytes;
  if (bytes[at + 2] === 0) return malformed(input, 'there is no format version 0');
  return new CablegramError(
    'VERSION_TOO_NEW',
    `The message is in binary format version ${bytes[at + 2]}, and this release reads up to version ${Mark.Version}; upgrade cablegram`,
  );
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
