import {
  type Ack,
  DATA_HEADER_BYTES,
  encodePacket,
  MAX_RANGES,
  unwrapNumber,
  unwrapOffset,
  writeDataHeader,
} from '../../../protocol/packets.ts';
import type { Scale } from '../../../src/channel/scale.ts';
import { releaseSlab, type Slab, type Slabs, Slicer } from '../../../src/channel/slabs.ts';
import { Backlog } from './backlog.ts';
import { CongestionControl, type Profile } from './congestion.ts';

/** With this many packets unacknowledged, new bytes wait, and so leave in fewer and larger ones. */
const MAX_SEGMENTS = 256;

const loneHeader = /* @__PURE__ */ new Uint8Array(DATA_HEADER_BYTES);

/** Bytes that were sent in one packet and are not known to have arrived. */
interface Segment {
  readonly offset: number;
  readonly payload: Uint8Array;
  readonly number: number;
  readonly sentAt: number;
  lost: boolean;
  /** The packet's memory, for reuse when it has arrived. None if it was sent again: the first copy may still be queued. */
  readonly slab?: Slab;
}

/**
 * The sending half of the resend layer: the replay window. It has no clock and does no I/O.
 *
 * Nothing is sent again because time has passed, only because a later packet has arrived and it has not. So a slow
 * link, or a wrong guess at its speed, costs a few probes and never a packet of data.
 */
export class Sender {
  readonly congestion: CongestionControl;
  /** How many packets were sent again. */
  repeated = 0;
  /** Where the packet that `nextPacket` gave last lies, if that memory is pooled. */
  lastSlab: Slab | undefined = undefined;
  /** Set if that packet was only a header. This is the rest, which lies in a group's slab. */
  lastPayload: Uint8Array | undefined = undefined;
  private readonly windowBytes: number;
  private readonly backlog = new Backlog();
  /** Its slabs are no larger than they must be, so that a link which sends little holds little. */
  private readonly slicer = new Slicer(0);
  /** In order of offset. */
  private segments: Segment[] = [];
  private flightBytes = 0;
  private lostBytes = 0;
  private offset: number;
  private lastNumber: number;
  private lastProbe?: { number: number; sentAt: number };

  /** Offsets and packet numbers both count on from `start`. */
  constructor(start: number, profile: Profile) {
    this.congestion = new CongestionControl(profile);
    this.windowBytes = profile.windowBytes;
    this.offset = start;
    this.lastNumber = start;
  }

  /** True if all that was written has arrived. */
  get settled(): boolean {
    return this.segments.length === 0 && this.backlog.length === 0;
  }

  weigh(scale: Scale): void {
    for (const { payload } of this.segments) scale.addShared(payload.buffer);
  }

  /** `done` is called once the chunks are in the window. Those that `slabs` shows to be a group's are not copied there. */
  write(chunks: readonly Uint8Array[], done: () => void, slabs?: Slabs): void {
    this.backlog.add(chunks, done, slabs);
  }

  /** The next data packet, if one may leave now. */
  nextPacket(tag: number, now: number): Uint8Array | undefined {
    this.lastSlab = this.lastPayload = undefined;
    // All else waits for the first segment, so that one is never held back.
    if (this.flightBytes >= this.congestion.flightBytes && !this.segments[0].lost) return undefined;
    return this.lostBytes > 0 ? this.repeat(tag, now) : this.fresh(tag, now);
  }

  /** A packet that asks for an acknowledgement. */
  probe(tag: number, now: number): Uint8Array {
    this.lastProbe = { number: ++this.lastNumber, sentAt: now };
    return encodePacket({ kind: 'probe', tag, number: this.lastNumber });
  }

