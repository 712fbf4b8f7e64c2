import type { Limits } from '../../core/limits.ts';
import { cut, toBase64 } from '../common/base64.ts';
import { indentation, TextOutput } from '../common/output.ts';
import type { Tree, TreeField, TreeItem, TreeNode } from '../tree/nodes.ts';
import { needsEscapes, needsPreserving, writeAttribute, writeText } from './strings.ts';
import { BASE, CONTENTS, DOCUMENT, INVALID_DATE, isElementName, XML_VERSION } from './vocabulary.ts';

const BASE64_LINE_LENGTH = 76;

/** Those that are `undefined` are left out. */
type Attributes = Record<string, string | undefined>;

export function writeDocument({ root, detached }: Tree, limits: Limits): string {
  const output = new TextOutput(limits);
  const writer = new Writer(output);
  output.add(`<?xml version="1.0" encoding="UTF-8"?>\n<${DOCUMENT} format="${XML_VERSION}">`);
  writer.value('root', root);
  for (const node of detached) writer.value('detached', node);
  output.add(`\n</${DOCUMENT}>`);
  return output.text();
}

class Writer {
  private depth = 1;

  constructor(private readonly output: TextOutput) {}

  /** `given` are the attributes that come from the value's place, such as its unit. */
  value(name: string, item: TreeItem, given?: Attributes): void {
    if (typeof item === 'string') this.leaf(name, { ...given }, item);
    else if (item === null) this.leaf(name, { ...given, type: 'null' });
    else if (typeof item !== 'object') this.leaf(name, { ...given, type: typeof item }, String(item));
    else if (item.kind === 'ref') this.leaf(name, { ...given, ref: item.id });
    else this.node(name, item, { ...given, type: item.kind, id: 'id' in item ? item.id : undefined });
  }

  private node(name: string, node: Exclude<TreeNode, { kind: 'ref' }>, attributes: Attributes): void {
    switch (node.kind) {
      case 'undefined':
        this.leaf(name, attributes);
        break;
      case 'number':
      case 'bigint':
        this.leaf(name, attributes, node.text);
        break;
      case 'symbol':
        this.leaf(name, attributes, node.key);
        break;
      case 'date':
        this.leaf(name, attributes, node.time === null ? INVALID_DATE : new Date(node.time).toISOString());
        break;
      case 'regexp':
        this.leaf(name, { ...attributes, flags: node.flags || undefined }, node.source);
        break;
      case 'url':
        this.leaf(name, attributes, node.href);
        break;
      case 'params':
        this.leaf(name, attributes, node.query);
        break;
      case 'bytes':
        this.bytes(name, { ...attributes, of: node.type }, node.bytes);
        break;
      case 'boxed':
        this.parent(name, attributes, 1, () => this.value('value', node.value));
        break;
      case 'array':
      case 'set':
        this.parent(name, attributes, node.items.length, () => {
          for (const item of node.items) this.value('item', item);
        });
        break;
      case 'map':
        this.parent(name, attributes, node.entries.length, () => {
          for (const [key, value] of node.entries) this.entry(key, value);
        });
        break;
      case 'sparse':
        this.record(name, { ...attributes, type: 'array', length: String(node.length) }, node.fields);
        break;
      case 'object':
        this.record(name, node.nullPrototype ? { ...attributes, prototype: 'null' } : attributes, node.fields);
        break;
      case 'error':
        this.parent(name, { ...attributes, of: node.type }, node.hidden.length + node.fields.length, () => {
          for (const field of node.hidden) this.field(field, { hidden: 'true' });
          for (const field of node.fields) this.field(field);
        });
        break;
      case 'instance':
        this.instance(name, node, attributes);
    }
  }

  private instance(name: string, node: Extract<TreeNode, { kind: 'instance' }>, attributes: Attributes): void {
    const { fields, contents } = node;
    const [own, ...bases] = node.classes.map((entry) => ({ class: entry.name, version: String(entry.version) }));
    const units = node.units && new Map(node.units);
    const children = bases.length + fields.length + (contents === undefined ? 0 : 1);
    this.parent(name, { ...own, ...attributes, type: undefined }, children, () => {
      for (const base of bases) this.leaf(BASE, base);
      if (contents !== undefined) this.value(CONTENTS, contents);
      for (const field of fields) this.field(field, units && { unit: units.get(field[0]) });
    });
  }

  private record(name: string, attributes: Attributes, fields: TreeField[]): void {
    this.parent(name, attributes, fields.length, () => {
      for (const field of fields) this.field(field);
    });
  }

  private field([key, value]: TreeField, given?: Attributes): void {
    if (isElementName(key)) this.value(key, value, given);
    else this.value('field', value, { key, ...given });
  }

  private entry(key: TreeItem, value: TreeItem): void {
    this.parent('entry', {}, 2, () => {
      this.value('key', key);
      this.value('value', value);
    });
  }

  private bytes(name: string, attributes: Attributes, bytes: Uint8Array): void {
    const text = toBase64(bytes, 'base64') + '='.repeat((3 - (bytes.length % 3)) % 3);
    if (text.length <= BASE64_LINE_LENGTH) {
      this.leaf(name, attributes, text);
      return;
    }
    this.parent(name, attributes, 1, () => {
      for (const line of cut(text, BASE64_LINE_LENGTH)) this.output.add(indentation(this.depth) + line);
    });
  }

  private parent(name: string, attributes: Attributes, children: number, writeChildren: () => void): void {
    if (children === 0) {
      this.leaf(name, attributes);
      return;
    }
    this.output.add(`${this.startTag(name, attributes, needEscapes(attributes))}>`);
    this.depth++;
    writeChildren();
    this.depth--;
    this.output.add(`${indentation(this.depth)}</${name}>`);
  }

  private leaf(name: string, attributes: Attributes, text?: string): void {
    const escaped = needEscapes(attributes) || (text !== undefined && needsEscapes(text));
    const start = this.startTag(name, attributes, escaped);
    if (text === undefined) {
      this.output.add(`${start}/>`);
      return;
    }
    this.output.add(needsPreserving(text) ? `${start} xml:space="preserve">` : `${start}>`);
    for (const piece of piecesOf(text)) this.output.add(writeText(piece, escaped));
    this.output.add(`</${name}>`);
  }

  private startTag(name: string, attributes: Attributes, escaped: boolean): string {
    let tag = `${indentation(this.depth)}<${name}`;
    for (const attribute of Object.keys(attributes)) {
      const value = attributes[attribute];
      if (value === undefined) continue;
      tag += attribute === 'type' ? ` type="${value}"` : writeAttribute(attribute, value, escaped);
    }
    return escaped ? `${tag} escaped="true"` : tag;
  }
}

function needEscapes({ key, class: name, unit }: Attributes): boolean {
  return needsEscapes(key ?? '') || needsEscapes(name ?? '') || needsEscapes(unit ?? '');
}

/** V8 ends the process when one `replace` finds too many matches, so long strings are escaped in pieces. */
const PIECE_LENGTH = 1 << 20;

function piecesOf(text: string): string[] {
  const pieces: string[] = [];
  for (let start = 0, end = 0; start < text.length; start = end) {
    end = start + PIECE_LENGTH;
    if ((text.codePointAt(end - 1) ?? 0) > 0xffff) end++;
    pieces.push(text.slice(start, end));
  }
  return pieces;
}
