/** Longer delays overflow a timer, which then fires at once. */
export const MAX_DELAY = 2 ** 31 - 1;

/**
 * Measures silence in ticks of a timer rather than by the clock. However long this thread stalls, that is one tick, and
 * what arrived meanwhile is read before the next.
 */
export class Watchdog {
  private readonly timer: ReturnType<typeof setInterval>;
  private silentTicks = -1;

  /** `onSilence` is told after each tick how many whole ticks have passed since `feed`. */
  constructor(tickMs: number, onSilence: (ticks: number) => void) {
    this.timer = setInterval(() => onSilence(++this.silentTicks), Math.min(tickMs, MAX_DELAY));
  }

  /** Calls `onExpiry` once, after `ms` without `feed`. `isExcused` is asked at each tick, and may stand for a `feed`. */
  static deadline(ms: number, onExpiry: () => void, isExcused?: () => boolean): Watchdog {
    const TICKS = 8;
    const watchdog = new Watchdog(ms / TICKS, (ticks) => {
      if (isExcused?.()) {
        watchdog.feed();
      } else if (ticks >= TICKS) {
        watchdog.stop();
        onExpiry();
      }
    });
    return watchdog;
  }

  feed(): void {
    this.silentTicks = -1;
  }

  /** Lets the process end while this is running. */
  unref(): this {
    this.timer.unref?.();
    return this;
  }

  stop(): void {
    clearInterval(this.timer);
  }
}
