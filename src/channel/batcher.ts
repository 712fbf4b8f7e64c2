// The one rule for when to write. The first messages of a turn leave at once. The rest are a burst, and leave together:
// at the end of the turn, or after BATCH_MESSAGES, or after a millisecond. All connections of a thread share this
// state, because a send on one connection shows that the program has gone on computing since a burst on another.
import { clock } from './clock.ts';
import { atExit } from './exit.ts';
import { DONE } from './promises.ts';

/** A pause of this long ends a burst, and no message is held for longer while others are being sent. */
const PAUSE_MS = 1;
/**
 * If a whole turn went into one write, two busy ends would wait for each other and not overlap. So a write waits for
 * at most this many messages, sent or read.
 */
const BATCH_MESSAGES = 128;
// A sender's score rises with each burst of BURST_MESSAGES, and falls with each shorter run. From STEADY_SCORE up, its
// next burst is expected.
const BURST_MESSAGES = 5;
const STEADY_SCORE = 4;
const MAX_SCORE = 6;

/** Taken at import, so that a test's fake timers do not hold messages up. A fake that came first has a `clock`. */
const nextTick = /* @__PURE__ */ (() => {
  const given = globalThis.process?.nextTick;
  return typeof given === 'function' && !('clock' in given) && !('browser' in process) ? given : undefined;
})();

/** A run is a series of sends, on any connections, within one turn of the event loop and without a pause. */
let run = 0;
let lastSendAt = 0;
let heldSince = Infinity;
let isTurnWatched = false;
let hasSent = false;
let exiting = false;
/** Those that are to be flushed when the run ends. */
let watched: Batcher[] = [];

export interface BurstRule {
  /** So many messages of a run are written one by one, before it counts as a burst. */
  readonly evidentAfter: number;
  /** The same, for a sender that bursts steadily. */
  readonly expectedAfter: number;
  /** A sender that has had no burst for this long is no longer steady. */
  readonly steadyMs: number;
}

export interface Flushable {
  flush(): void;
}

/** Decides when the messages of one connection, or of one group, are written. */
export class Batcher {
  private run = -1;
  private count = 0;
  private score = 0;
  private burstAt = 0;
  private readBurstAt = -Infinity;
  private writtenThrough = 0;
  private isWatched = false;
  /** The senders that have messages waiting. There is seldom more than one. */
  private holder: Flushable | undefined = undefined;
  private otherHolders: Set<Flushable> | undefined = undefined;
  private heldFor = 0;
  private isGathering = false;

  constructor(private readonly rule: BurstRule) {}

  /** The last `ms` were the library's own work on a message, and do not count as a pause. */
  static disregard(ms: number): void {
    lastSendAt += ms;
    heldSince += ms;
  }

  /** `sender` has queued a message. It is flushed, now or later. */
  sent(sender: Flushable): void {
    if (this.isGathering) {
      this.add(sender);
      return;
    }
    const now = clock.read();
    if (now - lastSendAt > PAUSE_MS) Batcher.endRun(true);
    lastSendAt = now;
    hasSent = true;
    if (this.run !== run) this.beginRun(now);
    const holds = ++this.count > this.writtenThrough && !exiting;
    // Watching for the end of a turn costs more than a send, so it begins with the last message that could be a lone one.
    if (!this.isWatched && (holds || this.count >= BURST_MESSAGES - 1)) this.watch();
    if (holds) this.hold(sender, now);
    if (now - heldSince > PAUSE_MS) Batcher.flushWatched();
    if (holds) return;
    sender.flush();
    lastSendAt = clock.read();
  }

  /** For a sender that knows that it has a burst: what `work` sends leaves together when it returns. */
  gather(work: () => void): void {
    this.isGathering = true;
    try {
      work();
    } finally {
      this.isGathering = false;
      this.flush();
    }
  }

  /** A message was read. With `moreFollow`, it is one of a burst of calls or of their results. */
  read(moreFollow: boolean): void {
    if (moreFollow) this.readBurstAt = clock.last;
    if (this.holder !== undefined && ++this.heldFor >= BATCH_MESSAGES) this.flush();
  }

  /**
   * The other end has answered, so the last message did not start a burst. A round trip then needs no watch on the
   * turn.
   */
  heard(): void {
    clock.read();
    this.readBurstAt = -Infinity;
    if (!this.isWatched) this.run = -1;
  }

  flush(): void {
    const { holder, otherHolders } = this;
    this.holder = this.otherHolders = undefined;
    this.heldFor = 0;
    holder?.flush();
    if (otherHolders) for (const other of otherHolders) other.flush();
  }

  private add(sender: Flushable): void {
    this.holder ??= sender;
    if (this.holder !== sender) this.otherHolders = (this.otherHolders ?? new Set<Flushable>()).add(sender);
  }

  private hold(sender: Flushable, now: number): void {
    this.add(sender);
    if (now < heldSince) heldSince = now;
    if (++this.heldFor < BATCH_MESSAGES) return;
    this.flush();
    Batcher.disregard(clock.read() - now);
  }

  private beginRun(now: number): void {
    if (now - this.burstAt > this.rule.steadyMs) this.score = 0;
    else if (this.count < BURST_MESSAGES) this.score = Math.max(0, this.score - 1);
    this.run = run;
    this.count = 0;
    if (this.score < STEADY_SCORE) this.writtenThrough = this.rule.evidentAfter;
    // What follows from a burst of calls or results is a burst too, from the first one on.
    else this.writtenThrough = now - this.readBurstAt < PAUSE_MS ? 0 : this.rule.expectedAfter;
  }

  private watch(): void {
    watched.push(this);
    this.isWatched = true;
    if (isTurnWatched) return;
    isTurnWatched = true;
    DONE.then(Batcher.awaitEndOfTurn);
    atExit(Batcher.exit);
  }

  /**
   * A tick that is asked for in a promise callback comes when no such callback is left. A page has no ticks, and slows its
   * timers when it is hidden. There the turn is taken to be over when a round of promise callbacks has sent nothing.
   */
  private static awaitEndOfTurn(): void {
    if (nextTick) nextTick(Batcher.endTurn);
    else DONE.then(hasSent ? Batcher.awaitEndOfTurn : Batcher.endTurn);
    hasSent = false;
  }

  private static endTurn(): void {
    isTurnWatched = false;
    Batcher.endRun(clock.read() - lastSendAt > PAUSE_MS);
  }

  private static exit(): void {
    exiting = true;
    Batcher.flushWatched();
  }

  private static flushWatched(): void {
    heldSince = Infinity;
    for (const batcher of watched) batcher.flush();
    lastSendAt = clock.read();
  }

  /** A sender that `paused` after its burst has delayed its last messages, so it no longer counts as steady. */
  private static endRun(paused: boolean): void {
    run++;
    if (watched.length === 0) return;
    const ended = watched;
    watched = [];
    heldSince = Infinity;
    for (const batcher of ended) {
      batcher.isWatched = false;
      if (paused) {
        batcher.score = 0;
      } else if (batcher.count >= BURST_MESSAGES) {
        batcher.score = Math.min(MAX_SCORE, batcher.score + 2);
        batcher.burstAt = lastSendAt;
      }
    }
    for (const batcher of ended) batcher.flush();
  }
}
