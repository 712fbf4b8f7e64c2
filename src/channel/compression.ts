import { CablegramError, reasonOf } from '../../protocol/errors.ts';
import { Piece } from '../../protocol/pieces.ts';
import { copyChunks, type Packed, releaseSlab, type Slab, slabOf, takeSlab } from './slabs.ts';

/** A raw deflate stream, flushed after each piece. What its methods give may be overwritten by the next call. */
export interface Deflater {
  /** The result lacks the four bytes that end every flush. */
  deflate(bytes: Uint8Array): Uint8Array;
  /** From now on nothing refers to earlier pieces. */
  forget(): void;
  close(): void;
}

export interface Inflater {
  /** Throws if the piece is damaged, or would give more than `MAX_INFLATED_BYTES`. */
  inflate(piece: Uint8Array): Uint8Array;
  forget(): void;
  close(): void;
}

/** Deflate, as the runtime has it. */
export interface Compression {
  deflater(): Deflater;
  inflater(): Inflater;
}

/** Smaller pieces are deflated even if they do not shrink: it costs a few bytes, and later ones can refer to them. */
const SMALL_BYTES = 1024;
const WORTHWHILE = 0.97;
/** After a piece that did not shrink, up to this many large ones are not tried. */
const MAX_PAUSE = 16;

const shrank = (packed: Uint8Array, bytes: Uint8Array): boolean => packed.length < WORTHWHILE * bytes.length;

/** For pieces that stand alone, which need no history of their own. */
let aloneDeflater: Deflater | undefined;
let aloneInflater: Inflater | undefined;

/** Compresses and expands the messages of one channel. Each has a history of its own, made when it is first needed. */
export class Compressor {
  private deflater: Deflater | undefined = undefined;
  private inflater: Inflater | undefined = undefined;
  private pause = 0;
  private paused = 0;

  constructor(private readonly compression: Compression) {}

  /** Gives nothing if the bytes are better sent as they are. */
  pack(chunks: readonly Uint8Array[], length: number): Packed | undefined {
    if (length >= SMALL_BYTES && this.paused > 0) {
      this.paused--;
      return undefined;
    }
    const slab = chunks.length > 1 ? takeSlab(length) : undefined;
    const bytes = slab ? slab.bytes.subarray(0, length) : chunks[0];
    if (slab) copyChunks(chunks, bytes, 0);
    this.deflater ??= this.compression.deflater();
    const packed = this.deflater.deflate(bytes);
    releaseSlab(slab);
    if (length < SMALL_BYTES || shrank(packed, bytes)) {
      if (length >= SMALL_BYTES) this.pause = 0;
      return { type: Piece.Deflated, bytes: packed };
    }
    // The other end will not have these bytes in its history.
    this.deflater.forget();
    this.paused = this.pause;
    this.pause = Math.min(2 * this.pause + 1, MAX_PAUSE);
    return undefined;
  }

  /** For bytes that a group sends to many. The result is kept with their slab, for the other members. */
  packShared(bytes: Uint8Array, slab: Slab): Packed | undefined {
    // Members that were behind may cut the slab in other places, and the results must not pile up.
    if (slab.packed === undefined || slab.packed.bytes > 2 * slab.bytes.length) {
      slab.packed = { bytes: 0, byPlace: new Map() };
    }
    const { packed } = slab;
    const place = `${bytes.byteOffset}+${bytes.length}`;
    if (!packed.byPlace.has(place)) {
      aloneDeflater ??= this.compression.deflater();
      aloneDeflater.forget();
      const result = aloneDeflater.deflate(bytes);
      packed.byPlace.set(place, shrank(result, bytes) ? keptPiece(result) : undefined);
      packed.bytes += bytes.length;
    }
    return packed.byPlace.get(place);
  }

  unpack(type: Piece, piece: Uint8Array): Uint8Array {
    try {
      if (type === Piece.Deflated) {
        this.inflater ??= this.compression.inflater();
        return this.inflater.inflate(piece);
      }
      aloneInflater ??= this.compression.inflater();
      aloneInflater.forget();
      return aloneInflater.inflate(piece);
    } catch (cause) {
      if (type !== Piece.Deflated) {
        aloneInflater?.close();
        aloneInflater = undefined;
      }
      throw new CablegramError('MALFORMED', `A compressed piece cannot be read: ${reasonOf(cause)}`, { cause });
    }
  }

  close(): void {
    this.deflater?.close();
    this.inflater?.close();
    this.deflater = this.inflater = undefined;
  }
}

function keptPiece(result: Uint8Array): Packed {
  const bytes = new Uint8Array(result);
  const slab = { ...slabOf(bytes), users: Infinity, isShared: true };
  return { type: Piece.DeflatedAlone, bytes, slab };
}
