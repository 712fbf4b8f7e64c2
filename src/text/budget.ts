// `maxBytes` and `maxObjects` alone do not bound memory: two bytes of MessagePack, or four of XML, make a field that
// takes 200 on its way through a tree. So the readers add up what they are about to allocate, and stop in time.
import { CablegramError } from '../../protocol/errors.ts';
import type { Limits } from '../codec/limits.ts';
import type { TreeNode } from '../tree/nodes.ts';

/** With the network's limits this makes 1.5 GiB, which fits the 2 GiB heap that Node has on a small machine. */
const MEMORY_PER_BYTE = 24;
/** A lower `maxBytes` counts as this much, so that small messages are never refused. */
const LEAST_MAX_BYTES = 4 << 20;

// Every cost is in bytes of 64-bit V8, for the worst input found, and covers both the tree and `rebuild`.

/** An element of an array or a set. */
export const ITEM_COST = 24;
/** A field of an object, or an entry of a map. */
export const FIELD_COST = 200;

/** A node, without its items and fields. */
export function costOf(node: TreeNode): number {
  switch (node.kind) {
    case 'undefined':
    case 'number':
    case 'ref':
      return 80;
    case 'symbol':
      return 160;
    // The engine parses these three with working memory that is many times their text.
    case 'bigint':
      return 80 + 100 * node.text.length;
    case 'regexp':
      return 400 + 100 * node.source.length;
    case 'params':
      return 400 + 32 * node.query.length;
    case 'error':
    case 'instance':
    case 'map':
    case 'set':
      return 600;
    default:
      return 400;
  }
}

/** The memory that reading one message may take. */
export class Budget {
  readonly #total: number;
  #spent = 0;

  constructor({ maxBytes }: Limits) {
    this.#total = MEMORY_PER_BYTE * Math.max(maxBytes, LEAST_MAX_BYTES);
  }

  spend(bytes: number): void {
    this.#spent += bytes;
    if (this.#spent <= this.#total) return;
    const problem = `Reading the message could take more than ${Math.floor(this.#total / 2 ** 20)} MiB of memory`;
    throw new CablegramError('LIMIT', `${problem}; split it, use the binary format, or raise limits.maxBytes`);
  }
}
