import { printable, quote } from '../../../protocol/errors.ts';
import { Flag } from '../../../protocol/header.ts';
import { Tag } from '../../../protocol/tags.ts';
import { varintSize } from '../../../protocol/varint.ts';
import { ClassRegistry } from '../../classes/registry.ts';
import { LOCAL_LIMITS } from '../../core/limits.ts';
import { classOf, isObject } from '../../values/reflect.ts';
import { Generator } from './generate.ts';
import { MessageReader } from './message-reader.ts';
import type { ReaderShape } from './reader-shapes.ts';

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

/** Explains every byte of a binary message, in order, by watching the real reader. Bad input throws as in `decode`. */
export function explain(bytes: Uint8Array): Span[] {
  const explainer = new Explainer(new ClassRegistry([], true, (value) => value), new Generator(false));
  explainer.read(bytes, 0, bytes.length, LOCAL_LIMITS, true, undefined, undefined);
  return explainer.spans.filter(({ start, end }) => end > start);
}

function describeShape({ layout: { of, keys } }: ReaderShape): string {
  const classes =
    typeof of === 'string' ? [] : of.classes.map(({ name, version }) => `${quote(name)} version ${version}`);
  const kind = of === 'object' ? 'object' : of === 'null' ? 'object without prototype' : classes.join(' extends ');
  return `${kind}, ${keys ? `keys ${keys.map((key) => quote(key)).join(', ') || 'none'}` : 'dictionary'}`;
}

class Explainer extends MessageReader {
  readonly spans: Span[] = [];
  private level = 1;
  /** Where the body is explained up to. */
  private explained = 0;

  private note(length: number, depth: number, text: string): Span {
    const span = { start: this.explained, end: this.explained + length, depth, text };
    this.spans.push(span);
    this.explained = span.end;
    return span;
  }

  protected override body(linked: boolean): unknown {
    const { header } = this;
    const sections = (['shapes', 'body', 'narrow', 'wide', 'blocks'] as const).filter((name) => header[name] > 0);
    const flags = FLAG_NAMES.filter(([flag]) => header.flags & flag).map(([, name]) => `; ${name}`);
    this.note(3, 0, `Cablegram binary message, version ${this.bytes[2]}`);
    this.note(
      this.at - header.shapes - 3,
      0,
      `header: ${sections.map((name) => `${name} ${header[name]} bytes`).join(', ')}${flags.join('')}`,
    );
    for (const [number, shape] of this.shapes.entries()) {
      const { length } = shape.definition;
      this.note(varintSize(length) + length, 0, `shape ${number}: ${describeShape(shape)}`);
    }
    const root = super.body(linked);
    this.note(this.end - this.explained, 1, 'count');
    this.note(header.narrow, 0, 'characters of the Latin-1 strings');
    this.note(header.wide, 0, 'characters of the UTF-16 strings');
    this.note(this.blocksStart - this.explained, 0, 'padding');
    this.note(header.blocks, 0, 'binary data');
    return root;
  }

  override value(depth: number): unknown {
    const { at } = this;
    // Bytes between two values: the rest of their container's head, or a count within its body.
    const last = this.spans[this.spans.length - 1];
    if (last.text === '') this.explained = last.end = at;
    else this.note(at - this.explained, this.level, 'count');
    const span = this.note(0, this.level++, '');
    const value = super.value(depth);
    this.level--;
    if (span === this.spans[this.spans.length - 1]) this.explained = span.end = this.at;
    span.text = this.describe(this.bytes[at], value);
    return value;
  }

  private describe(tag: number, value: unknown): string {
    if (typeof value === 'string')
      return `${tag >= Tag.Repeat && tag < Tag.ShortArray ? 'repeated string' : 'string'} ${quote(value)}`;
    if (typeof value === 'bigint') return `bigint ${value.toString().slice(0, 80)}`;
    if (typeof value === 'symbol') return 'symbol';
    if (!isObject(value)) return Object.is(value, -0) ? '-0' : String(value);
    if (tag === Tag.Reference) return 'reference to an earlier object';
    if (tag === Tag.Later) return 'container whose body comes later';
    if (tag >= Tag.ShortRecord && tag < Tag.Uint12) return `record of shape ${tag - Tag.ShortRecord}`;
    if (tag === Tag.Record) return 'record';
    if (Array.isArray(value)) {
      const more = value.length > 8 ? ', …' : '';
      return tag === Tag.Numbers
        ? `${value.length} packed numbers: ${value.slice(0, 8).join(', ')}${more}`
        : `array of length ${value.length}`;
    }
    const name = printable(classOf(Object.getPrototypeOf(value))?.name ?? 'object');
    return tag === Tag.Binary ? `${name} of ${(value as ArrayBuffer).byteLength} bytes` : name;
  }
}
