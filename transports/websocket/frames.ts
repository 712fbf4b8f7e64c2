// The frames of RFC 6455, without extensions. They are read and written here rather than by `ws`, which gathers each
// message before it shows it, masks a byte at a time, and passes every frame through two more streams.
import { CablegramError } from '../../protocol/errors.ts';

export const enum Opcode {
  Continuation = 0x0,
  Text = 0x1,
  Binary = 0x2,
  Close = 0x8,
  Ping = 0x9,
  Pong = 0xa,
}

const FINAL = 0x80;
const RESERVED = 0x70;
const MASKED = 0x80;
const LENGTH_16 = 126;
const LENGTH_64 = 127;
const MAX_CONTROL_BYTES = 125;
const MASK_BYTES = 4;
/** Below this, making a `DataView` costs more than it saves. */
const MIN_WORDWISE_BYTES = 64;

export const MAX_FRAME_HEADER_BYTES = 14;

export function brokenWebSocket(what: string): CablegramError {
  return new CablegramError('MALFORMED', `The other end broke the WebSocket protocol: ${what}`);
}

/** Writes the header of a whole message of under 4 GiB, and returns the offset of its payload. */
export function writeFrameHeader(
  bytes: Uint8Array,
  start: number,
  opcode: Opcode,
  length: number,
  mask?: number,
): number {
  let at = start;
  const lengthBytes = length < LENGTH_16 ? 0 : length < 2 ** 16 ? 2 : 8;
  bytes[at++] = FINAL | opcode;
  bytes[at++] =
    (mask === undefined ? 0 : MASKED) | (lengthBytes === 0 ? length : lengthBytes === 2 ? LENGTH_16 : LENGTH_64);
  for (let byte = lengthBytes - 1; byte >= 0; byte--) bytes[at++] = byte < 4 ? length >>> (8 * byte) : 0;
  if (mask !== undefined) for (let byte = 0; byte < MASK_BYTES; byte++) bytes[at++] = mask >> (8 * byte);
  return at;
}

/** Masks or unmasks in place. `mask` has the first byte's in its low bits, and so has the result, for the bytes after. */
export function applyMask(bytes: Uint8Array, start: number, end: number, mask: number): number {
  let at = start;
  let next = mask;
  if (end - at >= MIN_WORDWISE_BYTES) {
    const view = new DataView(bytes.buffer, bytes.byteOffset, end);
    for (const last = end - 16; at <= last; at += 16) {
      view.setInt32(at, view.getInt32(at, true) ^ mask, true);
      view.setInt32(at + 4, view.getInt32(at + 4, true) ^ mask, true);
      view.setInt32(at + 8, view.getInt32(at + 8, true) ^ mask, true);
      view.setInt32(at + 12, view.getInt32(at + 12, true) ^ mask, true);
    }
  }
  for (; at < end; at++) {
    bytes[at] ^= next;
    next = (next >>> 8) | (next << 24);
  }
  return next;
}

export interface FrameListener {
  /** The next bytes of a message. Only the last part may be empty. */
  payload(bytes: Uint8Array, isText: boolean, isLast: boolean): void;
  control(opcode: Opcode, body: Uint8Array): void;
}

/**
 * Passes on the payload of messages as it arrives, and keeps at most one cut-off header or control frame. It unmasks
 * its input in place. After it has thrown it must not be used again.
 */
export class FrameParser {
  private readonly listener: FrameListener;
  private readonly isMasked: boolean;
  private cutOff: Uint8Array | undefined = undefined;
  /** The kind of the message that has begun, or `Continuation` between messages. */
  private message = Opcode.Continuation;
  // The data frame that is arriving.
  private remaining = 0;
  private isFinal = false;
  private mask = 0;

  /** A client masks every frame, and a server none. */
  constructor(listener: FrameListener, isMasked: boolean) {
    this.listener = listener;
    this.isMasked = isMasked;
  }

  /** Reads the first `count` bytes. What the listener is given are views on them. */
  push(chunk: Uint8Array, count = chunk.length): void {
    let bytes = chunk;
    let limit = count;
    if (this.cutOff) {
      limit += this.cutOff.length;
      bytes = new Uint8Array(limit);
      bytes.set(this.cutOff);
      bytes.set(chunk.subarray(0, count), this.cutOff.length);
      this.cutOff = undefined;
    }
    for (let at = 0; at < limit; ) {
      const next = this.remaining > 0 ? this.readPayload(bytes, at, limit) : this.readHeader(bytes, at, limit);
      if (next === at) {
        this.cutOff = new Uint8Array(bytes.subarray(at, limit));
        return;
      }
      at = next;
    }
  }

  /** Returns `start` if more bytes are needed. A control frame is read whole. */
  private readHeader(bytes: Uint8Array, start: number, limit: number): number {
    if (start + 2 > limit) return start;
    const first = bytes[start];
    const second = bytes[start + 1];
    const opcode: Opcode = first & 0x0f;
    let length = second & ~MASKED;
    this.check(first, opcode, second >= MASKED, length);

    let at = start + 2;
    const lengthEnd = at + (length === LENGTH_64 ? 8 : length === LENGTH_16 ? 2 : 0);
    const end = lengthEnd + (this.isMasked ? MASK_BYTES : 0);
    if (end + (opcode >= Opcode.Close ? length : 0) > limit) return start;
    if (at < lengthEnd) for (length = 0; at < lengthEnd; at++) length = 256 * length + bytes[at];
    if (length > Number.MAX_SAFE_INTEGER) throw brokenWebSocket('a frame has a length of more than 53 bits');
    this.mask = this.isMasked ? bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24) : 0;

    if (opcode >= Opcode.Close) {
      this.listener.control(opcode, this.unmask(bytes, end, length));
      return end + length;
    }
    if (opcode !== Opcode.Continuation) this.message = opcode;
    this.remaining = length;
    this.isFinal = first >= FINAL;
    return length === 0 && this.isFinal ? this.readPayload(bytes, end, limit) : end;
  }

  private check(first: number, opcode: Opcode, isMasked: boolean, length: number): void {
    if ((first & RESERVED) !== 0) throw brokenWebSocket('a frame uses an extension that was not agreed');
    if (isMasked !== this.isMasked) throw brokenWebSocket(isMasked ? 'a frame is masked' : 'a frame is not masked');
    if (opcode <= Opcode.Binary) {
      if ((opcode === Opcode.Continuation) !== (this.message === Opcode.Continuation)) return;
      throw brokenWebSocket('the fragments of a message are out of order');
    }
    if (opcode < Opcode.Close || opcode > Opcode.Pong) throw brokenWebSocket(`there is no opcode ${opcode}`);
    if (first < FINAL || length > MAX_CONTROL_BYTES) throw brokenWebSocket('a control frame is fragmented or too long');
  }

  private readPayload(bytes: Uint8Array, at: number, limit: number): number {
    const count = Math.min(this.remaining, limit - at);
    const isText = this.message === Opcode.Text;
    this.remaining -= count;
    const isLast = this.isFinal && this.remaining === 0;
    if (isLast) this.message = Opcode.Continuation;
    this.listener.payload(this.unmask(bytes, at, count), isText, isLast);
    return at + count;
  }

  private unmask(bytes: Uint8Array, at: number, count: number): Uint8Array {
    const view = new Uint8Array(bytes.buffer, bytes.byteOffset + at, count);
    if (this.mask !== 0) this.mask = applyMask(view, 0, count, this.mask);
    return view;
  }
}
