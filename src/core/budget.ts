// `maxBytes` and `maxObjects` alone do not bound memory: one byte can stand for a field or a member that takes a hundred.
// So readers add up what they are about to allocate, and stop in time. Costs are bytes of 64-bit V8, at the worst found.
import { CablegramError } from '../../protocol/errors.ts';
import type { Limits } from './limits.ts';

/** With the network's limits this makes 1.5 GiB, which fits the 2 GiB heap that Node has on a small machine. */
const MEMORY_PER_BYTE = 24;
/** A lower `maxBytes` counts as this much, so that small messages are never refused. */
const LEAST_MAX_BYTES = 4 << 20;

/** The memory that reading one message may take. */
export class Budget {
  private readonly total: number;
  private spent = 0;

  constructor({ maxBytes }: Pick<Limits, 'maxBytes'>) {
    this.total = MEMORY_PER_BYTE * Math.max(maxBytes, LEAST_MAX_BYTES);
  }

  spend(bytes: number): void {
    this.spent += bytes;
    if (this.spent <= this.total) return;
    const problem = `Reading the message could take more than ${Math.floor(this.total / 2 ** 20)} MiB of memory`;
    throw new CablegramError('LIMIT', `${problem}; split it, or raise the reader's limits.maxBytes`);
  }
}

function occurrences(text: string, pattern: RegExp): number {
  let count = 0;
  while (pattern.test(text)) count++;
  return count;
}

/** The part of a URL that may be a host name, however the URL is spelt. Only the web's own schemes have one. */
const HOST = /^(?:(?!(?:https?|wss?|ftp|file):)[a-z][a-z\d+.-]*:|[^:]*:[/\\\t\n\r]*([^/?#]*))/;

/** What the engine takes to parse a built-in from text. Where that is time, a byte stands for about 5 ns. */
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
