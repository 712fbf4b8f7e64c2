import { type Data, encodePacket, MAX_RANGES, unwrapOffset } from '../../../protocol/packets.ts';

/** Bounds the cost of a peer that sends many tiny packets out of order. */
const MAX_EARLY_PIECES = 1024;

interface Piece {
  readonly offset: number;
  readonly end: number;
  readonly payload: Uint8Array;
}

/** The receiving half of the resend layer: puts bytes back in order, once each. It has no clock and does no I/O. */
export class Assembler {
  private readonly windowBytes: number;
  /** The first byte that has not arrived. */
  private offset: number;
  /** What has arrived beyond it, in order and without overlap. */
  private readonly early: Piece[] = [];

  constructor(start: number, windowBytes: number) {
    this.offset = start;
    this.windowBytes = windowBytes;
  }

  get hasGap(): boolean {
    return this.early.length > 0;
  }

  get heldBytes(): number {
    return this.early.reduce((sum, { payload }) => sum + payload.length, 0);
  }

  /** Returns the bytes that now follow in order. The first may be a view on the packet; nothing else refers to that. */
  take({ offset: wrapped, payload }: Data): Uint8Array[] {
    const offset = unwrapOffset(wrapped, this.offset);
    const piece = { offset, end: offset + payload.length, payload };
    const ready: Uint8Array[] = [];
    if (offset > this.offset) this.hold(piece);
    else {
      this.advance(piece, ready);
      let used = 0;
      while (used < this.early.length && this.early[used].offset <= this.offset) {
        this.advance(this.early[used++], ready);
      }
      this.early.splice(0, used);
    }
    return ready;
  }

  /** The answer to the packet of that number. */
  acknowledgement(tag: number, number: number): Uint8Array {
    const ranges: [number, number][] = [];
    for (const { offset, end } of this.early) {
      const last = ranges.at(-1);
      if (last?.[1] === offset) last[1] = end;
      else if (ranges.length < MAX_RANGES) ranges.push([offset, end]);
      else break;
    }
    return encodePacket({ kind: 'ack', tag, number, offset: this.offset, ranges });
  }

  private advance({ offset, end, payload }: Piece, ready: Uint8Array[]): void {
    if (end <= this.offset) return;
    ready.push(payload.subarray(this.offset - offset));
    this.offset = end;
  }

  /** A piece that is not held is not acknowledged, so it comes again. */
  private hold({ offset, end, payload }: Piece): void {
    const early = this.early;
    if (end === offset || end > this.offset + this.windowBytes || early.length === MAX_EARLY_PIECES) return;
    const before = early.findLastIndex((held) => held.offset < end);
    if (before >= 0 && early[before].end > offset) return;
    early.splice(before + 1, 0, { offset, end, payload: new Uint8Array(payload) });
  }
}
