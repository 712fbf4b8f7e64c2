import type { CablegramError } from '../../../protocol/errors.ts';
import type { Scale } from '../../../src/channel/scale.ts';
import type { Slab } from '../../../src/channel/slabs.ts';

/** Carries packets, and may lose, repeat or reorder them, but never changes one. */
export interface PacketLink {
  /** Counts the bytes that it has taken and not yet sent, if it can tell. */
  weigh?(scale: Scale): void;
  start(events: LinkEvents): void;
  /**
   * Never throws. The packet's memory does not change until the peer has acknowledged it, which a peer may do without
   * reading it. A link that can hold the packet that long must count itself among the users of `slab`.
   */
  send(packet: Uint8Array, slab?: Slab): void;
  /** As `send`, for a packet whose payload lies in a group's slab. The header may change when this returns. */
  sendParts?(header: Uint8Array, payload: Uint8Array, slab: Slab): void;
  /** Frees what the link holds, after giving the last packets a moment to leave. Never rejects. */
  close(): void | Promise<void>;
  /** Takes over from the resend layer, which would end with `error`, when the peer has been silent for too long. */
  silent?(error: CablegramError): void;
}

/** What a link tells the resend layer. These never throw. */
export interface LinkEvents {
  /** The packet's memory may be overwritten when this returns. */
  packet(packet: Uint8Array): void;
  /** Part of a packet has arrived. */
  heard(): void;
  /** Nothing can pass until `up`, which is not the peer's fault. */
  down(): void;
  /** Packets can pass again. The peer may need `graceMs` more to come back. */
  up(graceMs?: number): void;
  /** The link is gone for good. */
  end(cause: unknown): void;
}
