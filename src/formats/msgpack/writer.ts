import { writeWide } from '../../../protocol/characters.ts';
import { type Limits, overLimit } from '../../core/limits.ts';
import type { Tree, TreeField, TreeItem, TreeNode } from '../tree/nodes.ts';
import { isPlainBigInt, isPlainKey, isPlainString, MARK } from './convention.ts';

/** A tree as data that msgpackr writes unchanged. The twin of `readMarks`. */
export function writeMarks({ root, detached }: Tree, limits: Limits): unknown {
  const writer = new MarkWriter(limits);
  if (detached.length === 0) return writer.item(root);
  return { [MARK]: 'graph', root: writer.item(root), detached: writer.items(detached) };
}

class MarkWriter {
  readonly #maxBytes: number;
  /** Strings and blocks can repeat at no cost in memory, so they are counted before msgpackr makes room for them. */
  #bytes = 0;

  constructor(limits: Limits) {
    this.#maxBytes = limits.maxBytes;
  }

  item(item: TreeItem): unknown {
    if (typeof item === 'string') return this.#string(item);
    if (typeof item !== 'object' || item === null) return item;
    const id = item.kind !== 'ref' && 'id' in item ? item.id : undefined;
    const plain = id === undefined ? this.#plain(item) : undefined;
    return plain ?? { [MARK]: item.kind, ...(id !== undefined && { id }), ...this.#members(item) };
  }

  items(items: TreeItem[]): unknown[] {
    return items.map((item) => this.item(item));
  }

  /** The node in MessagePack's own types, or `undefined` if it needs a mark. */
  #plain(node: TreeNode): unknown {
    switch (node.kind) {
      case 'number':
        return node.text === '-0' ? undefined : Number(node.text);
      case 'bigint':
        return node.text.length <= 20 && isPlainBigInt(BigInt(node.text)) ? BigInt(node.text) : undefined;
      case 'object':
        return !node.nullPrototype && hasPlainKeys(node.fields) ? this.#fields(node.fields) : undefined;
      case 'array':
        return this.items(node.items);
      case 'date':
        return node.time === null ? undefined : new Date(node.time);
      case 'bytes':
        return node.type === 'Uint8Array' ? this.#block(node.bytes) : undefined;
      default:
        return undefined;
    }
  }

  #members(node: TreeNode): object {
    switch (node.kind) {
      case 'undefined':
        return {};
      case 'number':
      case 'bigint':
        return { text: node.text };
      case 'symbol':
        return { key: this.#string(node.key) };
      case 'ref':
        return { id: node.id };
      case 'object':
        return { fields: this.#fields(node.fields), ...(node.nullPrototype && { nullPrototype: true }) };
      case 'array':
      case 'set':
        return { items: this.items(node.items) };
      case 'sparse':
        return { length: node.length, fields: this.#fields(node.fields) };
      case 'map':
        return { entries: this.items(node.entries.flat()) };
      case 'date':
        return { time: node.time };
      case 'regexp':
        return { source: this.#string(node.source), flags: node.flags };
      case 'url':
        return { href: this.#string(node.href) };
      case 'params':
        return { query: this.#string(node.query) };
      case 'boxed':
        return { value: this.item(node.value) };
      case 'bytes':
        return { type: node.type, data: this.#block(node.bytes) };
      case 'error':
        return { type: node.type, hidden: this.#fields(node.hidden), fields: this.#fields(node.fields) };
      case 'instance': {
        const [{ name, version }, ...bases] = node.classes;
        return {
          class: this.#string(name),
          version,
          ...(bases.length > 0 && { bases: bases.flatMap((base) => [this.#string(base.name), base.version]) }),
          ...(node.units?.length && { units: this.#fields(node.units) }),
          ...(node.contents !== undefined && { contents: this.item(node.contents) }),
          fields: this.#fields(node.fields),
        };
      }
    }
  }

  /** A map where the keys allow it, else a list of keys and values in turn. */
  #fields(fields: TreeField[]): unknown {
    if (!hasPlainKeys(fields)) return this.items(fields.flat());
    const map = new Map<unknown, unknown>();
    for (const [key, value] of fields) map.set(this.#string(key), this.item(value));
    return map;
  }

  #string(text: string): unknown {
    this.#count(text.length);
    if (isPlainString(text)) return text;
    const utf16 = new Uint8Array(2 * text.length);
    writeWide(utf16, 0, text);
    return { [MARK]: 'string', utf16 };
  }

  #block(bytes: Uint8Array): Uint8Array {
    this.#count(bytes.length);
    return bytes;
  }

  #count(bytes: number): void {
    this.#bytes += bytes;
    if (this.#bytes > this.#maxBytes) throw overLimit('maxBytes', this.#maxBytes);
  }
}

function hasPlainKeys(fields: TreeField[]): boolean {
  return fields.every(([key]) => isPlainKey(key));
}
