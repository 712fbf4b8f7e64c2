// `maxBytes` and `maxObjects` alone bound neither memory nor time: one byte can stand for a member that takes a hundred bytes
// and a microsecond. So readers add up what they are about to do, and stop in time. The costs are the worst found.
// Most data is quicker, so a message is refused for time only if the clock agrees.
import { CablegramError } from '../../protocol/errors.ts';
import { Time } from './costs.ts';
import { type Limits, NETWORK_LIMITS } from './limits.ts';

/** With the network's limits this makes 1.5 GiB, which fits the 2 GiB heap that Node has on a small machine. */
const MEMORY_PER_BYTE = 24;
/** A lower `maxBytes` counts as this much, so that small messages are never refused. */
const LEAST_MAX_BYTES = 4 << 20;
/** With the network's limits or lower ones. It grows with the square of a higher `maxBytes`, so that files are not held to it. */
const NANOSECONDS = 2.4e9;

/** The memory and the time that reading one message may take. */
export class Budget {
  private readonly memory: number;
  private memoryLeft: number;
  /** By the clock, in nanoseconds. */
  private deadline: number;
  private timeLeft: number;

  constructor({ maxBytes }: Pick<Limits, 'maxBytes'>) {
    this.memoryLeft = this.memory = MEMORY_PER_BYTE * Math.max(maxBytes, LEAST_MAX_BYTES);
    this.timeLeft = NANOSECONDS * Math.max(1, maxBytes / NETWORK_LIMITS.maxBytes) ** 2;
    this.deadline = 1e6 * Date.now() + this.timeLeft;
  }

  /** For the next step of the work. */
  spend(bytes: number, nanoseconds = Time.PerMemory * bytes): void {
    this.memoryLeft -= bytes;
    this.timeLeft -= nanoseconds;
    if (this.memoryLeft < 0) throw overBudget(`more than ${Math.floor(this.memory / 2 ** 20)} MiB of memory`);
    if (this.timeLeft >= 0) return;
    // The estimates have run out, so the earlier ones are replaced by the time that their steps really took.
    this.timeLeft = this.deadline - 1e6 * Date.now() - nanoseconds;
    if (this.timeLeft < 0) throw overBudget('too long');
  }

  /** For work that comes later, or is spread over the rest of the message. */
  reserve(bytes: number, nanoseconds: number): void {
    this.spend(bytes, nanoseconds);
    this.deadline -= nanoseconds;
  }
}

const overBudget = (cost: string): CablegramError =>
  new CablegramError(
    'LIMIT',
    `Reading the message could take ${cost}; split it, or raise the reader's limits.maxBytes`,
  );
