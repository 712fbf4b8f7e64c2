// What a tree counts for in a reader's `Budget`. Each cost covers both the tree and `rebuild`.
import { costOfParsing } from '../../core/budget.ts';
import type { TreeNode } from '../tree/nodes.ts';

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
    // Parsing decimal digits takes more than linear time.
    case 'bigint':
      return 80 + 100 * node.text.length;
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
      return 600;
    default:
      return 400;
  }
}
