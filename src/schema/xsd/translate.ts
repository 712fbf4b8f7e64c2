import { NamePool } from '../names.ts';
import type { ReadSource, Source } from '../source.ts';
import { MAX_NESTING, type SchemaSyntax } from '../syntax.ts';
import { applyBindings } from './bindings.ts';
import { Components } from './components.ts';
import { RecordBuilder } from './records.ts';
import { Types } from './types.ts';

/** An XML Schema, with all that it includes and imports, as one schema of ours. */
export function parseXsd(source: Source, read: ReadSource, bindings?: Source): SchemaSyntax {
  const components = new Components(source, read);
  const types = new Types(components);
  const builders = new Map<string, RecordBuilder>();
  for (const [node, name] of types.records) builders.set(name, new RecordBuilder(node, name, components, types));
  separateNames(builders);

  const schema: SchemaSyntax = {
    imports: [],
    declarations: [...types.enums, ...[...builders.values()].map(({ record }) => record)],
    comments: [...components.documents.keys()].flatMap(({ comments }) => comments),
  };
  if (bindings) applyBindings(bindings, schema);
  return schema;
}

/** XML lets an attribute have the name of an element; a class does not. The attribute `id` then becomes `id_attribute`. */
function separateNames(builders: Map<string, RecordBuilder>): void {
  for (const { record, attributes } of builders.values()) {
    const taken = record.fields.filter((field) => !attributes.has(field));
    // A cycle of bases is reported later.
    for (let { base } = record, depth = 0; base && depth < MAX_NESTING; depth++) {
      const inherited = builders.get(base.name)?.record;
      for (const field of inherited?.fields ?? []) taken.push(field);
      base = inherited?.base;
    }
    const pool = new NamePool(taken.map(({ name }) => name));
    for (const field of attributes) field.name = pool.take(field.name, `${field.name}_attribute`);
  }
}
