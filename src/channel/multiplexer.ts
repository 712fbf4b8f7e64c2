import { CablegramError, quote } from '../../protocol/errors.ts';
import { brokenProtocol, controlFrame, Kind } from '../../protocol/frames.ts';
import {
  MAX_INFLATED_BYTES,
  MAX_UNPAIRED_BYTES,
  Piece,
  type PieceHandler,
  PieceReader,
  pieceHeaderSize,
  readAnswer,
  writeAnswer,
  writePiece,
  writePieceHeader,
} from '../../protocol/pieces.ts';
import { encodeUtf8 } from '../../protocol/utf8.ts';
import type { Batcher } from './batcher.ts';
import type { FrameSink } from './carrier.ts';
import { type Compression, Compressor } from './compression.ts';
import { atExit, cancelAtExit } from './exit.ts';
import { Flight } from './flight.ts';
import type { TransportGuard } from './guard.ts';
import { type Cut, Lane, type LaneOwner, type LaneWrite } from './lane.ts';
import { LaneTable } from './lane-table.ts';
import type { Scale } from './scale.ts';
import { copyChunks, type Packed, releaseSlab, type Slabs, takeSlab } from './slabs.ts';

/** Lanes take turns with pieces of this size. */
const PIECE_BYTES = MAX_INFLATED_BYTES;
/** A piece up to this size is copied behind its header, which is quicker than writing the two apart. */
const JOIN_BYTES = 2048;
/** A write up to this size, on a lane that had nothing waiting, goes ahead of the others. */
const LITTLE_BYTES = 4096;
const ASK = /* @__PURE__ */ writePiece(Piece.Ask, 0);

/** What a multiplexer asks of its connection. */
export interface MultiplexerOwner {
  readonly link: TransportGuard;
  readonly batcher: Batcher;
  readonly bytesRead: number;
  write(chunks: readonly Uint8Array[], done?: () => void, mustCopy?: boolean, slabs?: Slabs): void;
  need(isNeeded: boolean): void;
  grew(bytes: number): void;
}

/**
 * Carries several channels on one connection, each in a lane. It is made when the first subchannel is asked for, or
 * compression is agreed. See protocol/channel.md.
 */
export class Multiplexer implements LaneOwner, PieceHandler {
  /** The lane of the first channel. */
  readonly main: Lane;
  /** This end has written its Switch frame. */
  isStarted = false;

  private readonly table: LaneTable;
  private readonly reader = new PieceReader(this);
  private readonly flight = new Flight();
  /** The lanes that have something to write, in the order of their turns. */
  private readonly turns = new Set<Lane>();
  /** Those that were opened before the start. */
  private unannounced: Lane[] = [];
  private compression: Compression | undefined = undefined;
  private isPumping = false;
  /** Nothing waits for the window any longer: the connection or the process is ending. */
  private isDraining = false;
  private isWaiting = false;
  private asks = 0;
  private answeredAsks = 0;
  private isAnswering = false;
  private readonly exitTask = (): void => this.drain();

  /** With `isWhole`, writes are not cut: between threads, one of any size is over in a moment. */
  constructor(
    private readonly connection: MultiplexerOwner,
    first: FrameSink,
    private readonly isWhole: boolean,
    private readonly isTrusted: boolean,
  ) {
    this.table = new LaneTable((name) => new Lane(connection.batcher, this, name), isTrusted);
    this.main = this.table.main;
    this.main.start(first);
  }

  get copies(): boolean {
    return this.isWhole && this.isStarted && !this.isPumping && this.connection.link.copies;
  }

  get bytesRead(): number {
    return this.connection.bytesRead;
  }

  /** Whether the other end has opened a lane of this name that no channel here has taken. */
  holds(name: string): boolean {
    return this.table.holds(name);
  }

  /** A lane for a subchannel that this end asks for. */
  open(name: string): Lane {
    const lane = this.table.claim(name);
    if (this.isStarted) this.announce(lane);
    else this.unannounced.push(lane);
    return lane;
  }

  /** The other end is known to read pieces. */
  start(compression?: Compression): void {
    if (this.isStarted) return;
    this.isStarted = true;
    this.compression = compression;
    this.connection.write([controlFrame(Kind.Switch)]);
    for (const lane of this.unannounced.splice(0)) this.announce(lane);
    this.pump();
  }

