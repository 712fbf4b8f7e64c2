import { writeReport } from '../../protocol/control.ts';
import type { FrameReader } from '../../protocol/frame-reader.ts';
import { MIN_OPEN_CREDIT } from '../../protocol/frames.ts';
import type { Carrier } from './carrier.ts';

/** Credit is renewed in steps of a quarter of the window. */
const STEPS = 4;
// Progress is told every BRISK_MS on a link that has carried BRISK_BYTES in that time, and at least every SLOW_MS.
const BRISK_MS = 25;
const BRISK_BYTES = 16 * 1024;
const SLOW_MS = 1000;

/** Tells the other end what has arrived, and how much more it may send. */
export class Reporter {
  private readonly carrier: Carrier;
  private readonly frames: FrameReader;
  private readonly step: number;
  /** The unread bytes that this end will hold, apart from one last message of any size. */
  private window: number;
  private slowMs = SLOW_MS;
  private reportedAt = 0;
  private arrivedAt = 0;
  private busySince = 0;
  private reportedBytes = 0;
  private unfinishedWrites = 0;
  private stopped = false;

  constructor(carrier: Carrier, frames: FrameReader, highWaterMark: number, maxWindow: number) {
    this.carrier = carrier;
    this.frames = frames;
    this.window = Math.max(2 * MIN_OPEN_CREDIT, Math.min(Math.ceil(STEPS * highWaterMark), maxWindow));
    this.step = this.window / STEPS;
    frames.credit = this.window;
  }

  /** The other end's pings wait behind its messages, so during a long transfer it must hear from this end unasked. */
  meetHeartbeat(intervalMs: number): void {
    if (intervalMs > 0) this.slowMs = Math.min(SLOW_MS, intervalMs / 2);
    this.reportedAt = performance.now();
  }

  /** Bytes came. If they are `hidden`, the transport is still holding them. */
  arrived(hidden: boolean, now: number): void {
    const fresh = this.frames.received - this.reportedBytes;
    if (fresh === 0 && !hidden) return;
    // A burst that is over in a moment needs no report, which would cost a server a read for each of its clients.
    if (now - this.arrivedAt > BRISK_MS && !this.frames.inMessage) this.busySince = now;
    this.arrivedAt = now;
    const isBrisk = fresh >= BRISK_BYTES && now - this.busySince >= BRISK_MS;
    if (now - this.reportedAt >= (isBrisk ? Math.min(BRISK_MS, this.slowMs) : this.slowMs)) this.answer();
  }

  consumed(bytes: number): void {
    if (bytes + this.window - this.frames.credit < this.step) return;
    this.frames.credit = bytes + this.window;
    this.sendReport();
  }

  widen(bytes: number): void {
    this.window += bytes;
    this.frames.credit += bytes;
    this.sendReport();
  }

  /** Reports unless a report is still on its way out, so that a peer which never reads cannot make them pile up. */
  answer(): void {
    if (this.unfinishedWrites === 0) this.sendReport();
  }

  stop(): void {
    this.stopped = true;
  }

  private sendReport(): void {
    if (this.stopped) return;
    this.reportedAt = performance.now();
    this.reportedBytes = this.frames.received;
    this.unfinishedWrites++;
    this.carrier.transmit([writeReport(this.frames)], () => this.unfinishedWrites--);
  }
}
