// Reads the built-ins that are off the hot path. It mirrors builtin-writer.ts.
import type { ByteCursor } from '../../../protocol/cursor.ts';
import { CablegramError, reasonOf } from '../../../protocol/errors.ts';
import { ERROR_TYPES, Tag } from '../../../protocol/tags.ts';
import { chargeCollisions } from '../../core/collisions.ts';
import { isIndex, MAX_ARRAY_LENGTH } from '../../core/path.ts';
import { blankError, errorPrototype, setHidden } from '../../values/error-parts.ts';
import { LEAVES, type Leaf } from '../../values/leaves.ts';
import { defineOwn, setOwn, setSparse, stretch } from '../../values/properties.ts';
import { Cost, checkKeys, FAR_MEMBERS, Time } from './costs.ts';

/** What this needs of the reader. */
export interface ValueReader extends Pick<ByteCursor, 'byte' | 'varint' | 'malformed'> {
  /** Whether any array may have named properties. */
  hasSparse: boolean;
  readonly cloning: boolean;
  value(depth: number): unknown;
  primitive(): unknown;
  text(): string;
  claim(count: number): number;
  keyCount(): number;
  spend(bytes: number, nanoseconds?: number): void;
}

/** The rows that have a short form, by their tag less `Tag.Date`. */
const BY_TAG: readonly (Leaf | undefined)[] = Array.from({ length: Tag.Binary - Tag.Date }, (_, i) =>
  LEAVES.find(({ tag }) => tag === Tag.Date + i),
);

/** Undefined if the tag is no leaf's. */
export function readLeaf(reader: ValueReader, tag: Tag): object | undefined {
  const leaf = tag >= Tag.Date && tag < Tag.Binary ? BY_TAG[tag - Tag.Date] : undefined;
  if (leaf === undefined) return undefined;
  const first = reader.primitive();
  const second = leaf.parts.length > 1 ? reader.primitive() : undefined;
  try {
    if (leaf.cost) reader.spend(leaf.cost(first, second));
    return leaf.create(first, second);
  } catch (cause) {
    if (cause instanceof CablegramError) throw cause;
    throw reader.malformed(`this runtime does not accept a value in it (${reasonOf(cause).slice(0, 120)})`, cause);
  }
}

/** The empty container that a tag stands for. */
export function readHead(reader: ValueReader, tag: Tag): object {
  reader.spend(Cost.Heavy, tag === Tag.Error ? Time.Heavy : Time.Container);
  if (tag === Tag.Map) return new Map();
  if (tag === Tag.Set) return new Set();
  if (tag === Tag.Array || tag === Tag.Sparse) return [];
  if (tag !== Tag.Error) throw reader.malformed(`the tag 0x${tag.toString(16)} cannot stand here`);
  const type = ERROR_TYPES[reader.byte()];
  if (type === undefined) throw reader.malformed('an error has an unknown class');
  return blankError(errorPrototype(type));
}

/** Fills what `readHead` made. */
export function readBody(reader: ValueReader, tag: Tag, container: object, depth: number): void {
  if (tag === Tag.Sparse) readSparse(reader, container as unknown[], depth);
  else if (tag === Tag.Error) readError(reader, container, depth);
  else readCollection(reader, tag, container, depth);
}

function readCollection(reader: ValueReader, tag: Tag, container: object, depth: number): void {
  const count = reader.claim(reader.varint());
  reader.spend(Cost.Member * (tag === Tag.Map ? 2 * count : count), count > FAR_MEMBERS ? 0 : Time.Member * count);
  for (let i = 0; i < count; i++) {
    const member = reader.value(depth);
    if (i >= FAR_MEMBERS)
      reader.spend(
        0,
        typeof member !== 'number' ? Time.FarMember : (member | 0) === member ? Time.FarInteger : Time.FarNumber,
      );
    if (tag !== Tag.Array) chargeCollisions(reader, container as Set<unknown>, member);
    if (tag === Tag.Map) (container as Map<unknown, unknown>).set(member, reader.value(depth));
    else if (tag === Tag.Set) (container as Set<unknown>).add(member);
    else (container as unknown[]).push(member);
  }
}

function readSparse(reader: ValueReader, array: unknown[], depth: number): void {
  const length = reader.varint();
  if (length > MAX_ARRAY_LENGTH) throw reader.malformed('an array is longer than any can be');
  stretch(array, length);
  reader.hasSparse = true;
  const count = reader.claim(reader.varint());
  reader.spend(Cost.Key * count, Time.Key * count);
  for (let left = count, named = 0; left > 0; left--) {
    const key = reader.text();
    if (!isIndex(key)) checkKeys(++named);
    if (!setSparse(array, key, reader.value(depth)))
      throw reader.malformed('an array has a key that cannot be its own');
  }
}

function readError(reader: ValueReader, error: object, depth: number): void {
  for (let left = reader.keyCount(); left > 0; left--) {
    const key = reader.text();
    if (reader.cloning) defineOwn(error, key, reader.value(depth), false);
    else if (!setHidden(error, key, reader.value(depth)))
      throw reader.malformed('an error has a key that cannot be its own');
  }
  for (let left = reader.keyCount(); left > 0; left--) setOwn(error, reader.text(), reader.value(depth));
}
