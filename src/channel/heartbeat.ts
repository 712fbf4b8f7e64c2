import { MAX_DELAY } from './timers.ts';

const TICKS_PER_BEAT = 2;
export const MISSED_BEATS = 3;
/** Timers may fire a little early by the clock. */
const SLACK = 0.05;

export interface HeartbeatEvents {
  ping(): void;
  missedHeartbeats(): void;
}

/**
 * Notices that the other end has gone. Silence is measured by the clock, because a hidden page may get one tick a minute.
 * This thread's own stall is never held against the other end: that must leave a ping unanswered for two more ticks, and
 * what has arrived is read between them.
 */
export class Heartbeat {
  private readonly timer: ReturnType<typeof setInterval>;
  private heardAt = performance.now();
  // In beats of silence.
  private pingedAt = 0;
  private firstPingAt = Infinity;
  private isSuspect = false;

  constructor(
    private readonly interval: number,
    private readonly events: HeartbeatEvents,
  ) {
    this.timer = setInterval(() => this.tick(), Math.min(interval / TICKS_PER_BEAT, MAX_DELAY));
    this.timer.unref?.();
  }

  heard(now: number): void {
    this.heardAt = now;
    this.pingedAt = 0;
    this.firstPingAt = Infinity;
    this.isSuspect = false;
  }

  stop(): void {
    clearInterval(this.timer);
  }

  private tick(): void {
    const silence = (performance.now() - this.heardAt) / this.interval;
    if (this.isSuspect && silence + SLACK >= MISSED_BEATS) {
      this.events.missedHeartbeats();
      return;
    }
    this.isSuspect = silence + SLACK >= this.firstPingAt + 1;
    if (silence + SLACK < this.pingedAt + 1) return;
    this.pingedAt = silence;
    this.firstPingAt = Math.min(this.firstPingAt, silence);
    this.events.ping();
  }
}
