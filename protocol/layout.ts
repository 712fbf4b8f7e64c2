import { isWide, readNarrow, readWide } from './characters.ts';
import type { ByteCursor } from './cursor.ts';
import { MAX_KEY_LENGTH, readKeys, writeKeys } from './keys.ts';
import { Bound } from './tags.ts';
import { writeVarint } from './varint.ts';

export interface ClassVersion {
  readonly name: string;
  readonly version: number;
}

/** What data says of the class of an instance. */
export interface ClassLabel {
  /** Its own class, then its defined bases, nearest first. */
  readonly classes: readonly ClassVersion[];
  readonly units: readonly (readonly [key: string, unit: string])[];
  /** Whether it extends a built-in such as `Map`, whose contents follow its fields. */
  readonly hasContents: boolean;
}

/** The definition of a shape: what all records of that shape have in common. */
export interface Layout {
  readonly of: 'object' | 'null' | ClassLabel;
  /** Absent in a dictionary, where each record brings its own keys. */
  readonly keys: readonly string[] | undefined;
}

const enum Form {
  Object = 0,
  NullPrototype = 1,
  Instance = 2,
  InstanceWithContents = 3,
  Dictionary = 4,
  Count = 8,
}

export const MAX_CLASSES = 64;
export const MAX_NAME_LENGTH = 1024;

/** A definition with its length in front. */
export function writeLayout({ of, keys }: Layout): Uint8Array {
  const out: number[] = [];
  const scratch = new Uint8Array(8);
  const varint = (value: number): void => {
    for (let i = 0, end = writeVarint(scratch, 0, value); i < end; i++) out.push(scratch[i]);
  };
  const name = (text: string): void => {
    const wide = isWide(text);
    varint(2 * text.length + Number(wide));
    for (let i = 0; i < text.length; i++) {
      out.push(text.charCodeAt(i));
      if (wide) out.push(text.charCodeAt(i) >> 8);
    }
  };

  const dictionary = keys ? 0 : Form.Dictionary;
  if (typeof of === 'string') {
    out.push(dictionary + (of === 'null' ? Form.NullPrototype : Form.Object));
  } else {
    out.push(dictionary + (of.hasContents ? Form.InstanceWithContents : Form.Instance));
    varint(of.classes.length);
    for (const entry of of.classes) {
      name(entry.name);
      varint(entry.version);
    }
    varint(of.units.length);
    for (const text of of.units.flat()) name(text);
  }
  if (keys) writeKeys(keys, out);

  const prefix = writeVarint(scratch, 0, out.length);
  const bytes = new Uint8Array(prefix + out.length);
  writeVarint(bytes, 0, out.length);
  bytes.set(out, prefix);
  return bytes;
}

/** Reads the definition, without its length, that ends at `input.end`. */
export function readLayout(input: ByteCursor): Layout {
  const form = input.byte();
  if (form >= Form.Count) throw input.malformed(`a shape has the unknown form ${form}`);
  const kind = form & ~Form.Dictionary;
  const of =
    kind === Form.Object ? 'object' : kind === Form.NullPrototype ? 'null' : readLabel(input, kind !== Form.Instance);
  const keys = readKeys(input.bytes, input.at, input.end);
  if (!keys) throw input.malformed("a shape's keys are damaged");
  input.at = input.end;
  if (keys.length > (form & Form.Dictionary ? 0 : Bound.Keys)) throw input.malformed('a shape has too many keys');
  if (new Set(keys).size < keys.length) throw input.malformed('a shape has one key twice');
  if (!keys.every(fitsShape)) throw input.malformed('a shape has a key that is a number');
  return { of, keys: form & Form.Dictionary ? undefined : keys };
}

/** Engines store keys that are numbers apart from the others, so a record with one is always a dictionary. */
export function fitsShape(key: string): boolean {
  return key.length <= MAX_KEY_LENGTH && !(key.charCodeAt(0) <= 0x39 && /^\d+$/.test(key));
}

function readLabel(input: ByteCursor, hasContents: boolean): ClassLabel {
  const classes: ClassVersion[] = [];
  for (let left = input.varint(); left > 0; left--) classes.push({ name: readName(input), version: input.varint() });
  if (classes.length === 0 || classes.length > MAX_CLASSES || classes.some(({ version }) => version === 0)) {
    throw input.malformed('a shape has a bad list of classes');
  }
  const units: [string, string][] = [];
  for (let left = input.varint(); left > 0; left--) units.push([readName(input), readName(input)]);
  return { classes, units, hasContents };
}

function readName(input: ByteCursor): string {
  const head = input.varint();
  if (head > 2 * MAX_NAME_LENGTH + 1) throw input.malformed('a name in a shape is too long');
  const start = input.take(head & 1 ? head - 1 : head >> 1);
  return (head & 1 ? readWide : readNarrow)(input.bytes, start, input.at);
}
