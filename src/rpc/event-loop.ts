/** How long a stream may keep the thread before the event loop gets a turn. */
const SLICE_MS = 4;

/**
 * A generator that computes between its items never lets the event loop turn. Its items would not leave, and neither
 * other calls nor its own cancellation would be read.
 */
export class TimeSlice {
  /** The first item is often a word that the work has begun, so it leaves before the second is asked for. */
  private since = -Infinity;

  get isDue(): boolean {
    return performance.now() - this.since > SLICE_MS;
  }

  async give(): Promise<void> {
    await new Promise<void>(nextTurn);
    this.since = performance.now();
  }
}

function nextTurn(task: () => void): void {
  if (typeof setImmediate === 'function') {
    setImmediate(task);
    return;
  }
  // A browser slows the timers of a hidden page, but not its ports.
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = () => {
    port1.close();
    task();
  };
  port2.postMessage(0);
}
