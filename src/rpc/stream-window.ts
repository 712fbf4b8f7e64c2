import { STREAM_WINDOW, STREAM_WINDOW_BYTES } from '../../protocol/calls.ts';

/** Where the bound on the bytes in the link starts, and the least that it shrinks to. */
const MIN_IN_LINK = 128 * 1024;
/** How much longer than the quickest round trip an item may take to arrive, before that bound shrinks. */
const SLACK_MS = 50;

/**
 * How far a stream is ahead of its reader, in items and in bytes. What has not yet arrived waits in the link, in front of
 * other calls. So that part has a bound of its own, which grows only while items arrive quickly.
 */
export class StreamWindow {
  /** The size of each item that has not been taken. */
  private readonly sizes: number[] = [];
  private bytes = 0;
  private taken = 0;
  private inLink = 0;
  private maxInLink: number;
  private unreportedBytes = 0;
  private unreportedItems = 0;
  /** For each report that has not been answered: the items sent before it, their bytes since the last, and its time. */
  private readonly reports: { count: number; bytes: number; time: number }[] = [];
  private quickestMs = Infinity;

  /** Without `hearsOfArrivals`, the bytes in the link cannot be told from those that wait for the reader. */
  constructor(
    private readonly maxItems: number,
    private readonly hearsOfArrivals: boolean,
  ) {
    this.maxInLink = hearsOfArrivals ? MIN_IN_LINK : STREAM_WINDOW_BYTES;
  }

  get isFull(): boolean {
    if (this.sizes.length >= this.maxItems || this.bytes >= STREAM_WINDOW_BYTES) return true;
    return this.hearsOfArrivals && this.inLink >= this.maxInLink;
  }

  /** Counts an item that was sent. */
  add(size: number): void {
    this.sizes.push(size);
    this.bytes += size;
    this.inLink += size;
    this.unreportedBytes += size;
    this.unreportedItems++;
  }

  /**
   * Returns true if the reader must now be asked to report. That is after each quarter of a bound, so that a fast stream
   * never runs dry. A reader gives credit by itself for each quarter of the largest window in items.
   */
  takeReport(): boolean {
    const isDueInItems = this.maxItems < STREAM_WINDOW && 4 * this.unreportedItems >= this.maxItems;
    if (!isDueInItems && 4 * this.unreportedBytes < this.maxInLink) return false;
    const count = this.taken + this.sizes.length;
    // If every item has been credited already, the reader would have nothing to answer.
    if (count > this.taken) this.reports.push({ count, bytes: this.unreportedBytes, time: performance.now() });
    else this.inLink = 0;
    this.unreportedBytes = this.unreportedItems = 0;
    return count > this.taken;
  }

  /** The reader has taken `count` more items. */
  grant(count: number): void {
    for (const size of this.sizes.splice(0, count)) {
      this.bytes -= size;
      this.taken++;
    }
    this.arrived(this.taken);
  }

  /** This many items in all have reached the other end. */
  arrived(count: number): void {
    while (this.reports.length > 0 && this.reports[0].count <= count) {
      const [{ bytes, time }] = this.reports.splice(0, 1);
      this.inLink -= bytes;
      if (this.hearsOfArrivals) this.adapt(bytes, performance.now() - time);
    }
  }

  private adapt(bytes: number, ms: number): void {
    this.quickestMs = Math.min(this.quickestMs, ms);
    const change = ms < 1.5 * this.quickestMs + SLACK_MS ? bytes : -bytes / 2;
    this.maxInLink = Math.min(Math.max(this.maxInLink + change, MIN_IN_LINK), STREAM_WINDOW_BYTES);
  }
}
