// `maxBytes` and `maxObjects` alone bound neither memory nor time: one byte can stand for a member that takes a hundred bytes
// and a microsecond. So readers add up what they are about to do, and stop in time. Costs are bytes of 64-bit V8 and
// nanoseconds of a slow server, at the worst found. Most data is quicker, so the clock has the last word on time.
import { CablegramError } from '../../protocol/errors.ts';
import { type Limits, NETWORK_LIMITS } from './limits.ts';

/** With the network's limits this makes 1.5 GiB, which fits the 2 GiB heap that Node has on a small machine. */
const MEMORY_PER_BYTE = 24;
/** A lower `maxBytes` counts as this much, so that small messages are never refused. */
const LEAST_MAX_BYTES = 4 << 20;
/** With the network's limits or lower ones. It grows with the square of a higher `maxBytes`, so that files are not held to it. */
const NANOSECONDS = 2.4e9;
/** For work whose time follows its memory. */
const NANOSECONDS_PER_BYTE = 4;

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
  spend(bytes: number, nanoseconds = NANOSECONDS_PER_BYTE * bytes): void {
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

function occurrences(text: string, pattern: RegExp): number {
  let count = 0;
  while (pattern.test(text)) count++;
  return count;
}

/** The part of a URL that may be a host name, however the URL is spelt. Only the web's own schemes have one. */
const HOST = /^(?:(?!(?:https?|wss?|ftp|file):)[a-z][a-z\d+.-]*:|[^:]*:[/\\\t\n\r]*([^/?#]*))/;

/** What the engine takes to parse a built-in from text. Where that is time, a byte stands for about 4 ns. */
export function costOfParsing(kind: 'regexp' | 'url' | 'params', text: string, flags = ''): number {
  if (kind === 'params') return 400 + 32 * text.length;
  // Converting an international host name takes time in the square of its length.
  if (kind === 'url') return 400 + 8 * text.length + (HOST.exec(text)?.[1]?.length ?? 0) ** 2 / 4;
  const cost = 400 + 100 * text.length;
  if (!/[uv]/.test(flags)) return cost;
  // Each Unicode property is spelt out as its ranges or strings, and with `v` so is each class in both cases.
  const classes = occurrences(text, flags.includes('v') && flags.includes('i') ? /\\p|\[/gi : /\\p/gi);
  return cost + 2 ** 15 * classes + 2 ** 22 * occurrences(text, /\\p\{(?:RGI_|Basic_Emoji)/g);
}
