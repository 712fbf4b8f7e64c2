import { brokenCalls, CALLS_REVISION, STREAM_WINDOW, STREAM_WINDOW_BYTES } from '../../protocol/calls.ts';
import { type Deferred, deferred } from '../channel/promises.ts';
import type { MessageSender } from './sender.ts';

/** Credit goes back in quarters of the window, so that a fast stream never runs dry. */
const CREDIT_STEP = STREAM_WINDOW / 4;
/** The two ends count an item's bytes a little differently, so the reader allows twice the window. */
const MAX_UNREAD_BYTES = 2 * STREAM_WINDOW_BYTES;

/** The stand-ins that came in one item. */
export interface StandIns {
  release(): void;
}

/** The reading end's account of a stream: what has come, what has been taken, and what the sender has been told. */
export class StreamCredit {
  received = 0;
  taken = 0;
  private credited = 0;
  private isOpen = true;
  /** The counts at which the sender has asked for credit. */
  private readonly reports: number[] = [];
  /** The sizes of the items that have not been taken, and their sum. */
  private readonly sizes: number[] = [];
  private bytes = 0;
  /** The stand-ins in those items. */
  private readonly arrivals: (StandIns | undefined)[] = [];
  /** What the channel's reading waits for while the other end is beyond the window. */
  private overrun: Deferred | undefined;

  constructor(
    private readonly sender: MessageSender,
    private readonly id: number,
  ) {}

  /** Counts an item before the reader gets it. Returns true if it is beyond the window in bytes. */
  add(size: number, arrival: StandIns | undefined): boolean {
    if (++this.received - this.taken > STREAM_WINDOW) throw brokenCalls('it sent an item without credit');
    const isOverrun = this.bytes >= MAX_UNREAD_BYTES && !this.sender.ended;
    this.sizes.push(size);
    this.arrivals.push(arrival);
    this.bytes += size;
    return isOverrun;
  }

  /** Charges the item to the channel once the reader has had its chance. Returns what the channel's reading is to wait for. */
  keep(size: number, isOverrun: boolean): Promise<void> | undefined {
    this.sender.channel.hold?.(size);
    if (!isOverrun || !this.isOpen) return undefined;
    this.overrun = deferred();
    return this.overrun.promise;
  }

  take(): void {
    this.arrivals.shift();
    this.forget(this.sizes.shift() ?? 0);
    const isAsked = ++this.taken === this.reports[0];
    if (isAsked) this.reports.shift();
    if (isAsked || this.taken - this.credited === CREDIT_STEP) this.give();
  }

  /** The other end wants credit as soon as the items that have come are taken. */
  report(): void {
    if (this.reports.at(-1) === this.received) return;
    if (this.taken === this.received) {
      this.give();
      return;
    }
    this.reports.push(this.received);
    if (this.sender.peerRevision >= CALLS_REVISION) this.sender.sendControl({ arrived: this.id, count: this.received });
  }

  /** The items that are waiting will not be taken. */
  drop(): void {
    for (const arrival of this.arrivals.splice(0)) arrival?.release();
    this.disown();
  }

  /** Stops counting the items that are waiting toward the channel's memory. */
  disown(): void {
    this.sizes.length = 0;
    this.forget(this.bytes);
  }

  /** Lets the channel be read again. */
  release(): void {
    this.overrun?.resolve();
    this.overrun = undefined;
  }

  close(): void {
    this.isOpen = false;
    this.release();
  }

  private forget(bytes: number): void {
    this.bytes -= bytes;
    this.sender.channel.hold?.(-bytes);
    if (this.bytes < MAX_UNREAD_BYTES) this.release();
  }

  private give(): void {
    const count = this.taken - this.credited;
    this.credited = this.taken;
    if (count > 0 && this.isOpen) this.sender.sendControl({ more: this.id, count });
  }
}
