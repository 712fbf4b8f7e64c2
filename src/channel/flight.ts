/** The smallest window, in bytes. A small message may have to wait behind about this much. */
const LEAST_WINDOW = 192 * 1024;
const MAX_WINDOW = 32 * 2 ** 20;
/** The other end is asked what it has got after about this many bytes. */
const ASK_BYTES = 64 * 1024;
/** Round trips that differ by less than this are taken to be alike. */
const JITTER_MS = 0.5;

interface Ask {
  /** The bytes that were sent before it, and those that were known to have arrived by then. */
  readonly position: number;
  readonly arrived: number;
  readonly at: number;
  readonly isAlone: boolean;
  readonly onAnswer: (() => void) | undefined;
}

/**
 * Bounds the bytes that are under way. Sockets and proxies would take megabytes, and a small message could not pass
 * those. The window is what the path carries in its shortest round trip, and `LEAST_WINDOW` more.
 */
export class Flight {
  private sent = 0;
  private arrived = 0;
  private askedAt = 0;
  private answers = 0;
  private window = LEAST_WINDOW;
  private shortestMs = Infinity;
  private readonly asks: Ask[] = [];

  get hasRoom(): boolean {
    return this.sent - this.arrived < this.window;
  }

  /** A lane that sends little need not wait for its turn. */
  get hasRoomForLittle(): boolean {
    return this.sent - this.arrived < this.window + ASK_BYTES;
  }

  /** How much may leave as one piece: half of what the path carries in a round trip, which on a slow one is next to nothing. */
  get stride(): number {
    const { window } = this;
    return Math.floor(Math.min((window - LEAST_WINDOW) / 2, window - (this.sent - this.arrived)));
  }

  /** Counts a piece. Returns true if an Ask is to go before it. */
  add(bytes: number): boolean {
    const asks = this.sent + bytes - this.askedAt >= ASK_BYTES;
    if (asks) this.ask();
    this.sent += bytes;
    return asks;
  }

  /** An Ask is about to be written. */
  ask(onAnswer?: () => void): void {
    const { sent, arrived, asks } = this;
    this.askedAt = sent;
    asks.push({ position: sent, arrived, at: performance.now(), isAlone: asks.length === 0, onAnswer });
  }

  /** The other end has had `count` Asks in all. Returns false if that is more than were sent. */
  answered(count: number): boolean {
    if (count > this.answers + this.asks.length) return false;
    const answered = this.asks.splice(0, Math.max(0, count - this.answers));
    this.answers += answered.length;
    const last = answered.at(-1);
    if (last) this.measure(last);
    for (const { onAnswer } of answered) onAnswer?.();
    return true;
  }

  private measure({ position, arrived, at, isAlone }: Ask): void {
    const ms = performance.now() - at;
    this.arrived = position;
    // The path may have changed, which shows only when nothing was queued on it.
    this.shortestMs = Math.min(ms, isAlone ? 2 * this.shortestMs + JITTER_MS : this.shortestMs);
    const carried = position - arrived;
    const usualMs = this.shortestMs + JITTER_MS;
    const hasQueue = ms > 1.25 * usualMs;
    const window = LEAST_WINDOW + (hasQueue ? (carried * usualMs) / ms : 2 * carried);
    this.window = Math.min(MAX_WINDOW, hasQueue ? window : Math.max(window, this.window));
  }
}
