// Reads dictionaries, and the built-ins that are off the hot path.
import { malformed, readByte, readVarint } from '../../../protocol/cursor.ts';
import { CablegramError, reasonOf } from '../../../protocol/errors.ts';
import { ERROR_TYPES, Tag } from '../../../protocol/tags.ts';
import { chargeCollisions } from '../../core/collisions.ts';
import { Memory, Time } from '../../core/costs.ts';
import { isIndex, MAX_ARRAY_LENGTH } from '../../core/path.ts';
import { blankError, errorPrototype, setHidden } from '../../values/error-parts.ts';
import { LEAVES, type Leaf } from '../../values/leaves.ts';
import { defineOwn, setBare, setOwn, setSparse, stretch } from '../../values/properties.ts';
import { claim, type Input, spend } from './input.ts';

/** A larger `Map` or `Set` does not fit the processor's cache. */
const FAR_MEMBERS = 1 << 16;
/** From 2²³ properties on, V8 takes seconds to add each one. */
const MAX_KEYS = 8_000_000;
/** The time of keys is charged for this many at once, so that the budget can see how long they really take. */
const KEYS_AT_ONCE = 1024;

/** What this needs of the reader. */
export interface PartReader extends Input {
  /** Whether any array may have named properties. */
  hasSparse: boolean;
  /** Its functions that read what a built-in holds. */
  readonly parts: {
    value(reader: PartReader, depth: number): unknown;
    primitive(reader: PartReader): unknown;
    text(reader: PartReader): string;
  };
}

/** The rows that have a short form, by their tag less `Tag.Date`. */
const BY_TAG: readonly (Leaf | undefined)[] = Array.from({ length: Tag.Binary - Tag.Date }, (_, i) =>
  LEAVES.find(({ tag }) => tag === Tag.Date + i),
);

/** Undefined if the tag is no leaf's. */
export function readLeaf(reader: PartReader, tag: Tag): object | undefined {
  const leaf = tag >= Tag.Date && tag < Tag.Binary ? BY_TAG[tag - Tag.Date] : undefined;
  if (leaf === undefined) return undefined;
  const first = reader.parts.primitive(reader);
  const second = leaf.parts.length > 1 ? reader.parts.primitive(reader) : undefined;
  try {
    if (leaf.cost) spend(reader, leaf.cost(first, second));
    return leaf.create(first, second);
  } catch (cause) {
    if (cause instanceof CablegramError) throw cause;
    throw malformed(reader, `this runtime does not accept a value in it (${reasonOf(cause).slice(0, 120)})`, cause);
  }
}

/** The empty container that a tag stands for. */
export function readHead(reader: PartReader, tag: Tag): object {
  spend(reader, Memory.Heavy, tag === Tag.Error ? Time.Heavy : Time.Container);
  if (tag === Tag.Map) return new Map();
  if (tag === Tag.Set) return new Set();
  if (tag === Tag.Array || tag === Tag.Sparse) return [];
  if (tag !== Tag.Error) throw malformed(reader, `the tag 0x${tag.toString(16)} cannot stand here`);
  const type = ERROR_TYPES[readByte(reader)];
  if (type === undefined) throw malformed(reader, 'an error has an unknown class');
  return blankError(errorPrototype(type));
}

/** Fills what `readHead` made. */
export function readBody(reader: PartReader, tag: Tag, container: object, depth: number): void {
  if (tag === Tag.Sparse) readSparse(reader, container as unknown[], depth);
  else if (tag === Tag.Error) readError(reader, container, depth);
  else readCollection(reader, tag, container, depth);
}

function readCollection(reader: PartReader, tag: Tag, container: object, depth: number): void {
  const count = claim(reader, readVarint(reader));
  spend(reader, Memory.Member * (tag === Tag.Map ? 2 * count : count), count > FAR_MEMBERS ? 0 : Time.Member * count);
  for (let i = 0; i < count; i++) {
    const member = reader.parts.value(reader, depth);
    if (i >= FAR_MEMBERS)
      spend(
        reader,
        0,
        typeof member !== 'number' ? Time.FarMember : (member | 0) === member ? Time.FarInteger : Time.FarNumber,
      );
    if (tag !== Tag.Array && reader.budget) chargeCollisions(reader.budget, container as Set<unknown>, member);
    if (tag === Tag.Map) (container as Map<unknown, unknown>).set(member, reader.parts.value(reader, depth));
    else if (tag === Tag.Set) (container as Set<unknown>).add(member);
    else (container as unknown[]).push(member);
  }
}

function checkKeys(count: number): number {
  if (count > MAX_KEYS) throw new CablegramError('LIMIT', `An object has more than ${MAX_KEYS} keys; use a Map`);
  return count;
}

/** Reads a count of entries, and gives each to `set`. */
function eachEntry(
  reader: PartReader,
  count: number,
  target: object,
  depth: number,
  set: (target: object, key: string, value: unknown, count: number) => void,
): void {
  spend(reader, Memory.Key * count, 0);
  for (let done = 0; done < count; done++) {
    if (done % KEYS_AT_ONCE === 0) spend(reader, 0, Time.Key * Math.min(KEYS_AT_ONCE, count - done));
    set(target, reader.parts.text(reader), reader.parts.value(reader, depth), count);
  }
}

const keyCount = (reader: PartReader): number => checkKeys(claim(reader, readVarint(reader)));

/**
 * Fills a dictionary that was made with no prototype, and then gives it one. Without one no key is special, and V8
 * keeps the fields in a table, where it would otherwise make a new hidden class for each key.
 */
export function readEntries(reader: PartReader, record: object, prototype: object | null, depth: number): object {
  eachEntry(reader, keyCount(reader), record, depth, setBare);
  return Object.setPrototypeOf(record, prototype);
}

function readSparse(reader: PartReader, array: unknown[], depth: number): void {
  const length = readVarint(reader);
  if (length > MAX_ARRAY_LENGTH) throw malformed(reader, 'an array is longer than any can be');
  stretch(array, length);
  reader.hasSparse = true;
  let named = 0;
  eachEntry(reader, claim(reader, readVarint(reader)), array, depth, (_, key, value) => {
    if (!isIndex(key)) checkKeys(++named);
    if (!setSparse(array, key, value)) throw malformed(reader, 'an array has a key that cannot be its own');
  });
}

function readError(reader: PartReader, error: object, depth: number): void {
  eachEntry(reader, keyCount(reader), error, depth, (_, key, value) => {
    if (reader.cloning) defineOwn(error, key, value, false);
    else if (!setHidden(error, key, value)) throw malformed(reader, 'an error has a key that cannot be its own');
  });
  eachEntry(reader, keyCount(reader), error, depth, setOwn);
}
