import { vi } from 'vitest';
import type { Profile } from '../../../../transports/internal/resend/congestion.ts';
import type { LinkEvents, PacketLink } from '../../../../transports/internal/resend/link.ts';
import { ResendTransport } from '../../../../transports/internal/resend/transport.ts';

export const PROFILE: Profile = { packetBytes: 200, windowBytes: 8000, flightBytes: 1000, roundTripMs: 50 };

export interface Weather {
  /** The chance that a packet is lost, and that it arrives twice. */
  loss?: number;
  repeats?: number;
  delayMs?: number;
  /** Each packet takes up to this much longer, so packets overtake each other. */
  jitterMs?: number;
  /** Loses the packets that it picks. */
  drop?(packet: Uint8Array): boolean;
}

/** One direction of a simulated link, on Vitest's fake clock. */
export class SimulatedLink implements PacketLink {
  peer?: SimulatedLink;
  events?: LinkEvents;
  closed = false;
  readonly sent: Uint8Array[] = [];
  /** The memory in which the packets lay. */
  readonly buffers = new Set<ArrayBufferLike>();

  constructor(
    public weather: Weather,
    readonly random: () => number,
  ) {}

  start(events: LinkEvents) {
    this.events = events;
  }

  send(lent: Uint8Array) {
    const packet = lent.slice();
    this.buffers.add(lent.buffer);
    const { loss = 0, repeats = 0, delayMs = 1, jitterMs = 0, drop } = this.weather;
    this.sent.push(packet);
    if (drop?.(packet) || this.random() < loss) return;
    for (let copies = this.random() < repeats ? 2 : 1; copies > 0; copies--) {
      setTimeout(() => this.peer?.arrive(packet), delayMs + Math.floor(this.random() * jitterMs));
    }
  }

  arrive(packet: Uint8Array) {
    const lent = packet.slice();
    this.events?.packet(lent);
    lent.fill(0xee);
  }

  close() {
    this.closed = true;
  }
}

/** A resend transport, and a record of what it gave its receiver. */
export class End {
  readonly transport: ResendTransport;
  readonly chunks: Buffer[] = [];
  receivedBytes = 0;
  ended?: { cause: unknown };

  constructor(
    readonly link: SimulatedLink,
    { id = 1, heartbeatMs = 0, profile = PROFILE } = {},
  ) {
    this.transport = new ResendTransport(link, profile, heartbeatMs, id);
    this.transport.start({
      data: (bytes) => {
        this.chunks.push(Buffer.from(bytes));
        this.receivedBytes += bytes.length;
      },
      space: () => undefined,
      end: (cause) => {
        this.ended = { cause };
      },
    });
  }

  get received() {
    return Buffer.concat(this.chunks);
  }

  /** Writes a copy in two chunks, and spoils it as soon as the transport says that it may. */
  write(bytes: Uint8Array) {
    const lent = new Uint8Array(bytes);
    const half = lent.length >> 1;
    this.transport.write([lent.subarray(0, half), lent.subarray(half)], () => lent.fill(0xdd));
  }
}

export function join(a: SimulatedLink, b: SimulatedLink) {
  a.peer = b;
  b.peer = a;
}

/** Runs the fake clock until `reached`, and returns the simulated time that it took. */
export async function runUntil(reached: () => unknown, limitMs = 3_600_000): Promise<number> {
  const start = performance.now();
  while (!reached()) {
    if (performance.now() - start > limitMs) throw new Error(`Not reached in ${limitMs} simulated ms`);
    await vi.advanceTimersByTimeAsync(50);
  }
  return performance.now() - start;
}
