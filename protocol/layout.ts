import { isWide, readNarrow, readWide, stringOf, unitAt } from './characters.ts';
import { type ByteCursor, malformed, readByte, readVarint, take } from './cursor.ts';
import { MAX_KEY_LENGTH, readKeys, writeKeys } from './keys.ts';
import { Bound } from './tags.ts';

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

function pushVarint(out: number[], value: number): number[] {
  for (let rest = value; ; rest = Math.floor(rest / 0x80)) {
    out.push(rest < 0x80 ? rest : (rest & 0x7f) | 0x80);
    if (rest < 0x80) return out;
  }
}

/** A definition with its length in front, a byte in each character. A string is far cheaper to make than a typed array. */
export function writeLayout({ of, keys }: Layout): string {
  const out: number[] = [];
  const dictionary = keys ? 0 : Form.Dictionary;
  if (typeof of === 'string') out.push(dictionary + (of === 'null' ? Form.NullPrototype : Form.Object));
  else writeLabel(of, dictionary, out);
  if (keys) writeKeys(keys, out);
  return stringOf(pushVarint([], out.length).concat(out));
}

function writeLabel({ classes, units, hasContents }: ClassLabel, dictionary: number, out: number[]): void {
  const name = (text: string): void => {
    const wide = isWide(text);
    pushVarint(out, 2 * text.length + Number(wide));
    for (let i = 0; i < text.length; i++) {
      out.push(text.charCodeAt(i) & 0xff);
      if (wide) out.push(text.charCodeAt(i) >> 8);
    }
  };
  out.push(dictionary + (hasContents ? Form.InstanceWithContents : Form.Instance));
  pushVarint(out, classes.length);
  for (const entry of classes) {
    name(entry.name);
    pushVarint(out, entry.version);
  }
  pushVarint(out, units.length);
  for (const text of units.flat()) name(text);
}

/** Reads the definition, without its length, that ends at `input.end`. */
export function readLayout(input: ByteCursor): Layout {
  const form = readByte(input);
  if (form >= Form.Count) throw malformed(input, `a shape has the unknown form ${form}`);
  const kind = form & ~Form.Dictionary;
  const of =
    kind === Form.Object ? 'object' : kind === Form.NullPrototype ? 'null' : readLabel(input, kind !== Form.Instance);
  const keys = readKeys(input.bytes, input.at, input.end);
  if (!keys) throw malformed(input, "a shape's keys are damaged");
  input.at = input.end;
  if (keys.length > (form & Form.Dictionary ? 0 : Bound.Keys)) throw malformed(input, 'a shape has too many keys');
  if (new Set(keys).size < keys.length) throw malformed(input, 'a shape has one key twice');
  if (!keys.every(fitsShape)) throw malformed(input, 'a shape has a key that is a number');
  return { of, keys: form & Form.Dictionary ? undefined : keys };
}

/** Engines store keys that are numbers apart from the others, so a record with one is always a dictionary. */
export function fitsShape(key: string): boolean {
  return key.length <= MAX_KEY_LENGTH && !(unitAt(key, 0) <= 0x39 && /^\d+$/.test(key));
}

function readLabel(input: ByteCursor, hasContents: boolean): ClassLabel {
  const classes: ClassVersion[] = [];
  for (let left = readVarint(input); left > 0; left--)
    classes.push({ name: readName(input), version: readVarint(input) });
  if (classes.length === 0 || classes.length > MAX_CLASSES || classes.some(({ version }) => version === 0)) {
    throw malformed(input, 'a shape has a bad list of classes');
  }
  const units: [string, string][] = [];
  for (let left = readVarint(input); left > 0; left--) units.push([readName(input), readName(input)]);
  return { classes, units, hasContents };
}

function readName(input: ByteCursor): string {
  const head = readVarint(input);
  if (head > 2 * MAX_NAME_LENGTH + 1) throw malformed(input, 'a name in a shape is too long');
  const start = take(input, head & 1 ? head - 1 : head >> 1);
  return (head & 1 ? readWide : readNarrow)(input.bytes, start, input.at);
}