  /** Frees what has arrived and marks what is lost. */
  acknowledge(ack: Ack, now: number): void {
    const unwrap = (offset: number): number => unwrapOffset(offset, this.offset);
    const number = unwrapNumber(ack.number, this.lastNumber);
    const arrivedUpTo = unwrap(ack.offset);
    const ranges = ack.ranges.map((range) => range.map(unwrap));
    // A full list may leave out later ranges, so it says nothing of what lies beyond it.
    const knownUpTo = ranges.length === MAX_RANGES ? ranges[MAX_RANGES - 1][1] : Infinity;

    const before = { count: this.segments.length, lostBytes: this.lostBytes, flightBytes: this.flightBytes };
    let sentAt = this.lastProbe?.number === number ? this.lastProbe.sentAt : undefined;
    // Only the first answer to a probe shows the round trip.
    if (sentAt !== undefined) this.lastProbe = undefined;
    let arrivedBytes = 0;
    let lostBytes = 0;
    this.segments = this.segments.filter((segment) => {
      const { length } = segment.payload;
      const end = segment.offset + length;
      if (segment.number === number) sentAt = segment.sentAt;
      if (end <= arrivedUpTo || ranges.some(([from, to]) => from <= segment.offset && end <= to)) {
        arrivedBytes += length;
        releaseSlab(segment.slab);
        return false;
      }
      if (segment.number <= number && end <= knownUpTo) segment.lost = true;
      if (segment.lost) lostBytes += length;
      return true;
    });
    this.flightBytes += before.lostBytes - lostBytes - arrivedBytes;
    this.lostBytes = lostBytes;

    if (sentAt !== undefined) this.congestion.measured(now - sentAt, arrivedBytes, before.flightBytes);
    this.congestion.arrived(before.count - this.segments.length);
    if (lostBytes > before.lostBytes) this.congestion.lost();
  }

  private fresh(tag: number, now: number): Uint8Array | undefined {
    const offset = this.offset;
    const { backlog } = this;
    const length = backlog.alike(Math.min(this.congestion.packetBytes, this.windowBytes));
    const windowEnd = (this.segments[0]?.offset ?? offset) + this.windowBytes;
    if (length === 0 || offset + length > windowEnd || this.segments.length >= MAX_SEGMENTS) return undefined;

    const number = ++this.lastNumber;
    const shared = backlog.sharedSlab;
    let slab: Slab;
    let packet: Uint8Array;
    let payload: Uint8Array;
    if (shared) {
      slab = shared;
      slab.users++;
      packet = loneHeader;
      payload = backlog.peek(length);
    } else {
      const claim = this.slicer.claim(DATA_HEADER_BYTES + length);
      slab = claim.slab;
      packet = slab.bytes.subarray(claim.start, claim.start + DATA_HEADER_BYTES + length);
      payload = packet.subarray(DATA_HEADER_BYTES);
    }
    this.segments.push({ offset, payload, number, sentAt: now, lost: false, slab });
    this.offset += length;
    this.flightBytes += length;
    for (const done of backlog.take(length, shared ? undefined : payload)) done();
    // The header is written last, since a `done` may have caused another sender to write.
    writeDataHeader(packet, tag, number, offset);
    this.lastSlab = slab;
    if (shared) this.lastPayload = payload;
    return packet;
  }

  /** Sends the first lost segment again, or as much of it as packets now hold. */
  private repeat(tag: number, now: number): Uint8Array | undefined {
    const index = this.segments.findIndex((segment) => segment.lost);
    if (index >= MAX_SEGMENTS) return undefined;
    const lost = this.segments[index];
    const { offset } = lost;
    const payload = lost.payload.subarray(0, this.congestion.packetBytes);
    const number = ++this.lastNumber;
    this.segments[index] = { offset, payload, number, sentAt: now, lost: false };
    if (payload.length < lost.payload.length) {
      const rest = { offset: offset + payload.length, payload: lost.payload.subarray(payload.length) };
      this.segments.splice(index + 1, 0, { ...rest, number: lost.number, sentAt: lost.sentAt, lost: true });
    }
    this.lostBytes -= payload.length;
    this.flightBytes += payload.length;
    this.repeated++;
    return encodePacket({ kind: 'data', tag, number, offset, payload });
  }
}
