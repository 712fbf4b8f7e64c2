// The frames of a channel, as specified in channel.md.
import { CablegramError } from './errors.ts';
import { varintSize, writeVarint } from './varint.ts';

export const CHANNEL_VERSION = 1;

/** What each end sends first. */
export const PREAMBLE: readonly number[] = [0xc1, 0x4c, CHANNEL_VERSION];

/** No UTF-8 text begins with one of these bytes, so stray output is never taken for a frame. */
export const enum Kind {
  Message = 0x80,
  Skip = 0x81,
  Block = 0x82,
  Hello = 0x90,
  Report = 0x91,
  Ping = 0x92,
  Closing = 0x93,
  End = 0x94,
  EndAck = 0x95,
  Abort = 0x96,
  FirstOptional = 0xa0,
  Early = 0xa1,
  Switch = 0xa2,
  Mark = 0xa3,
  Marked = 0xa4,
  Retry = 0xb0,
  LastOptional = 0xbf,
}

export const MAX_CONTROL_BYTES = 4096;
export const MIN_BLOCK_FRAME_BYTES = 1024;
/** The least credit that an end must keep open while it has nothing unread. */
export const MIN_OPEN_CREDIT = 128 * 1024;
/** The most counted bytes that may be sent before the other end's greeting. */
export const MAX_EARLY_BYTES = 64 * 1024;
/** A kind, and a length of up to 53 bits. */
export const MAX_HEADER_BYTES = 9;

export const headerSize = (length: number): number => 1 + varintSize(length);

/** Returns the offset of the frame's body. */
export function writeHeader(bytes: Uint8Array, at: number, kind: Kind, length: number): number {
  bytes[at] = kind;
  return writeVarint(bytes, at + 1, length);
}

export function controlFrame(kind: Kind, body: ArrayLike<number> = []): Uint8Array {
  const frame = new Uint8Array(headerSize(body.length) + body.length);
  frame.set(body, writeHeader(frame, 0, kind, body.length));
  return frame;
}

export function brokenProtocol(what: string): CablegramError {
  return new CablegramError('MALFORMED', `The other end broke the channel protocol: ${what}`);
}

/** Reads varints that may be cut off, without allocating. */
export class VarintReader {
  /** The number last read. */
  value = 0;

  /** Returns the offset after the varint, or -1 if `end` comes first. */
  read(bytes: ArrayLike<number>, at: number, end: number): number {
    let value = 0;
    for (let scale = 1; at < end; scale *= 0x80) {
      const byte = bytes[at++];
      value += (byte & 0x7f) * scale;
      if (byte >= 0x80 && scale < 2 ** 49) continue;
      if (byte >= 0x80 || value > Number.MAX_SAFE_INTEGER) throw brokenProtocol('a number has more than 53 bits');
      if (byte === 0 && scale > 1) throw brokenProtocol('a number is padded with zeros');
      this.value = value;
      return at;
    }
    return -1;
  }
}