  /** Writes all that is waiting, whatever is under way. */
  drain(): void {
    this.isDraining = true;
    this.start();
    this.pump();
  }

  /** The connection has ended. What the other end has sent on lanes that no channel has taken stays readable. */
  stop(cause: unknown): void {
    this.isDraining = true;
    this.turns.clear();
    this.setWaiting(false);
    for (const lane of this.table.all()) {
      lane.compressor?.close();
      if (lane !== this.main) lane.inlet.end(cause);
    }
  }

  weigh(scale: Scale): void {
    scale.add(this.table.heldBytes + this.reader.heldBytes);
  }

  // What lanes ask for.

  takesEarly(lane: Lane, bytes: number): boolean {
    return lane.isPaired || this.table.spendEarly(lane, bytes, MAX_UNPAIRED_BYTES);
  }

  schedule(lane: Lane): void {
    const isLittle = (lane.first as LaneWrite).left <= LITTLE_BYTES && this.flight.hasRoomForLittle;
    this.turns.add(lane);
    this.pump(isLittle ? lane : undefined);
  }

  drained(lane: Lane): void {
    if (!this.isStarted) return;
    if (lane.onDelivered) {
      this.flight.ask(lane.onDelivered);
      lane.onDelivered = undefined;
      this.connection.write([ASK]);
    }
    if (lane.state === 'closing') this.closeLane(lane);
  }

  closeLane(lane: Lane, abort?: Uint8Array): void {
    lane.state = 'closed';
    lane.compressor?.close();
    this.turns.delete(lane);
    this.table.leave(lane);
    if (this.isStarted) this.connection.write([writePiece(Piece.Close, lane.number, abort)]);
    if (this.turns.size === 0) this.setWaiting(false);
  }

  // What arrives.

  data(bytes: Uint8Array, owned?: boolean): void {
    this.reader.push(bytes, owned);
  }

  /** See `Receiver.space`. It ends where the piece does. */
  space(): Uint8Array | undefined {
    const { expected } = this.reader;
    return expected && this.table.peek(expected.lane)?.inlet.space()?.subarray(0, expected.length);
  }

  bytes(number: number, bytes: Uint8Array, owned: boolean): void {
    const lane = this.table.find(number);
    if (lane === undefined) return;
    if (lane.number < 0) this.connection.grew(this.table.hold(lane, bytes.length));
    lane.inlet.data(bytes, owned);
  }

  piece(type: Piece, number: number, body: Uint8Array): void {
    switch (type) {
      case Piece.Deflated:
      case Piece.DeflatedAlone:
        this.inflate(type, this.table.find(number), body);
        break;
      case Piece.Open:
        this.table.opened(number, body);
        break;
      case Piece.Close:
        this.peerClosed(this.table.peerLeft(number), body);
        break;
      case Piece.Ask:
        this.asks++;
        this.answer();
        break;
      case Piece.Answer:
        if (!this.flight.answered(readAnswer(body))) throw brokenProtocol('it answered what was not asked');
        this.pump();
    }
  }

  private inflate(type: Piece, lane: Lane | undefined, body: Uint8Array): void {
    if (lane === undefined || lane.state !== 'open') return;
    const session = lane.inlet.ready;
    // Messages are compressed only once their channel has been greeted, so there is always one to take them.
    if (!this.compression || !session) throw brokenProtocol('it sent a compressed piece that was not agreed');
    const bytes = this.compressorOf(lane, this.compression).unpack(type, body);
    // The next piece that is inflated, on any connection, overwrites these. They are all framed before a reader runs.
    session.inflated(bytes);
  }

  private peerClosed(lane: Lane | undefined, abort: Uint8Array): void {
    if (lane === undefined) return;
    if (abort.length > 0) {
      if (lane.number < 0) this.connection.grew(this.table.hold(lane, abort.length));
      const body = new Uint8Array(abort);
      const { ready } = lane.inlet;
      if (ready) ready.peerAborted(body);
      else lane.inlet.keep((session) => session.peerAborted(body));
    }
    if (lane === this.main) lane.inlet.end();
    else lane.inlet.end(new CablegramError('CLOSED', `The other end has closed the subchannel ${quote(lane.name)}`));
  }

