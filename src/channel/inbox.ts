import { CablegramError, reasonOf } from '../../protocol/errors.ts';
import { headerSize, Kind, VarintReader } from '../../protocol/frames.ts';
import type { MessageCodec } from '../codec/messages.ts';
import type { Importer } from '../values/exports.ts';
import { releaseSlab, SLAB_BYTES, type Slab, takeSlab } from './slabs.ts';
import type { ThreadTransport } from './transport.ts';

/** A gathered frame of this size is kept as it is, rather than copied in beside others. */
const KEPT_FRAME_BYTES = 16 * 1024;

/** Whole frames, in `bytes[start..end)`. One without a slab holds a single frame. */
class Segment {
  start = 0;
  end = 0;
  next: Segment | undefined = undefined;

  constructor(
    readonly bytes: Uint8Array,
    readonly slab: Slab | undefined,
    readonly blocks: readonly Uint8Array[] | undefined,
  ) {}
}

const varint = /* @__PURE__ */ new VarintReader();

/** Messages that have arrived. They wait as bytes, which credit bounds, and are decoded when they are taken. */
export class Inbox {
  /** The bytes of all the frames taken so far. */
  consumed = 0;
  /** The number of the message last taken. */
  sequence = 0;
  importer: Importer | undefined = undefined;
  /** Told of each message that has been decoded, and its size. */
  onTaken: ((message: unknown, bytes: number) => void) | undefined = undefined;
  /** Told of each withdrawn message that has been stepped over, which no reader hears of. */
  onSkipped: (() => void) | undefined = undefined;

  /** No segment in the list is empty. */
  private first: Segment | undefined = undefined;
  private last: Segment | undefined = undefined;

  constructor(
    private readonly codec: MessageCodec,
    private readonly threads: ThreadTransport | undefined,
  ) {}

  add(bytes: Uint8Array, start: number, end: number, blocks?: readonly Uint8Array[]): void {
    const size = end - start;
    let last = this.last;
    if (blocks && (blocks.length > 0 || size >= KEPT_FRAME_BYTES)) {
      this.append(new Segment(bytes, undefined, blocks)).end = end;
      return;
    }
    if (last?.slab === undefined || last.end + size > last.bytes.length) {
      const slab = takeSlab(Math.max(size, last?.slab ? Math.min(4 * last.bytes.length, SLAB_BYTES) : 0));
      last = this.append(new Segment(slab.bytes, slab, undefined));
    }
    last.bytes.set(size === bytes.length ? bytes : bytes.subarray(start, end), last.end);
    last.end += size;
  }

  get isEmpty(): boolean {
    return this.first === undefined;
  }

  /** True if there is a message to take. */
  get ready(): boolean {
    for (let segment = this.first; segment !== undefined; segment = this.first) {
      if (segment.bytes[segment.start] !== Kind.Skip) return true;
      this.advance(segment);
      this.onSkipped?.();
    }
    return false;
  }

  /** Decodes the next message, once `ready` is true. What it throws has the message's number. */
  take(): unknown {
    const segment = this.first as Segment;
    const { bytes, slab, blocks } = segment;
    // A load hook may cause more to be sent or to arrive, which must not be put where this message lies.
    if (slab) slab.users++;
    const before = this.consumed;
    const body = this.advance(segment);
    const { sequence, consumed } = this;
    try {
      const attachments = this.threads?.takeAttached(sequence);
      const message = this.codec.read(bytes, body, segment.start, blocks, attachments, this.importer);
      this.onTaken?.(message, consumed - before);
      return message;
    } catch (cause) {
      const error =
        cause instanceof CablegramError ? cause : new CablegramError('MALFORMED', reasonOf(cause), { cause });
      throw Object.assign(error, { sequence });
    } finally {
      releaseSlab(slab);
    }
  }

  /** Steps over the first frame of a segment, and returns the offset of its body. */
  private advance(segment: Segment): number {
    const { bytes, start, blocks } = segment;
    let length = bytes[start + 1];
    let body = start + 2;
    if (length >= 0x80) {
      body = varint.read(bytes, start + 1, segment.end);
      length = varint.value;
    }
    segment.start = body + length;
    this.sequence++;
    this.consumed += segment.start - start;
    if (blocks) for (const block of blocks) this.consumed += headerSize(block.length) + block.length;
    if (segment.start === segment.end) this.drop(segment);
    return body;
  }

  private drop(first: Segment): void {
    this.first = first.next;
    if (this.first === undefined) this.last = undefined;
    // A dead segment in the old heap would carry all later ones there, and their arrays would wait for a full collection.
    first.next = undefined;
    releaseSlab(first.slab);
  }

  private append(segment: Segment): Segment {
    if (this.last) this.last.next = segment;
    else this.first = segment;
    this.last = segment;
    return segment;
  }
}
