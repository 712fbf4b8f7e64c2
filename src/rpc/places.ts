import { type Deferred, deferred } from '../channel/promises.ts';
import { Watchdog } from '../channel/timers.ts';
import type { Wire } from './wire.ts';

/** How long a call waits for a place. It cannot be for ever: those running may need a message that is behind it. */
const PATIENCE_MS = 1000;
/** The answers that may wait for room on the channel before new calls do. */
const MAX_UNSENT = 8;

/** Decides when the other end's next call may start. While one waits the channel is not read, which slows the caller. */
export class Places {
  readonly #wire: Wire;
  #running = 0;
  #unsent = 0;
  /** A call has waited in vain, and none has ended since. */
  #stuck = false;
  #change: Deferred | undefined;

  constructor(
    wire: Wire,
    readonly max: number,
  ) {
    this.#wire = wire;
  }

  get isFull(): boolean {
    return this.#running >= this.max;
  }

  get mustWait(): boolean {
    if (this.#wire.ended) return false;
    // Two ends that call each other must not both stop reading until the other reads.
    return this.isFull ? !this.#stuck : this.#unsent >= MAX_UNSENT && !this.#wire.hasCalled;
  }

  /** Resolves when `mustWait` may have changed. */
  async change(): Promise<void> {
    this.#change = deferred();
    const giveUp = (): void => {
      this.#stuck = true;
      this.wake();
    };
    const deadline = this.isFull ? Watchdog.deadline(PATIENCE_MS, giveUp) : undefined;
    await this.#change.promise;
    deadline?.stop();
  }

  take(): void {
    this.#running++;
  }

  free(): void {
    this.#running--;
    this.#stuck = false;
    this.wake();
  }

  async whileUnsent<T>(sending: Promise<T>): Promise<T> {
    this.#unsent++;
    const outcome = await sending;
    this.#unsent--;
    this.wake();
    return outcome;
  }

  wake(): void {
    this.#change?.resolve();
    this.#change = undefined;
  }
}
