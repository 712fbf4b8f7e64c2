import { printable, quote } from '../../../protocol/errors.ts';
import { isIndex } from '../../core/path.ts';
import { indentation, TextOutput } from '../common/output.ts';
import type { Format } from '../format.ts';
import type { Tree, TreeField, TreeItem, TreeNode, TreeObject } from '../tree/nodes.ts';

const LINE_LENGTH = 100;

/** How much of a list and of a string is shown. */
interface Extent {
  items: number;
  characters: number;
}

function showing(extent: Extent): Format<string> {
  return {
    name: 'readable',
    encode: (value, context) => new Printer(context.describe(value), extent).print(new TextOutput(context.limits)),
  };
}

/** Shows what would be written, for logs and debugging. It cannot be read back, and its layout may change. */
export const readable: Format<string> = showing({ items: 100, characters: 10_000 });

/** The same with nothing cut short, for the command line. */
export const readableInFull: Format<string> = showing({ items: Infinity, characters: Infinity });

/** Something to show: a line, or `head`, then `rows` one level in, then `tail`. */
type Shown = string | { head: string; rows: Shown[]; tail: string };

class Printer {
  private readonly tree: Tree;
  private readonly extent: Extent;
  /** The objects with an id that have not been shown yet. */
  private readonly unshown = new Map<string, TreeObject>();
  private readonly referred = new Set<string>();

  constructor(tree: Tree, extent: Extent) {
    this.extent = extent;
    this.tree = tree;
    for (const item of [tree.root, ...tree.detached]) this.index(item);
  }

  print(output: TextOutput): string {
    write(this.show(this.tree.root), 0, output);
    // Objects that lie too deep, or in the part of a list that was cut. The loop also meets the ids that it adds.
    for (const id of this.referred) {
      const node = this.unshown.get(id);
      if (!node) continue;
      output.add('\n');
      write(this.show(node), 0, output);
    }
    return output.text();
  }

  private index(item: TreeItem): void {
    if (typeof item !== 'object' || item === null || item.kind === 'ref') return;
    if ('id' in item && item.id !== undefined) this.unshown.set(item.id, item);
    if ('items' in item) for (const child of item.items) this.index(child);
    if ('entries' in item) for (const child of item.entries.flat()) this.index(child);
    if ('hidden' in item) for (const [, child] of item.hidden) this.index(child);
    if ('fields' in item) for (const [, child] of item.fields) this.index(child);
    if ('contents' in item) this.index(item.contents ?? null);
  }

  private show(item: TreeItem): Shown {
    if (typeof item === 'string') return this.showString(item);
    if (typeof item !== 'object' || item === null) return String(item);
    const id = 'id' in item ? item.id : undefined;
    if (id === undefined) return this.showNode(item);
    if (item.kind !== 'ref' && this.unshown.delete(id)) return around(`&${id} `, this.showNode(item));
    this.referred.add(id);
    return `*${id}`;
  }

  private showNode(node: TreeNode): Shown {
    const show = (item: TreeItem): Shown => this.show(item);
    switch (node.kind) {
      case 'undefined':
      case 'ref':
        return node.kind;
      case 'number':
        return node.text;
      case 'bigint':
        return `${node.text}n`;
      case 'symbol':
        return `Symbol.for(${this.showString(node.key)})`;
      case 'date':
        return `Date(${node.time === null ? 'invalid' : new Date(node.time).toISOString()})`;
      case 'regexp':
        return printable(`/${node.source}/${node.flags}`);
      case 'url':
        return `URL(${this.showString(node.href)})`;
      case 'params':
        return `URLSearchParams(${this.showString(node.query)})`;
      case 'boxed':
        return around('Object(', show(node.value), ')');
      case 'bytes':
        return this.showBytes(node.type, node.bytes);
      case 'array':
        return group('[', this.someOf(node.items, show), ']');
      case 'set':
        return group(`Set(${node.items.length}) {`, this.someOf(node.items, show), '}');
      case 'map': {
        const rows = this.someOf(node.entries, ([key, value]) => showEntry(show(key), show(value)));
        return group(`Map(${node.entries.length}) {`, rows, '}');
      }
      case 'sparse':
        return group(`Array(${node.length}) {`, this.someOf(node.fields, this.showField), '}');
      case 'object':
        return group(node.nullPrototype ? '(null prototype) {' : '{', node.fields.map(this.showField), '}');
      case 'error':
        return group(`${node.type} {`, [...node.hidden, ...node.fields].map(this.showField), '}');
      case 'instance': {
        const names = node.classes.map(({ name, version }) => `${printable(name)} v${version}`).join(' extends ');
        const units = new Map(node.units);
        const rows = node.contents === undefined ? [] : [show(node.contents)];
        for (const field of node.fields) {
          const unit = units.get(field[0]);
          rows.push(around('', this.showField(field), unit === undefined ? '' : ` ${printable(unit)}`));
        }
        return group(`${names} {`, rows, '}');
      }
    }
  }

