// The pieces in which several channels share one connection, as specified in channel.md.
import { brokenProtocol, VarintReader } from './frames.ts';
import { MAX_VARINT_BYTES, varintSize, writeVarint } from './varint.ts';

export const enum Piece {
  /** More of a lane's stream. */
  Bytes = 0,
  /** The same, deflated. It may refer to the lane's earlier pieces of this type. */
  Deflated = 1,
  /** The same, deflated on its own. */
  DeflatedAlone = 2,
  Open = 3,
  Close = 4,
  Ask = 5,
  Answer = 6,
}

const TYPES = 8;
/** The most bytes that one piece inflates to. */
export const MAX_INFLATED_BYTES = 64 * 1024;
/** What ends every flush of a deflate stream, and is left off a piece. */
export const FLUSH_END = /* @__PURE__ */ Uint8Array.of(0, 0, 0xff, 0xff);
/** The longest body of any piece but `Bytes`. */
const MAX_BODY_BYTES = MAX_INFLATED_BYTES + 1024;
export const MAX_NAME_BYTES = 256;
/** The most lanes that one end may have opened and the other not. */
export const MAX_UNPAIRED_LANES = 1024;
/** What all those lanes together may carry of early messages, */
export const MAX_UNPAIRED_BYTES = 2 ** 20;
/** and what each may carry besides, in control frames. */
export const UNPAIRED_CONTROL_BYTES = 8 * 1024;

export const pieceHeaderSize = (lane: number, length: number): number => varintSize(lane * TYPES) + varintSize(length);

/** Returns the offset of the piece's body. */
export function writePieceHeader(bytes: Uint8Array, at: number, type: Piece, lane: number, length: number): number {
  return writeVarint(bytes, writeVarint(bytes, at, lane * TYPES + type), length);
}

export function writePiece(type: Piece, lane: number, body: ArrayLike<number> = []): Uint8Array {
  const piece = new Uint8Array(pieceHeaderSize(lane, body.length) + body.length);
  piece.set(body, writePieceHeader(piece, 0, type, lane, body.length));
  return piece;
}

export function writeAnswer(asks: number): Uint8Array {
  const body = new Uint8Array(varintSize(asks));
  writeVarint(body, 0, asks);
  return writePiece(Piece.Answer, 0, body);
}

const varint = /* @__PURE__ */ new VarintReader();

/** Gives the number of Ask pieces that have arrived in all. */
export function readAnswer(body: Uint8Array): number {
  if (varint.read(body, 0, body.length) < 0) throw brokenProtocol('an answer is cut off');
  return varint.value;
}

export interface PieceHandler {
  /** Any part of a `Bytes` piece. */
  bytes(lane: number, bytes: Uint8Array, owned: boolean): void;
  /** A whole piece of another type. Its body may be overwritten when this returns. */
  piece(type: Piece, lane: number, body: Uint8Array): void;
}

/** Cuts a byte stream into pieces, however it arrives. After it has thrown it must not be used again. */
export class PieceReader {
  private readonly header = new Array<number>(2 * MAX_VARINT_BYTES).fill(0);
  private headerRead = 0;
  private type = Piece.Bytes;
  private lane = 0;
  /** The bytes of the body that are still to come, or -1 between pieces. */
  private left = -1;
  /** A body that is arriving in parts. */
  private body: Uint8Array | undefined = undefined;

  constructor(private readonly handler: PieceHandler) {}

  get heldBytes(): number {
    return this.body?.length ?? 0;
  }

  /** The lane that the next bytes are for, and how many, while a `Bytes` piece is arriving. */
  get expected(): { lane: number; length: number } | undefined {
    return this.left > 0 && this.type === Piece.Bytes ? { lane: this.lane, length: this.left } : undefined;
  }

  push(bytes: Uint8Array, owned = false): void {
    for (let at = 0; at < bytes.length; ) {
      if (this.left < 0) this.readHeaderByte(bytes[at++]);
      if (this.left < 0 || (this.left > 0 && at === bytes.length)) continue;
      const count = Math.min(this.left, bytes.length - at);
      this.readBody(count === bytes.length ? bytes : bytes.subarray(at, at + count), owned);
      at += count;
    }
  }

  private readHeaderByte(byte: number): void {
    const { header } = this;
    header[this.headerRead++] = byte;
    const afterTag = varint.read(header, 0, this.headerRead);
    const tag = varint.value;
    if (afterTag < 0 || varint.read(header, afterTag, this.headerRead) < 0) return;
    this.headerRead = 0;
    this.type = tag % TYPES;
    this.lane = Math.floor(tag / TYPES);
    this.left = varint.value;
    if (this.type !== Piece.Bytes && this.left > MAX_BODY_BYTES) throw brokenProtocol(`a piece has ${this.left} bytes`);
  }

  private readBody(part: Uint8Array, owned: boolean): void {
    const { type, lane, left } = this;
    const isLast = part.length === left;
    this.left = isLast ? -1 : left - part.length;
    if (type === Piece.Bytes) {
      this.handler.bytes(lane, part, owned);
      return;
    }
    const body = this.body ?? (isLast ? part : new Uint8Array(left));
    if (body !== part) body.set(part, body.length - left);
    this.body = isLast ? undefined : body;
    if (isLast) this.handler.piece(type, lane, body);
  }
}
