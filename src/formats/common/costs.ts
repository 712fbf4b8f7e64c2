// What a tree counts for in a reader's `Budget`: the memory of the tree, and of the value that `rebuild` makes of it.
import { costOfParsing, Memory } from '../../core/costs.ts';
import type { TreeNode } from '../tree/nodes.ts';

/** An element of an array or a set. */
export const ITEM_COST = 3 * Memory.Element;
/** A field of an object, or an entry of a map. */
export const FIELD_COST = Memory.Object + 2 * Memory.Element + Memory.Key;

/** A node, without its items and fields. */
export function costOf(node: TreeNode): number {
  switch (node.kind) {
    case 'undefined':
    case 'number':
    case 'ref':
      return Memory.Object;
    case 'symbol':
      return 2 * Memory.Object;
    // Parsing decimal digits takes more than linear time.
    case 'bigint':
      return Memory.Object + 100 * node.text.length;
    case 'regexp':
      return costOfParsing('regexp', node.source, node.flags);
    case 'url':
      return costOfParsing('url', node.href);
    case 'params':
      return costOfParsing('params', node.query);
    case 'error':
    case 'instance':
    case 'map':
    case 'set':
      return 2 * (Memory.Heavy + Memory.Small);
    default:
      return Memory.Heavy + 2 * Memory.Object;
  }
}
