/** A node of a syntax tree, and all below it. */
export function* nodesIn(node) {
  if (node?.type) yield node;
  for (const [key, child] of Object.entries(node ?? {})) {
    // A member's own name refers to nothing.
    if (typeof child === 'object' && (key !== 'key' || node.computed)) yield* nodesIn(child);
  }
}