  /** One answer is on its way out at a time, so that a peer which never reads cannot make them pile up. */
  private answer(): void {
    if (this.isAnswering) return;
    this.isAnswering = true;
    this.answeredAsks = this.asks;
    this.connection.write([writeAnswer(this.asks)], () => {
      this.isAnswering = false;
      if (this.asks > this.answeredAsks) this.answer();
    });
  }

  // What leaves.

  private announce(lane: Lane): void {
    this.connection.write([writePiece(Piece.Open, lane.number, encodeUtf8(lane.name))]);
    if (lane.state === 'closed') this.closeLane(lane);
    else if (lane.first === undefined) this.drained(lane);
  }

  /** The window also gives the event loop turns while a large message is being compressed. */
  private get isPaced(): boolean {
    return !this.isWhole && !this.isDraining;
  }

  private pump(little?: Lane): void {
    // A write's `done` may write again.
    if (this.isStarted && !this.isPumping) {
      this.isPumping = true;
      if (little) this.takeTurn(little);
      for (const lane of this.turns) {
        if (this.isPaced && !this.flight.hasRoom) break;
        this.takeTurn(lane);
      }
      this.isPumping = false;
    }
    if (!this.isPumping) this.setWaiting(this.turns.size > 0);
  }

  private takeTurn(lane: Lane): void {
    const write = lane.first as LaneWrite;
    const compressor = write.slabs && this.compression && this.compressorOf(lane, this.compression);
    const cut = write.cut(this.pieceBytes(compressor !== undefined), compressor !== undefined);
    if (write.left === 0) lane.shift();
    this.turns.delete(lane);
    if (lane.first) this.turns.add(lane);
    const packed = compressor && pack(compressor, cut);
    if (packed) {
      const { type, bytes, slab } = packed;
      this.emit(type, lane, { chunks: [bytes], slabs: [slab], length: bytes.length }, write.finishCut, !slab);
    } else {
      this.emit(Piece.Bytes, lane, cut, write.finishCut, false);
    }
    if (lane.first === undefined && lane.state === 'open') lane.refill();
    if (lane.first === undefined && lane.state !== 'closed') this.drained(lane);
  }

  /** On a fast path, a write for each small piece would halve the speed of a lane that nobody takes turns with. */
  private pieceBytes(isCompressed: boolean): number {
    if (this.isWhole) return Infinity;
    return isCompressed || this.turns.size > 1 ? PIECE_BYTES : Math.max(PIECE_BYTES, this.flight.stride);
  }

  private emit(type: Piece, lane: Lane, { chunks, slabs, length }: Cut, done: () => void, mustCopy: boolean): void {
    const asks = this.isPaced && this.flight.add(length);
    const joins = mustCopy || length <= JOIN_BYTES;
    const size = (asks ? ASK.length : 0) + pieceHeaderSize(lane.number, length) + (joins ? length : 0);
    const slab = takeSlab(size);
    if (asks) slab.bytes.set(ASK);
    const body = writePieceHeader(slab.bytes, asks ? ASK.length : 0, type, lane.number, length);
    const head = slab.bytes.subarray(0, size);
    const written = (): void => {
      releaseSlab(slab);
      done();
    };
    if (joins) {
      copyChunks(chunks, head, body);
      this.connection.write([head], written);
    } else if (this.isPaced && length > PIECE_BYTES) {
      // The window may shrink to less than this piece, and then only an answer that covers it makes room.
      this.flight.ask();
      this.connection.write([head, ...chunks, ASK], written, false, [slab, ...slabs, undefined]);
    } else {
      this.connection.write([head, ...chunks], written, false, [slab, ...slabs]);
    }
  }

  private compressorOf(lane: Lane, compression: Compression): Compressor {
    lane.compressor ??= new Compressor(compression);
    return lane.compressor;
  }

  /** Bytes that wait for the window keep a process alive, and leave when it exits. */
  private setWaiting(isWaiting: boolean): void {
    if (isWaiting === this.isWaiting) return;
    this.isWaiting = isWaiting;
    this.connection.need(isWaiting);
    if (!this.isTrusted) return;
    if (isWaiting) atExit(this.exitTask);
    else cancelAtExit(this.exitTask);
  }
}

function pack(compressor: Compressor, { chunks, slabs: [slab], length }: Cut): Packed | undefined {
  return slab?.isShared ? compressor.packShared(chunks[0], slab) : compressor.pack(chunks, length);
}
