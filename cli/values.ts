// The values in a command's input, which `--schema` makes the documents of an XML Schema.

import { CablegramError } from '../protocol/errors.ts';
import type { Codec } from '../src/codec/codec.ts';
import type { Documents } from './documents.ts';
import { type FormatName, readValues, relayCodec } from './formats.ts';
import type { Input } from './io.ts';
import type { SchemaFlags } from './schema.ts';

export interface InputFlags extends SchemaFlags {
  from?: FormatName;
  schema?: string;
}

export interface Reader {
  /** It can write all that `read` gives. */
  codec: Codec;
  documents?: Documents;
  read(input: Input): Iterable<unknown>;
}

export async function openReader(flags: InputFlags): Promise<Reader> {
  const { schema, from, bindings, map } = flags;
  if (schema !== undefined) {
    const documents = await (await import('./documents.ts')).openDocuments(schema, flags);
    return { codec: documents.codec, documents, read: (input) => documents.read(input, from) };
  }
  if (bindings !== undefined || map) throw new CablegramError('BAD_OPTION', '--bindings and --map need --schema');
  const codec = relayCodec();
  return { codec, read: (input) => readValues(input, codec, from) };
}
