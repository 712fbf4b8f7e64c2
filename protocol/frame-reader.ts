import { readEarly } from './control.ts';
import { CablegramError, quote } from './errors.ts';
import {
  brokenProtocol,
  CHANNEL_VERSION,
  Kind,
  MAX_CONTROL_BYTES,
  MAX_EARLY_BYTES,
  MAX_HEADER_BYTES,
  MIN_BLOCK_FRAME_BYTES,
  PREAMBLE,
  VarintReader,
} from './frames.ts';
import { decodeUtf8 } from './utf8.ts';

export interface FrameHandler {
  /**
   * One or more whole Message or Skip frames, in `bytes[start..end)`. `blocks` is given when `bytes` is a
   * single frame that the handler may keep, and holds the blocks that came before it.
   */
  messages(bytes: Uint8Array, start: number, end: number, blocks?: readonly Uint8Array[]): void;
  control(kind: Kind, body: Uint8Array): void;
  /** A Switch frame has come. Returns true if the bytes after it are not frames. */
  switched?(): boolean;
}

/** A frame's buffer is at most `GROWTH` times the bytes that have really arrived, or `FREE_BYTES`. */
const GROWTH = 16;
const FREE_BYTES = 64 * 1024;
const SHOWN_BYTES = 40;

/** Every byte is overwritten before anyone sees it, so Node need not clear it first. */
function allocate(size: number): Uint8Array {
  const { Buffer } = globalThis;
  return size > MAX_CONTROL_BYTES && Buffer
    ? new Uint8Array(Buffer.allocUnsafeSlow(size).buffer)
    : new Uint8Array(size);
}

const varint = /* @__PURE__ */ new VarintReader();
const NO_BLOCKS: readonly Uint8Array[] = [];

const KNOWN_OPTIONAL = [Kind.Mark, Kind.Marked, Kind.Retry];

const isMessage = (kind: number): boolean => kind === Kind.Message || kind === Kind.Skip;
const isOptional = (kind: number): boolean => kind >= Kind.FirstOptional && kind <= Kind.LastOptional;

function foreignBytes(bytes: Uint8Array, at: number): CablegramError {
  const shown = quote(decodeUtf8(bytes.subarray(at, at + SHOWN_BYTES)));
  return new CablegramError(
    'MALFORMED',
    `The link carried ${shown}, which is not part of a Cablegram channel. Either the other end is something else, ` +
      'or other output shares the link: on a channel over stdout, use console.error instead of console.log',
  );
}

/** Cuts a byte stream into frames, however it arrives. After it has thrown it must not be used again. */
export class FrameReader {
  /** The bytes of message and block frames so far. */
  received = 0;
  /** A message may begin only while `received` is less than this. */
  credit = 0;

  private readonly handler: FrameHandler;
  private readonly maxBytes: number;
  private readonly maxObjects: number;
  private preambleRead = 0;
  private greeted = false;
  private hasSwitched = false;
  /** A plain array takes less memory than a small typed one. */
  private readonly header = new Array<number>(MAX_HEADER_BYTES).fill(0);
  private headerRead = 0;
  // The frame being gathered. A message's buffer includes its header.
  private frame: Uint8Array | undefined;
  private filled = 0;
  private size = -1;
  /** The objects in the next message, if it was announced as early. */
  private earlyObjects = -1;
  private blocks: Uint8Array[] | undefined;
  private blockBytes = 0;

  constructor(handler: FrameHandler, maxBytes: number, maxObjects = Infinity) {
    this.maxObjects = maxObjects;
    this.handler = handler;
    this.maxBytes = maxBytes;
  }

  /** True if part of a message has arrived. */
  get inMessage(): boolean {
    return this.blockBytes > 0 || (this.headerRead > 0 && this.header[0] <= Kind.Block);
  }

  /** Where the next bytes belong, if that is worth a read of its own. */
  space(): Uint8Array | undefined {
    return this.size - this.filled >= FREE_BYTES ? this.room().subarray(this.filled) : undefined;
  }

  /** Returns how many of the bytes it took, which is all of them unless there was a switch. */
  push(bytes: Uint8Array, owned = false): number {
    let at = this.preambleRead < PREAMBLE.length ? this.readPreamble(bytes) : 0;
    while (at < bytes.length && !this.hasSwitched) {
      if (this.size >= 0) {
        at = this.readBody(bytes, at, owned);
        continue;
      }
      const isBetweenMessages = this.headerRead === 0 && this.blockBytes === 0 && this.earlyObjects < 0;
      if (this.greeted && isBetweenMessages) at = this.readWholeMessages(bytes, at);
      if (at < bytes.length) this.readHeaderByte(bytes, at++);
    }
    this.hasSwitched = false;
    return at;
  }

  private readPreamble(bytes: Uint8Array): number {
    let at = 0;
    for (; at < bytes.length && this.preambleRead < PREAMBLE.length; at++, this.preambleRead++) {
      if (bytes[at] === PREAMBLE[this.preambleRead]) continue;
      if (this.preambleRead < PREAMBLE.length - 1 || bytes[at] < CHANNEL_VERSION) throw foreignBytes(bytes, 0);
      throw new CablegramError(
        'VERSION_TOO_NEW',
        `The other end speaks version ${bytes[at]} of the channel protocol, and this end ${CHANNEL_VERSION}; upgrade Cablegram here`,
      );
    }
    return at;
  }

