import type { SchemaDescription } from '../documents/description.ts';
import type { Source } from '../source.ts';
import type { SchemaSyntax } from '../syntax.ts';
import { applyBindings } from './bindings.ts';
import { Components } from './components.ts';
import { Declarations } from './declarations.ts';
import { type FileOptions, SchemaFiles } from './files.ts';
import { ContentModels } from './particles.ts';
import { Records } from './records.ts';
import { SimpleTypes } from './simple-types.ts';
import { TypeNames } from './type-names.ts';

/** An XML Schema, with all that it includes and imports, as one schema of ours. */
export function parseXsd(source: Source, options: FileOptions, bindings?: Source): SchemaSyntax {
  const files = new SchemaFiles(source, options);
  const components = new Components(files);
  const names = new TypeNames(components);
  const simpleTypes = new SimpleTypes(components, names);
  const declarations = new Declarations(components, names, simpleTypes);
  const contentModels = new ContentModels(components, declarations);
  const records = new Records({ components, names, simpleTypes, declarations, contentModels });
  // The set grows as this goes through it.
  const builders = Array.from(declarations.complexTypes, (node) => records.of(node));

  const globals = (kind: string) => components.topLevel.filter((node) => node.kind === kind);
  const xml: SchemaDescription = {
    prefixes: [...components.prefixes].map(([namespace, prefix]) => [prefix, namespace]),
    elements: globals('element').map((node) => declarations.describeElement(node)),
    attributes: globals('attribute').map((node) => {
      const type = declarations.attributeType(node).name;
      return { name: components.nameOf(node), type, ...declarations.constraintOf([node], type) };
    }),
    groups: contentModels.groups,
    simpleTypes: simpleTypes.descriptions,
    // Each record has its own, which is complete only with the record's definition.
    complexTypes: [],
  };
  const schema: SchemaSyntax = {
    imports: [],
    declarations: [...simpleTypes.enums, ...builders.map(({ record }) => record)],
    comments: [...files.documents.keys()].flatMap(({ comments }) => comments),
    xml,
  };
  if (bindings) applyBindings(bindings, schema, simpleTypes);
  if (Object.keys(simpleTypes.scalars).length > 0) xml.scalars = simpleTypes.scalars;
  for (const { field, description, text, type } of builders.flatMap(({ defaults }) => defaults)) {
    field.initial = simpleTypes.literal(text, type, description.as, field.at);
  }
  return schema;
}
