import { nearestBinding, recordsOf, type Schema } from '../model.ts';
import type { Imports } from './imports.ts';
import { LINE_WIDTH, propertyKey, stringLiteral } from './text.ts';

/** The name of something in the generated module. */
class Reference {
  readonly name: string;

  constructor(name: string) {
    this.name = name;
  }
}

/** The export `xmlSchema`, which is plain data, so that a bundler can drop it. Nothing for the schema language. */
export function emitXmlSchema(schema: Schema, imports: Imports): string[] {
  if (!schema.xml) return [];
  const complexTypes = recordsOf(schema).map((record) => ({
    name: record.xml?.name,
    definition: new Reference(record.exports.definition),
    bound: nearestBinding(record) && true,
    ...record.xml,
  }));
  const open = `export const xmlSchema: ${imports.xmlType('XmlSchema')} = `;
  return [
    "/** For reading and writing documents: `xsd(xmlSchema)`, with `xsd` from 'cablegram/xsd'. */",
    `${open}${literal({ version: 1, components: { ...schema.xml, complexTypes } }, '', open.length)};`,
  ];
}

/** On one line if that fits after `column` characters, else an entry a line. */
function literal(value: unknown, indentation: string, column: number): string {
  if (value instanceof Reference) return value.name;
  if (typeof value !== 'object' || value === null)
    return typeof value === 'string' ? stringLiteral(value) : String(value);
  const isArray = Array.isArray(value);
  const inner = `${indentation}  `;
  const entries = Object.entries(value).flatMap(([key, entry]) => {
    const label = isArray ? '' : `${propertyKey(key)}: `;
    return entry === undefined ? [] : label + literal(entry, inner, inner.length + label.length);
  });
  const line = isArray ? `[${entries.join(', ')}]` : `{ ${entries.join(', ')} }`;
  if (column + line.length < LINE_WIDTH) return line;
  return `${line[0]}\n${entries.map((entry) => `${inner}${entry},\n`).join('')}${indentation}${line.at(-1)}`;
}
