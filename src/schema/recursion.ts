import type { RecordModel, Type } from './model.ts';

/**
 * The zero value of a record holds a zero value of each record in it, which would never end where a record contains
 * itself, directly or by way of others. This makes each field on such a cycle optional.
 */
export function makeCyclesOptional(records: RecordModel[]): void {
  const groups = cycleGroups(records, (record) =>
    [record.base, ...record.fields.map(({ type }) => containedRecord(type))].filter((next) => next !== undefined),
  );
  for (const record of records) {
    for (const field of record.fields) {
      const contained = containedRecord(field.type);
      if (contained && groups.get(contained) === groups.get(record)) field.type = withOptionalElement(field.type);
    }
  }
}

/** The record of which a zero value of this type holds an instance. */
function containedRecord(type: Type): RecordModel | undefined {
  if (type.kind === 'array' && type.length !== undefined) return containedRecord(type.of);
  return type.kind === 'record' ? type : undefined;
}

function withOptionalElement(type: Type): Type {
  return type.kind === 'array' ? { ...type, of: withOptionalElement(type.of) } : { kind: 'optional', of: type };
}

/** Maps nodes that can reach each other to one of their number: Kosaraju's algorithm, without recursion. */
function cycleGroups<Node>(nodes: Node[], successors: (node: Node) => Node[]): Map<Node, Node> {
  const predecessors = new Map(nodes.map((node) => [node, [] as Node[]]));
  const unvisited = new Set(nodes);
  const finished: Node[] = [];
  for (const start of unvisited) {
    unvisited.delete(start);
    const stack = [{ node: start, ahead: successors(start) }];
    while (stack.length > 0) {
      const { node, ahead } = stack[stack.length - 1];
      const next = ahead.pop();
      if (next === undefined) {
        finished.push(node);
        stack.pop();
        continue;
      }
      predecessors.get(next)?.push(node);
      if (unvisited.delete(next)) stack.push({ node: next, ahead: successors(next) });
    }
  }

  const groups = new Map<Node, Node>();
  for (const leader of finished.reverse()) {
    const reached = [leader];
    for (const node of reached) {
      if (groups.has(node)) continue;
      groups.set(node, leader);
      for (const previous of predecessors.get(node) ?? []) reached.push(previous);
    }
  }
  return groups;
}
