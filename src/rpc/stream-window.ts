import { STREAM_WINDOW, STREAM_WINDOW_BYTES } from '../../protocol/calls.ts';

/** Where the window in bytes starts, and the least that it shrinks to. */
const MIN_BYTES = 128 * 1024;
/** How much longer than the quickest round trip an item may take to be credited, before the window shrinks. */
const SLACK_MS = 50;

/**
 * How far a stream is ahead of its reader, in items and in bytes. Whatever is sent ahead waits in the link, in front of
 * other calls. So the window in bytes grows only while credit comes back quickly.
 */
export class StreamWindow {
  /** The size of each item that has not been taken. */
  private readonly sizes: number[] = [];
  private bytes = 0;
  private maxBytes = MIN_BYTES;
  private unreportedBytes = 0;
  private unreportedItems = 0;
  private taken = 0;
  /** For each report that has not been answered: the items sent before it, their bytes since the last, and its time. */
  private readonly reports: { count: number; bytes: number; time: number }[] = [];
  private quickestMs = Infinity;

  constructor(private readonly maxItems: number) {}

  get isFull(): boolean {
    return this.sizes.length >= this.maxItems || this.bytes >= this.maxBytes;
  }

  /** Counts an item that was sent. */
  add(size: number): void {
    this.sizes.push(size);
    this.bytes += size;
    this.unreportedBytes += size;
    this.unreportedItems++;
  }

  /**
   * Returns true if the reader must now be asked for credit. That is after each quarter of the window, so that a fast
   * stream never runs dry. A reader gives credit by itself for each quarter of the largest window in items.
   */
  takeReport(): boolean {
    const isDueInItems = this.maxItems < STREAM_WINDOW && 4 * this.unreportedItems >= this.maxItems;
    if (!isDueInItems && 4 * this.unreportedBytes < this.maxBytes) return false;
    const count = this.taken + this.sizes.length;
    this.reports.push({ count, bytes: this.unreportedBytes, time: performance.now() });
    this.unreportedBytes = this.unreportedItems = 0;
    return true;
  }

  /** The reader has taken `count` more items. */
  grant(count: number): void {
    for (const size of this.sizes.splice(0, count)) {
      this.bytes -= size;
      this.taken++;
    }
    while (this.reports.length > 0 && this.reports[0].count <= this.taken) {
      const [{ bytes, time }] = this.reports.splice(0, 1);
      const ms = performance.now() - time;
      this.quickestMs = Math.min(this.quickestMs, ms);
      const change = ms < 1.5 * this.quickestMs + SLACK_MS ? bytes : -bytes / 2;
      this.maxBytes = Math.min(Math.max(this.maxBytes + change, MIN_BYTES), STREAM_WINDOW_BYTES);
    }
  }
}
