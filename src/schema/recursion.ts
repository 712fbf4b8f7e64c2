import { NO_EDGES } from '../values/edges.ts';
import { GraphWalk } from '../values/graph-walk.ts';
import type { RecordModel, Type } from './model.ts';

/**
 * The zero value of a record holds a zero value of each record in it, which would never end where a record contains
 * itself, directly or by way of others. This makes each field on such a cycle optional.
 */
export function makeCyclesOptional(records: RecordModel[]): void {
  const walk = new GraphWalk({
    edges(node) {
      const { base, fields } = node as RecordModel;
      return { ...NO_EDGES, values: [base, ...fields.map(({ type }) => containedRecord(type))] };
    },
    component(members) {
      const cycle = new Set<unknown>(members);
      for (const field of (members as RecordModel[]).flatMap(({ fields }) => fields)) {
        if (cycle.has(containedRecord(field.type))) field.type = withOptionalElement(field.type);
      }
    },
  });
  for (const record of records) walk.from(record);
}

/** The record of which a zero value of this type holds an instance. */
function containedRecord(type: Type): RecordModel | undefined {
  if (type.kind === 'array' && type.length !== undefined) return containedRecord(type.of);
  return type.kind === 'record' ? type : undefined;
}

function withOptionalElement(type: Type): Type {
  return type.kind === 'array' ? { ...type, of: withOptionalElement(type.of) } : { kind: 'optional', of: type };
}
