// Writes the built-ins that are off the hot path. builtin-reader.ts mirrors it.
import { BINARY_TYPES, ERROR_TYPES, Tag } from '../../../protocol/tags.ts';
import { writeVarint } from '../../../protocol/varint.ts';
import type { EncodeContext } from '../../classes/encode-context.ts';
import { bytesOf } from '../../values/binary-data.ts';
import type { Builtin } from '../../values/builtins.ts';
import { entriesOf, membersOf } from '../../values/reflect.ts';

/** Writes what follows a container's head. */
export type Body = (at: number, depth: number) => number;

/** What this needs of the writer. Each method takes the position to write at, and returns the next one. */
export interface ValueWriter {
  readonly bytes: Uint8Array;
  readonly context: EncodeContext;
  value(value: unknown, at: number, depth: number): number;
  elements(values: readonly unknown[], length: number, at: number, depth: number): number;
  entries(holder: object, keys: readonly string[], at: number, depth: number): number;
  container(object: object, tag: Tag, at: number, depth: number, body: Body, code?: number): number;
  binary(data: Uint8Array, code: number, at: number): number;
}

/** For any built-in but a plain object or an array. */
export function writeBuiltin(writer: ValueWriter, object: object, builtin: Builtin, at: number, depth: number): number {
  const { kind, type, leaf } = builtin;
  if (leaf) {
    const { parts } = leaf;
    writer.bytes[at++] = leaf.tag as Tag;
    for (let i = 0; i < parts.length; i++) at = writer.value(parts[i][1](object as never, 'bytes'), at, depth);
    return at;
  }
  if (kind === 'bytes') return writer.binary(bytesOf(object), BINARY_TYPES.indexOf(type), at);
  return kind === 'error'
    ? writeError(writer, object, type, at, depth)
    : writeCollection(writer, object, kind === 'map', at, depth);
}

function writeCollection(writer: ValueWriter, object: object, isMap: boolean, start: number, outer: number): number {
  const values = isMap ? entriesOf(object) : membersOf(object);
  const count = isMap ? values.length / 2 : values.length;
  const body: Body = (at, depth) => writer.elements(values, values.length, writeVarint(writer.bytes, at, count), depth);
  return writer.container(object, isMap ? Tag.Map : Tag.Set, start, outer, body);
}

function writeError(writer: ValueWriter, error: object, type: string, start: number, outer: number): number {
  const body: Body = (at, depth) => {
    const { hidden, fields } = writer.context.errorParts(error, type);
    at = writer.entries(hidden, Object.keys(hidden), at, depth);
    return writer.entries(fields, Object.keys(fields), at, depth);
  };
  return writer.container(error, Tag.Error, start, outer, body, ERROR_TYPES.indexOf(type));
}
