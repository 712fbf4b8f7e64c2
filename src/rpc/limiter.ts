import { type Deferred, deferred } from '../channel/promises.ts';
import { Watchdog } from '../channel/timers.ts';
import type { MessageSender } from './sender.ts';

/** How long a call waits for a place. It cannot be for ever: those running may need a message that is behind it. */
const MAX_WAIT_MS = 1000;
/** The answers that may wait for room on the channel before new calls do. */
const MAX_UNSENT = 8;
/** How many streams may still be ending after their readers have left: for each of `maxCalls`, and in all. */
const LEFT_PER_PLACE = 10;
const MAX_LEFT = 10_000;

/** Decides when the other end's next call may start. While one waits the channel is not read, which slows the caller. */
export class CallLimiter {
  /** Told when a place has become free. */
  onFree: (() => void) | undefined = undefined;
  private readonly sender: MessageSender;
  private running = 0;
  private left = 0;

  /** A call has waited in vain, and none has ended since. */
  private stuck = false;
  private changed: Deferred | undefined;

  constructor(
    sender: MessageSender,
    readonly max: number,
  ) {
    this.sender = sender;
    sender.onRoom = () => this.wake();
  }

  get isIdle(): boolean {
    return this.running === 0;
  }

  get isFull(): boolean {
    return this.running >= this.max;
  }

  get mustWait(): boolean {
    if (this.sender.ended) return false;
    return this.isBacklogged || (this.isFull && !this.stuck);
  }

  /** Two ends that call each other must not both stop reading until the other reads. */
  get isBacklogged(): boolean {
    return this.sender.unsent >= MAX_UNSENT && !this.sender.hasCalled && !this.sender.ended;
  }

  /** Resolves when `mustWait` may have changed. */
  async change(): Promise<void> {
    this.changed = deferred();
    const giveUp = (): void => {
      this.stuck = true;
      this.wake();
    };
    const deadline = this.isFull ? Watchdog.deadline(MAX_WAIT_MS, giveUp) : undefined;
    await this.changed.promise;
    deadline?.stop();
  }

  take(): void {
    this.running++;
  }

  free(): void {
    this.running--;
    this.stuck = false;
    this.wake();
    this.onFree?.();
  }

  /**
   * Frees the place of a stream whose reader has left: a generator that waits for an event cannot be ended before it.
   * Returns false if too many are set aside, since leaving would otherwise be a way round the limit.
   */
  setAside(): boolean {
    if (this.left >= Math.min(LEFT_PER_PLACE * this.max, MAX_LEFT)) return false;
    this.left++;
    this.free();
    return true;
  }

  /** A stream that was set aside has ended. */
  forget(): void {
    this.left--;
  }

  wake(): void {
    this.changed?.resolve();
    this.changed = undefined;
  }
}
