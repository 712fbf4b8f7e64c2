// Says what each byte of a binary message means.
import { malformed, readByte, readVarint, take } from '../protocol/cursor.ts';
import { quote } from '../protocol/errors.ts';
import { Flag, Mark, readHeader } from '../protocol/header.ts';
import { type Layout, readLayout } from '../protocol/layout.ts';
import { BINARY_TYPES, ERROR_TYPES, Tag } from '../protocol/tags.ts';
import { DefinedClasses } from '../src/classes/classes.ts';
import { ClassRegistry } from '../src/classes/registry.ts';
import { LOCAL_LIMITS } from '../src/core/limits.ts';
import { BinaryCodec } from '../src/formats/binary/binary-codec.ts';
import { readBigInt, readNumber, readRepeat, readString, textSection } from '../src/formats/binary/input.ts';
import { newReader } from '../src/formats/binary/message-reader.ts';
import { readNumbers } from '../src/formats/binary/number-arrays.ts';
import type { Reader } from '../src/formats/binary/reader.ts';
import { Generator } from '../src/formats/binary/record-factory.ts';
import { LEAVES } from '../src/values/leaves.ts';

/** What a run of bytes means. */
export interface Span {
  start: number;
  end: number;
  depth: number;
  text: string;
}

const FLAG_NAMES = [
  [Flag.References, 'has references'],
  [Flag.BigEndian, 'big-endian blocks'],
] as const;

/** A codec that takes an instance of any class, and runs no generated code. */
export const inspector = (): BinaryCodec =>
  new BinaryCodec(
    new DefinedClasses(() => new ClassRegistry([], true, (value) => value)),
    { references: true, arrayProperties: false, symbolKeys: false },
    new Generator(false),
  );

/** Explains every byte of a binary message, in order. Bad input throws as in `decode`. */
export function explain(bytes: Uint8Array): Span[] {
  const binary = inspector();
  // The real reader checks the message, so the walk below can trust it.
  binary.decode(bytes, LOCAL_LIMITS, true);
  return new Explainer(newReader(binary, bytes, 0, bytes.length, LOCAL_LIMITS)).message();
}

function describeShape({ of, keys }: Layout): string {
  const classes =
    typeof of === 'string' ? [] : of.classes.map(({ name, version }) => `${quote(name)} version ${version}`);
  const kind = of === 'object' ? 'object' : of === 'null' ? 'object without prototype' : classes.join(' extends ');
  return `${kind}, ${keys ? `keys ${keys.map((key) => quote(key)).join(', ') || 'none'}` : 'dictionary'}`;
}

type Body = (depth: number) => void;

class Explainer {
  private readonly spans: Span[] = [];
  private readonly layouts: Layout[] = [];
  private readonly later: Body[] = [];

  constructor(private readonly input: Reader) {}

  message(): Span[] {
    const { input } = this;
    const { end } = input;
    const header = readHeader(input, true);
    const sections = (['shapes', 'body', 'narrow', 'wide', 'blocks'] as const).filter((name) => header[name] > 0);
    const flags = FLAG_NAMES.filter(([flag]) => header.flags & flag).map(([, name]) => `; ${name}`);
    this.note(0, `Cablegram binary message, version ${Mark.Version}`, Mark.Bytes);
    this.note(0, `header: ${sections.map((name) => `${name} ${header[name]} bytes`).join(', ')}${flags.join('')}`);
    for (const shapesEnd = input.at + header.shapes; input.at < shapesEnd; input.end = end) {
      const length = readVarint(input);
      input.end = input.at + length;
      const layout = readLayout(input);
      this.note(0, `shape ${this.layouts.push(layout) - 1}: ${describeShape(layout)}`);
    }
    const narrowAt = input.at + header.body;
    const wideAt = narrowAt + header.narrow;
    input.narrow = textSection('', narrowAt, 0, wideAt, 1);
    input.wide = textSection('', wideAt, 0, wideAt + header.wide, 2);
    input.ring = [];
    input.elementsLeft = header.body;
    input.cloning = true;
    this.values(1, 1);
    for (const body of this.later) body(1);
    this.note(0, 'characters of the Latin-1 strings', wideAt);
    this.note(0, 'characters of the UTF-16 strings', wideAt + header.wide);
    this.note(0, 'padding', end - header.blocks);
    this.note(0, 'binary data', end);
    return this.spans;
  }

