/** What suits one kind of link. */
export interface Profile {
  /** The payload of a packet on a link that loses nothing. It may change. */
  readonly packetBytes: number;
  /** The replay window: how far sending may run ahead of the first byte that is not acknowledged. */
  readonly windowBytes: number;
  /** What may always be under way. More is, up to the window, while that does not lengthen the round trip. */
  readonly flightBytes: number;
  /** The round trip to reckon with until one has been measured. */
  readonly roundTripMs: number;
  /** Set for a link that loses packets only when it goes down. There, acknowledgements only free memory, and can wait. */
  readonly isReliable?: boolean;
}

const MIN_PACKET_BYTES = 32;

// These two balance where one packet in six is lost, which is near the best use of a line at any rate of damage.
const SHRINK_ON_LOSS = 3 / 4;
const GROW_ON_ARRIVAL = 17 / 16;

/** The time that packets may spend queued before the flight is cut back. */
const QUEUE_MS = 100;

/** Longer than an acknowledgement is held back. */
const MIN_PROBE_TIMEOUT_MS = 15;

/** Unanswered probes come ever further apart, up to this, or to the round trip where that is longer. */
const MAX_PROBE_TIMEOUT_MS = 1000;

/** Fits the size of packets, the amount under way and the timers to what the link is seen to do. */
export class CongestionControl {
  flightBytes: number;
  private readonly profile: Profile;
  private packetTarget: number;
  private roundTripMs: number;
  private spreadMs: number;
  private shortestMs = Infinity;

  constructor(profile: Profile) {
    this.profile = profile;
    this.packetTarget = profile.packetBytes;
    this.flightBytes = profile.flightBytes;
    this.roundTripMs = profile.roundTripMs;
    this.spreadMs = profile.roundTripMs / 4;
  }

  get packetBytes(): number {
    return Math.min(Math.floor(this.packetTarget), this.profile.packetBytes);
  }

  /** How long to wait for an answer before asking, after `unanswered` questions. */
  probeTimeoutMs(unanswered: number): number {
    const first = MIN_PROBE_TIMEOUT_MS + this.roundTripMs + 4 * this.spreadMs;
    return Math.min(first * 2 ** unanswered, Math.max(MAX_PROBE_TIMEOUT_MS, this.roundTripMs));
  }

  /** Takes a round trip, in which `arrivedBytes` of `underWayBytes` were acknowledged. The averages are TCP's. */
  measured(ms: number, arrivedBytes: number, underWayBytes: number): void {
    const first = this.shortestMs === Infinity;
    this.spreadMs = first ? ms / 2 : this.spreadMs + (Math.abs(ms - this.roundTripMs) - this.spreadMs) / 4;
    this.roundTripMs = first ? ms : this.roundTripMs + (ms - this.roundTripMs) / 8;
    this.shortestMs = Math.min(this.shortestMs, ms);

    // On a slow line our acknowledgements wait behind our data, so a long queue would stall the other direction.
    const queued = ms > this.shortestMs + QUEUE_MS;
    // A flight that is not being used shows nothing about a larger one.
    if (!queued && underWayBytes < this.flightBytes / 2) return;
    const change = queued ? -arrivedBytes / 2 : arrivedBytes;
    const { flightBytes, windowBytes } = this.profile;
    this.flightBytes = Math.min(Math.max(this.flightBytes + change, flightBytes), windowBytes);
  }

  arrived(packets: number): void {
    this.packetTarget = Math.min(this.packetTarget * GROW_ON_ARRIVAL ** packets, this.profile.packetBytes);
  }

  lost(): void {
    const least = Math.min(MIN_PACKET_BYTES, this.profile.packetBytes);
    this.packetTarget = Math.max(this.packetTarget * SHRINK_ON_LOSS, least);
  }
}