  /** The hot path: hands over a run of small messages in one call. Anything unusual is left to the general path. */
  private readWholeMessages(bytes: Uint8Array, start: number): number {
    const end = bytes.length;
    const lastStart = Math.min(end - 1, start + this.credit - this.received);
    let at = start;
    while (at < lastStart && bytes[at] === Kind.Message) {
      let length = bytes[at + 1];
      let body = at + 2;
      if (length >= 0x80) {
        body = varint.read(bytes, at + 1, end);
        length = varint.value;
      }
      if (body < 0 || body + length > end || length > this.maxBytes) break;
      at = body + length;
    }
    if (at > start) {
      this.received += at - start;
      this.handler.messages(bytes, start, at);
    }
    return at;
  }

  private readHeaderByte(bytes: Uint8Array, at: number): void {
    const header = this.header;
    header[this.headerRead++] = bytes[at];
    const kind = header[0];
    if (this.headerRead === 1) this.checkKind(kind, bytes, at);
    if (kind <= Kind.Block) this.received++;
    if (varint.read(header, 1, this.headerRead) < 0) return;

    const length = varint.value;
    if (this.isWithdrawn(kind, length)) header[0] = Kind.Skip;
    else this.checkLength(kind, length);
    this.filled = 0;
    this.size = length;
    if (isMessage(kind)) {
      this.size += this.headerRead;
      this.room().set(header.slice(0, this.headerRead));
      this.filled = this.headerRead;
    }
    if (length === 0) this.finishFrame();
  }

  private checkKind(kind: number, bytes: Uint8Array, at: number): void {
    const counted = isMessage(kind) || kind === Kind.Block;
    if (!counted && !(kind >= Kind.Hello && kind <= Kind.Abort) && !isOptional(kind)) throw foreignBytes(bytes, at);
    if (kind !== Kind.Abort && this.greeted === (kind === Kind.Hello)) {
      throw brokenProtocol('its greeting must come first, and once');
    }
    this.greeted = true;
    if (this.blockBytes > 0) {
      if (kind === Kind.Skip || kind === Kind.End) throw brokenProtocol('blocks came without their message');
    } else if (counted && this.received >= this.credit) {
      throw brokenProtocol('it sent a message that it had no credit for');
    }
  }

  /** An early message that is over this end's limits is skipped. Its sender learns so from the greeting. */
  private isWithdrawn(kind: number, length: number): boolean {
    const objects = this.earlyObjects;
    this.earlyObjects = -1;
    if (objects < 0 || kind !== Kind.Message || this.received + length > MAX_EARLY_BYTES) return false;
    return length > this.maxBytes || objects > this.maxObjects;
  }

  private checkLength(kind: number, length: number): void {
    if (kind > Kind.Block) {
      if (length > MAX_CONTROL_BYTES) throw brokenProtocol(`a control frame has ${length} bytes`);
    } else if (this.blockBytes + length > this.maxBytes) {
      throw new CablegramError(
        'LIMIT',
        `The other end began a message of more than ${this.maxBytes} bytes, although it was told limits.maxBytes`,
      );
    } else if (kind === Kind.Block && length < MIN_BLOCK_FRAME_BYTES) {
      throw brokenProtocol(`a block has only ${length} bytes`);
    }
  }

  private readBody(bytes: Uint8Array, at: number, owned: boolean): number {
    let count = bytes.length - at;
    if (owned && this.filled === 0 && count === this.size && count === bytes.buffer.byteLength) {
      this.frame = bytes;
    } else {
      const frame = this.room();
      count = Math.min(count, frame.length - this.filled);
      const inPlace = frame.length >= FREE_BYTES && bytes.buffer === frame.buffer;
      if (!inPlace) frame.set(count === bytes.length ? bytes : bytes.subarray(at, at + count), this.filled);
    }
    this.filled += count;
    if (this.header[0] <= Kind.Block) this.received += count;
    if (this.filled === this.size) this.finishFrame();
    return at + count;
  }

  /** The frame's buffer, with room for more. Its sizes divide the final one, so the last step copies a sixteenth. */
  private room(): Uint8Array {
    if (this.frame && this.filled < this.frame.length) return this.frame;
    let capacity = this.size;
    while (capacity > Math.max(FREE_BYTES, GROWTH * this.received)) capacity = Math.ceil(capacity / GROWTH);
    const grown = allocate(capacity);
    if (this.frame) grown.set(this.frame);
    this.frame = grown;
    return grown;
  }

  private finishFrame(): void {
    const kind = this.header[0];
    const frame = this.frame ?? new Uint8Array(0);
    this.frame = undefined;
    this.size = -1;
    this.headerRead = 0;
    if (kind === Kind.Block) {
      this.blocks ??= [];
      this.blocks.push(frame);
      this.blockBytes += frame.length;
    } else if (isMessage(kind)) {
      const blocks = this.blocks ?? NO_BLOCKS;
      this.blocks = undefined;
      this.blockBytes = 0;
      this.handler.messages(frame, 0, frame.length, blocks);
    } else if (kind === Kind.Early) {
      this.earlyObjects = readEarly(frame);
    } else if (kind === Kind.Switch) {
      this.hasSwitched = this.handler.switched?.() === true;
    } else if (!isOptional(kind) || KNOWN_OPTIONAL.includes(kind)) {
      this.handler.control(kind, frame);
    }
  }
}