  /** For the bytes since the last note. */
  private note(depth: number, text: string, end = this.input.at): void {
    const start = this.spans.at(-1)?.end ?? 0;
    if (end > start) this.spans.push({ start, end, depth, text });
  }

  private values(count: number, depth: number): void {
    for (let i = 0; i < count; i++) {
      const tag: Tag = readByte(this.input);
      const [text, body] = tag === Tag.Later ? this.putOff() : this.head(tag);
      this.note(depth, text);
      body?.(depth + 1);
    }
  }

  private putOff(): [string] {
    const tag: Tag = readByte(this.input);
    // Here the length of an array belongs to its body.
    this.later.push(tag === Tag.Array ? this.counted(1) : (this.head(tag)[1] as Body));
    return ['container whose body comes later'];
  }

  /** A body that is a count, and so many runs of `each` values. */
  private counted(each: number): Body {
    return (depth) => {
      const count = readVarint(this.input);
      this.note(depth, 'count');
      this.values(each * count, depth);
    };
  }

  private head(tag: Tag): [text: string, body?: Body] {
    const { input } = this;
    const string = (text: string): [string] => [`string ${quote(text)}`];
    const array = (length: number): [string, Body] => [
      `array of length ${length}`,
      (depth) => this.values(length, depth),
    ];
    if (tag < Tag.ShortNarrow) return [String(tag)];
    if (tag < Tag.Repeat) return string(readString(input, input.narrow, tag - Tag.ShortNarrow));
    if (tag < Tag.ShortArray)
      return [`repeated string ${quote(readRepeat(input, ((tag - Tag.Repeat) << 8) | readByte(input)))}`];
    if (tag < Tag.ShortRecord) return array(tag - Tag.ShortArray);
    if (tag < Tag.Uint12) return this.record(tag - Tag.ShortRecord);
    if (tag < Tag.Undefined) return [String(((tag - Tag.Uint12) << 8) | readByte(input))];
    if (tag <= Tag.True) return [['undefined', 'null', 'false', 'true'][tag - Tag.Undefined]];
    if (tag <= Tag.Float64) {
      const number = readNumber(input, tag);
      return [Object.is(number, -0) ? '-0' : String(number)];
    }
    switch (tag) {
      case Tag.BigInt:
      case Tag.NegativeBigInt:
        return [`bigint ${tag === Tag.BigInt ? '' : '-'}${readBigInt(input).toString().slice(0, 80)}`];
      case Tag.Narrow:
      case Tag.Wide:
        return string(readString(input, tag === Tag.Wide ? input.wide : input.narrow, readVarint(input)));
      case Tag.Symbol:
        return ['symbol', (depth) => this.values(1, depth)];
      case Tag.Record:
        return this.record(readVarint(input));
      case Tag.Array:
        return array(readVarint(input));
      case Tag.Sparse:
        return [
          'array with holes or named properties',
          (depth) => {
            this.note(depth, `length ${readVarint(input)}`);
            this.counted(2)(depth);
          },
        ];
      case Tag.Map:
        return ['Map', this.counted(2)];
      case Tag.Set:
        return ['Set', this.counted(1)];
      case Tag.Error:
        return [
          ERROR_TYPES[readByte(input)],
          (depth) => {
            this.counted(2)(depth);
            this.counted(2)(depth);
          },
        ];
      case Tag.Reference:
        return [`reference to an earlier object, number ${readVarint(input)}`];
      case Tag.Numbers: {
        const numbers = readNumbers(input);
        return [
          `${numbers.length} packed numbers: ${numbers.slice(0, 8).join(', ')}${numbers.length > 8 ? ', …' : ''}`,
        ];
      }
      case Tag.Binary:
        return [`${BINARY_TYPES[input.bytes[take(input, 1)]]} of ${readVarint(input)} bytes`];
    }
    const leaf = LEAVES.find((row) => row.tag === tag);
    if (!leaf) throw malformed(input, `the tag 0x${tag.toString(16)} cannot stand here`);
    return [tag === Tag.Boxed ? 'boxed value' : leaf.type, (depth) => this.values(leaf.parts.length, depth)];
  }

  private record(number: number): [string, Body] {
    const { of, keys } = this.layouts[number];
    return [
      `record of shape ${number}`,
      (depth) => {
        if (keys) this.values(keys.length, depth);
        else this.counted(2)(depth);
        if (typeof of !== 'string' && of.hasContents) this.values(1, depth);
      },
    ];
  }
}
