/** Turns of an idle event loop, which together take about a tenth of a millisecond. */
const POLLS = 64;
const MAX_REST = 255;
const FORGIVENESS = 7 / 8;

/**
 * Keeps the event loop turning for a moment while an answer is due. Waking a sleeping thread is about 40% of a local
 * round trip. Each wait in vain doubles the number of waits that are left out, so slow answers cost next to nothing.
 */
export class Vigil {
  #pollsLeft = 0;
  #polling = false;
  /** The waits still to be left out, and how many the last wait in vain cost. */
  #rest = 0;
  #penalty = 0;

  begin(): void {
    if (this.#rest > 0) {
      this.#rest--;
    } else if (typeof setImmediate === 'function') {
      this.#pollsLeft = POLLS;
      if (!this.#polling) setImmediate(this.#poll);
      this.#polling = true;
    }
  }

  answered(): void {
    // An answer that is there by the first poll would have met no sleep, as when both ends share a core.
    if (this.#pollsLeft >= POLLS - 1) this.#inVain();
    else if (this.#pollsLeft > 0) this.#penalty = Math.floor(this.#penalty * FORGIVENESS);
    this.#pollsLeft = 0;
  }

  #inVain(): void {
    this.#rest = this.#penalty = Math.min(2 * this.#penalty + 1, MAX_REST);
  }

  readonly #poll = (): void => {
    if (this.#pollsLeft === 1) this.#inVain();
    this.#polling = this.#pollsLeft > 0 && --this.#pollsLeft > 0;
    if (this.#polling) setImmediate(this.#poll);
  };
}
