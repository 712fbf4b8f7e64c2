// The documents of an XML Schema, without generated code: classes made here stand in for the generated ones.

import { CablegramError, quote } from '../protocol/errors.ts';
import { type ClassDefinition, defineClass } from '../src/classes/definition.ts';
import { loadSchema } from '../src/schema/compile.ts';
import type { ComplexTypeDescription, SchemaDescription } from '../src/schema/documents/description.ts';
import { xsd } from '../src/schema/documents/index.ts';
import { Schema } from '../src/schema/documents/schema.ts';
import { type RecordModel, recordsOf } from '../src/schema/model.ts';
import { type FormatName, readValues, relayCodec, rootElement } from './formats.ts';
import { type Input, readInput, reading, sourceOf } from './io.ts';
import { plainDocument } from './plain.ts';
import { compileOptions, type SchemaFlags } from './schema.ts';

export async function openDocuments(file: string, flags: SchemaFlags): Promise<Documents> {
  const source = sourceOf(await readInput(file));
  const model = loadSchema(source, await compileOptions(flags));
  if (!model.xml) {
    const found = source.text.trim() === '' ? 'is empty' : 'is not one';
    throw new CablegramError('BAD_OPTION', `--schema takes an XML Schema (.xsd), and ${quote(file, 300)} ${found}`);
  }
  const classes = new Map<RecordModel, new () => object>();
  const classOf = (record: RecordModel): (new () => object) => {
    const Class = classes.get(record) ?? (record.base ? class extends classOf(record.base) {} : class {});
    classes.set(record, Object.defineProperty(Class, 'name', { value: record.exports.type }));
    return Class;
  };
  const complexTypes = recordsOf(model).map((record) => ({
    ...(record.xml as ComplexTypeDescription),
    definition: defineClass(classOf(record), { name: record.wireName }),
  }));
  return new Documents({ ...model.xml, complexTypes });
}

export class Documents {
  readonly codec = relayCodec();
  private readonly description: SchemaDescription;
  private readonly format: ReturnType<typeof xsd>;

  constructor(description: SchemaDescription) {
    this.description = description;
    this.format = xsd({ version: 1, components: description });
    this.codec.add(...description.complexTypes.map(({ definition }) => definition as ClassDefinition));
  }

  /** Whether an input is XML, other than a message in Cablegram's own. */
  isDocument({ bytes }: Input, from: FormatName | undefined): boolean {
    const root = rootElement(bytes);
    const isOwn = root === 'cablegram' && !this.description.elements.some(({ name }) => name.endsWith(root));
    return (from === undefined ? root !== undefined : from === 'xml') && !isOwn;
  }

  /** A value in another format is validated too, and its plain objects become instances. */
  *read(input: Input, from: FormatName | undefined): Generator<unknown, void> {
    const load = (data: string | Uint8Array) => this.codec.decode(data, { format: this.format });
    if (this.isDocument(input, from)) yield reading(input, () => load(input.bytes));
    else for (const value of readValues(input, this.codec, from)) yield reading(input, () => load(this.write(value)));
  }

  write(value: unknown): string {
    return this.codec.encode(value, { format: this.format });
  }

  /** A loaded document as JSON can hold it. */
  plain(value: unknown): unknown {
    return plainDocument(value, new Schema(this.description));
  }
}
