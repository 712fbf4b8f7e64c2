import type { CablegramError } from '../../protocol/errors.ts';
import { Scale, type Weighable, type Weight } from '../../src/channel/scale.ts';
import { Watchdog } from '../../src/channel/timers.ts';

export interface Holder extends Weighable {
  expel(error: CablegramError): void;
}

/** What a holder had at the last census, and the sum over those bytes of how long it has had each. */
interface Debt {
  readonly bytes: number;
  readonly byteMs: number;
  readonly intake: number;
}

/** Closing a little more than must be closed saves another census at the next message. */
const LOW_WATER = 7 / 8;
/** Memory is counted again only when it has grown by this fraction of the bound. */
const LEAST_GROWTH = 1 / 32;

/**
 * Keeps the memory of many holders under a bound. Shared bytes count once, for as long as anyone holds them. Beyond the
 * bound it closes those that have held most for longest, so a client that has just been sent a large message is spared.
 */
export class MemoryBound {
  private readonly holders = new Set<Holder>();
  private debts = new Map<Holder, Debt>();
  private total = 0;
  private growth = 0;
  private countedAt = 0;
  private poll: Watchdog | undefined;
  private isCounting = false;

  /** Not all growth is told, so there is a census every `pollMs` too. `errorFor` is given what the holder had. */
  constructor(
    private readonly max: number,
    private readonly pollMs: number,
    private readonly errorFor: (bytes: number) => CablegramError,
  ) {}

  get bytes(): number {
    const scale = new Scale();
    for (const holder of this.holders) scale.weigh(holder);
    return scale.total;
  }

  /** The holders may have up to so many more bytes than they had. */
  readonly onGrowth = (bytes: number): void => {
    this.growth += bytes;
    if (this.total + this.growth > this.max && this.growth >= LEAST_GROWTH * this.max) this.census();
  };

  add(holder: Holder): void {
    this.holders.add(holder);
    if (this.max !== Infinity) this.poll ??= new Watchdog(this.pollMs, () => this.census()).unref();
  }

  delete(holder: Holder): void {
    this.holders.delete(holder);
    this.debts.delete(holder);
    if (this.holders.size > 0) return;
    this.poll?.stop();
    this.poll = undefined;
  }

  private census(): void {
    if (this.isCounting) return;
    this.isCounting = true;
    const now = performance.now();
    const scale = new Scale();
    const debts = new Map<Holder, Debt>();
    const weighed: { holder: Holder; weight: Weight; score: number }[] = [];
    for (const holder of this.holders) {
      const weight = scale.weigh(holder);
      const { bytes, intake } = weight;
      if (bytes === 0) continue;
      const last = this.debts.get(holder);
      // The oldest bytes are assumed to leave first, so what came in since the last count is not counted as old.
      const stayed = last ? Math.max(0, Math.min(last.bytes, bytes - (intake - last.intake))) : 0;
      const byteMs = last ? stayed * (last.byteMs / last.bytes + now - this.countedAt) : 0;
      debts.set(holder, { bytes, byteMs, intake });
      weighed.push({ holder, weight, score: byteMs + bytes });
    }
    this.debts = debts;
    this.countedAt = now;
    if (scale.total > this.max) {
      for (const { holder, weight } of weighed.sort((a, b) => b.score - a.score)) {
        if (scale.total <= LOW_WATER * this.max) break;
        scale.remove(weight);
        this.delete(holder);
        holder.expel(this.errorFor(weight.bytes));
      }
    }
    this.total = scale.total;
    this.growth = 0;
    this.isCounting = false;
  }
}
