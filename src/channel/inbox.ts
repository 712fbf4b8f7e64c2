import { CablegramError, reasonOf } from '../../protocol/errors.ts';
import { headerSize, Kind, VarintReader } from '../../protocol/frames.ts';
import type { MessageCodec } from '../codec/messages.ts';

const FIRST_SEGMENT_BYTES = 1024;
/** Room for a full read of a socket, and for the small frame that the read before it cut. */
const SEGMENT_BYTES = 65 * 1024;
/** A gathered frame of this size is kept as it is, rather than copied in beside others. */
const KEPT_FRAME_BYTES = 16 * 1024;

/** Whole frames, in `bytes[start..end)`. One with `blocks` holds a single frame. */
class Segment {
  start = 0;
  end = 0;
  next: Segment | undefined;

  constructor(
    readonly bytes: Uint8Array,
    readonly blocks?: readonly Uint8Array[],
  ) {}
}

/** Messages that have arrived. They wait as bytes, which credit bounds, and are decoded when they are taken. */
export class Inbox {
  /** The bytes of all the frames taken so far. */
  consumed = 0;
  /** The number of the message last taken. */
  sequence = 0;

  private readonly codec: MessageCodec;
  private readonly varint = new VarintReader();
  private first = new Segment(new Uint8Array(0));
  private last = this.first;

  constructor(codec: MessageCodec) {
    this.codec = codec;
  }

  add(bytes: Uint8Array, start: number, end: number, blocks?: readonly Uint8Array[]): void {
    const size = end - start;
    let last = this.last;
    if (blocks && (blocks.length > 0 || size >= KEPT_FRAME_BYTES)) {
      this.append(new Segment(bytes, blocks)).end = end;
      return;
    }
    if (last.start === last.end) last.start = last.end = 0;
    if (last.blocks || last.end + size > last.bytes.length) {
      const grown = last.blocks ? 0 : Math.min(4 * last.bytes.length, SEGMENT_BYTES);
      last = this.append(new Segment(new Uint8Array(Math.max(size, grown, FIRST_SEGMENT_BYTES))));
    }
    last.bytes.set(size === bytes.length ? bytes : bytes.subarray(start, end), last.end);
    last.end += size;
  }

  /** True if there is a message to take. */
  get ready(): boolean {
    for (;;) {
      const segment = this.first;
      if (segment.start < segment.end) {
        if (segment.bytes[segment.start] !== Kind.Skip) return true;
        this.advance(segment);
      } else if (segment.next) {
        this.dropFirst();
      } else {
        return false;
      }
    }
  }

  /** Decodes the next message, once `ready` is true. What it throws has the message's number. */
  take(): unknown {
    const segment = this.first;
    const { bytes, blocks } = segment;
    const body = this.advance(segment);
    const { sequence } = this;
    try {
      return this.codec.read(bytes, body, segment.start, blocks);
    } catch (cause) {
      const error =
        cause instanceof CablegramError ? cause : new CablegramError('MALFORMED', reasonOf(cause), { cause });
      throw Object.assign(error, { sequence });
    }
  }

  /** Steps over the first frame of a segment, and returns the offset of its body. */
  private advance(segment: Segment): number {
    const { bytes, start, blocks } = segment;
    let length = bytes[start + 1];
    let body = start + 2;
    if (length >= 0x80) {
      body = this.varint.read(bytes, start + 1, segment.end);
      length = this.varint.value;
    }
    segment.start = body + length;
    this.sequence++;
    this.consumed += segment.start - start;
    if (blocks) for (const block of blocks) this.consumed += headerSize(block.length) + block.length;
    // Large memory is let go at once, rather than when the next message comes.
    if (segment.start === segment.end && (blocks || bytes.length > SEGMENT_BYTES)) this.dropFirst();
    return body;
  }

  private dropFirst(): void {
    const first = this.first;
    this.first = first.next ?? this.append(new Segment(new Uint8Array(0)));
    // A dead segment in the old heap would carry all later ones there, and their arrays would wait for a full collection.
    first.next = undefined;
  }

  private append(segment: Segment): Segment {
    this.last.next = segment;
    this.last = segment;
    return segment;
  }
}