  private readonly showField = ([key, value]: TreeField): Shown =>
    around(`${/^[A-Za-z_$][\w$]*$/.test(key) || isIndex(key) ? key : this.showString(key)}: `, this.show(value));

  private showString(text: string): string {
    const more = text.length - this.extent.characters;
    return quote(text, this.extent.characters) + (more > 0 ? ` (${more} more characters)` : '');
  }

  private showBytes(type: string, bytes: Uint8Array): Shown {
    const [, element, bits] = /^((?:Big)?(?:Int|Uint|Float)(\d+))(?:Clamped)?Array$/.exec(type) ?? [];
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const get = view[`get${element}` as 'getInt16'] as DataView['getInt16'] | undefined;
    const size = get ? Number(bits) / 8 : 1;
    const length = bytes.length / size;
    const rows = Array.from({ length: Math.min(length, this.extent.items) }, (_, i) => {
      if (!get) return `0x${bytes[i].toString(16).padStart(2, '0')}`;
      const number = get.call(view, i * size, true);
      return Object.is(number, -0) ? '-0' : String(number);
    });
    return group(`${type}(${length}) [`, [...rows, ...this.rest(length)], ']');
  }

  private someOf<Item>(items: Item[], show: (item: Item) => Shown): Shown[] {
    return [...items.slice(0, this.extent.items).map(show), ...this.rest(items.length)];
  }

  private rest(length: number): string[] {
    return length > this.extent.items ? [`… ${length - this.extent.items} more`] : [];
  }
}

function showEntry(key: Shown, value: Shown): Shown {
  if (typeof key === 'string') return around(`${key} => `, value);
  return { head: '(', rows: [key, around('=> ', value)], tail: ')' };
}

function around(before: string, shown: Shown, after = ''): Shown {
  if (typeof shown === 'string') return before + shown + after;
  return { head: before + shown.head, rows: shown.rows, tail: shown.tail + after };
}

/** On one line if it fits. Otherwise a row a line, except that the short items of a list share lines. */
function group(head: string, rows: Shown[], tail: string): Shown {
  if (!rows.every((row) => typeof row === 'string')) return { head, rows, tail };
  if (rows.reduce((length, row) => length + row.length + 2, head.length) <= LINE_LENGTH * 0.75) {
    const gap = tail === '}' && rows.length > 0 ? ' ' : '';
    return head + gap + rows.join(', ') + gap + tail;
  }
  if (tail !== ']' || rows.some((row) => row.length > LINE_LENGTH / 4)) return { head, rows, tail };
  const lines = [rows[0]];
  for (const row of rows.slice(1)) {
    if (lines[lines.length - 1].length + row.length > LINE_LENGTH * 0.9) lines.push(row);
    else lines[lines.length - 1] += `, ${row}`;
  }
  return { head, rows: lines, tail };
}

function write(shown: Shown, depth: number, output: TextOutput): void {
  if (typeof shown === 'string') {
    output.add(shown);
    return;
  }
  output.add(shown.head);
  for (const row of shown.rows) {
    output.add(indentation(depth + 1));
    write(row, depth + 1, output);
    output.add(',');
  }
  output.add(indentation(depth) + shown.tail);
}
