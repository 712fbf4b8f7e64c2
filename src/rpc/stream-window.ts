import { STREAM_WINDOW, STREAM_WINDOW_BYTES } from '../../protocol/calls.ts';

/** The reader is asked for credit after each quarter of the window's bytes, so that a fast stream never runs dry. */
const REPORT_BYTES = STREAM_WINDOW_BYTES / 4;

/** How far a stream is ahead of its reader, in items and in bytes. */
export class StreamWindow {
  /** The size of each item that has not been taken. */
  private readonly sizes: number[] = [];
  private bytes = 0;
  private unreported = 0;

  get isFull(): boolean {
    return this.sizes.length >= STREAM_WINDOW || this.bytes >= STREAM_WINDOW_BYTES;
  }

  /** Counts an item that was sent. Returns true if the reader must be asked to report when it has taken it. */
  add(size: number): boolean {
    this.sizes.push(size);
    this.bytes += size;
    this.unreported += size;
    if (this.unreported < REPORT_BYTES) return false;
    this.unreported = 0;
    return true;
  }

  /** The reader has taken `count` more items. */
  grant(count: number): void {
    for (const size of this.sizes.splice(0, count)) this.bytes -= size;
  }
}
