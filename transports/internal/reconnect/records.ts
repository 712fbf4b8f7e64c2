import { CablegramError } from '../../../protocol/errors.ts';
import { MAX_WINDOW_BYTES } from '../../../protocol/packets.ts';
import { LENGTH_BYTES, RecordReader, recordHeader } from '../../../protocol/resume.ts';
import { type TransportGuard, transportError } from '../../../src/channel/guard.ts';
import { NO_BYTES } from '../../../src/channel/outbox.ts';
import type { Scale } from '../../../src/channel/scale.ts';
import { releaseSlab, type Slab, takeSlab, viewOf } from '../../../src/channel/slabs.ts';
import type { Receiver } from '../../../src/channel/transport.ts';

/** A packet up to this size is copied behind its length, which is quicker than writing the two apart. */
const JOIN_BYTES = 16 * 1024;

/** A connection that holds this much unsent is not being read. More packets are dropped, and so sent again later. */
const MAX_UNSENT_BYTES = 2 * MAX_WINDOW_BYTES;
/** What a write costs besides its bytes. */
const WRITE_BYTES = 256;

export interface RecordOwner {
  /** May throw a `CablegramError`, which then ends the connection. */
  record(record: Uint8Array): void;
  heard?(): void;
  /** The connection has been freed. It was either cut, or the other end broke the protocol. */
  lost(error: CablegramError, isBreach: boolean): void;
}

/** Records over one socket or WebSocket. It is the receiver of that transport, and may pass from owner to owner. */
export class RecordStream implements Receiver {
  /** None once the connection has ended. */
  owner: RecordOwner | undefined;
  private unsentBytes = 0;
  /** Those that are written from where they lie. */
  private unsentPackets: Uint8Array[] | undefined = undefined;
  private readonly link: TransportGuard;
  private readonly reader = new RecordReader();

  constructor(link: TransportGuard, owner: RecordOwner) {
    this.link = link;
    this.owner = owner;
  }

  /** Counts what has not been sent, and a record that has arrived in part. */
  weigh(scale: Scale): void {
    let own = this.unsentBytes + this.reader.heldBytes;
    // These are nearly always in the replay window too.
    for (const packet of this.unsentPackets ?? []) {
      scale.addShared(packet.buffer);
      own -= packet.length;
    }
    scale.add(own);
  }

  data(bytes: Uint8Array): void {
    this.owner?.heard?.();
    try {
      for (const record of this.reader.read(bytes)) this.owner?.record(record);
    } catch (cause) {
      this.lose(transportError(cause), true);
    }
  }

  space(): undefined {}

  end(cause?: unknown): void {
    this.lose(transportError(cause), false);
  }

  /** Writes a request or an answer. */
  open(opening: Uint8Array): void {
    this.link.transmit([opening]);
  }

  /** `head` is the start of the packet, if that lies apart from the rest. */
  send(packet: Uint8Array, slab?: Slab, head = NO_BYTES): void {
    if (this.unsentBytes > MAX_UNSENT_BYTES) return;
    const isJoined = packet.length <= JOIN_BYTES;
    const length = LENGTH_BYTES + head.length + (isJoined ? packet.length : 0);
    const front = takeSlab(length);
    recordHeader(head.length + packet.length, front.bytes);
    for (let i = 0; i < head.length; i++) front.bytes[LENGTH_BYTES + i] = head[i];
    const chunks = [viewOf(front, 0, length)];
    if (isJoined) {
      front.bytes.set(packet, length - packet.length);
    } else {
      // Else a peer that acknowledges what it has not read would get whatever another channel next puts in that slab.
      if (slab) slab.users++;
      this.unsentPackets ??= [];
      this.unsentPackets.push(packet);
      chunks.push(packet);
    }
    const heldBytes = WRITE_BYTES + front.bytes.length + (isJoined ? 0 : packet.length);
    this.unsentBytes += heldBytes;
    this.link.transmit(chunks, () => {
      this.unsentBytes -= heldBytes;
      releaseSlab(front);
      if (isJoined) return;
      this.unsentPackets?.splice(this.unsentPackets.indexOf(packet), 1);
      releaseSlab(slab);
    });
  }

  close(): Promise<void> {
    this.owner = undefined;
    return this.link.close();
  }

  abort(reason = new CablegramError('CLOSED', 'The connection was given up')): void {
    this.owner = undefined;
    this.link.abort(reason);
  }

  private lose(error: CablegramError, isBreach: boolean): void {
    const { owner } = this;
    if (!owner) return;
    this.abort(error);
    owner.lost(error, isBreach);
  }
}
