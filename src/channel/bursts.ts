// Decides which messages leave at once and which may share a write. The state is the thread's, as the event loop is:
// a send on one channel shows that the program has gone on computing since a burst on another.
import { atExit } from './exit.ts';
import { DONE } from './promises.ts';

/** A pause of this long ends a burst, and no message is held for longer while others are being sent. */
const PAUSE_MS = 1;
// A sender's score rises with each burst of BURST_MESSAGES, and falls with each shorter run. From STEADY_SCORE up, its
// next burst is expected.
const BURST_MESSAGES = 5;
const STEADY_SCORE = 4;
const MAX_SCORE = 6;
/**
 * The turn is taken to be over after so many promise callbacks without a send. Promises are used because fake timers
 * replace `process.nextTick` and `queueMicrotask`, and a hidden page slows its timers.
 */
const IDLE_HOPS = 24;

/** A run is a series of sends, on any channels, within one turn of the event loop and without a pause. */
let run = 0;
let lastSendAt = 0;
let heldSince = Infinity;
let hopsLeft = 0;
let exiting = false;
/** The senders that are to be flushed when the run ends. */
let watched: BurstDetector[] = [];

export interface BurstRule {
  /** So many messages of a run are written one by one, before it counts as a burst. */
  readonly evidentAfter: number;
  /** The same, for a sender that bursts steadily. */
  readonly expectedAfter: number;
  /** A sender that has had no burst for this long is no longer steady. */
  readonly steadyMs: number;
}

/** Watches one sender: a channel, or a group of them. */
export class BurstDetector {
  private run = -1;
  private count = 0;
  private score = 0;
  private burstAt = 0;
  private writtenThrough = 0;
  private isWatched = false;

  constructor(
    private readonly sender: { flush(): void },
    private readonly rule: BurstRule,
  ) {}

  /** The last `ms` were the library's own work on a message, and no pause. */
  static disregard(ms: number): void {
    lastSendAt += ms;
    heldSince += ms;
  }

  /**
   * To be called when a message has been queued. Returns true if it is left for a later flush. If `moreFollow`, even
   * the first message of an expected burst is.
   */
  sent(moreFollow = false): boolean {
    const now = performance.now();
    if (now - lastSendAt > PAUSE_MS) BurstDetector.endRun(true);
    lastSendAt = now;
    if (this.run !== run) this.beginRun(now);
    const isBurst = ++this.count > this.writtenThrough || (moreFollow && this.score >= STEADY_SCORE);
    const holds = isBurst && !exiting;
    // Watching for the end of a turn costs more than a send, so it begins with the last message that could be a lone one.
    if (holds || this.count >= BURST_MESSAGES - 1) this.watch();
    if (now - heldSince > PAUSE_MS) BurstDetector.flushWatched();
    else if (holds) heldSince = Math.min(heldSince, now);
    if (holds) return true;
    this.sender.flush();
    lastSendAt = performance.now();
    return false;
  }

  /** The other end has answered, so a lone message was no start of a burst. This spares a round trip the watching. */
  heard(): void {
    if (!this.isWatched) this.run = -1;
  }

  private beginRun(now: number): void {
    if (now - this.burstAt > this.rule.steadyMs) this.score = 0;
    else if (this.count < BURST_MESSAGES) this.score = Math.max(0, this.score - 1);
    this.run = run;
    this.count = 0;
    this.writtenThrough = this.score >= STEADY_SCORE ? this.rule.expectedAfter : this.rule.evidentAfter;
  }

  private watch(): void {
    if (hopsLeft === 0) {
      DONE.then(BurstDetector.hop);
      atExit(BurstDetector.exit);
    }
    hopsLeft = IDLE_HOPS;
    if (!this.isWatched) watched.push(this);
    this.isWatched = true;
  }

  private static hop(): void {
    if (--hopsLeft > 0) DONE.then(BurstDetector.hop);
    else BurstDetector.endRun(performance.now() - lastSendAt > PAUSE_MS);
  }

  private static exit(): void {
    exiting = true;
    BurstDetector.flushWatched();
  }

  private static flushWatched(): void {
    heldSince = Infinity;
    for (const { sender } of watched) sender.flush();
    lastSendAt = performance.now();
  }

  /** A sender that `paused` after its burst has kept the last messages waiting, so it is not trusted with the next. */
  private static endRun(paused: boolean): void {
    run++;
    if (watched.length === 0) return;
    const ended = watched;
    watched = [];
    heldSince = Infinity;
    for (const detector of ended) {
      detector.isWatched = false;
      if (paused) {
        detector.score = 0;
      } else if (detector.count >= BURST_MESSAGES) {
        detector.score = Math.min(MAX_SCORE, detector.score + 2);
        detector.burstAt = lastSendAt;
      }
    }
    for (const { sender } of ended) sender.flush();
  }
}
