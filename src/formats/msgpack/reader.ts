import { readWide } from '../../../protocol/characters.ts';
import { CablegramError, quote } from '../../../protocol/errors.ts';
import type { Budget } from '../../core/budget.ts';
import { Time } from '../../core/costs.ts';
import { isBytes } from '../../values/binary-data.ts';
import { isObject } from '../../values/reflect.ts';
import { costOf, FIELD_COST, ITEM_COST } from '../common/costs.ts';
import { tooNew } from '../common/errors.ts';
import type { FormatContext } from '../format.ts';
import type { Tree, TreeField, TreeItem, TreeNode, TreeObject } from '../tree/nodes.ts';
import { isMarkKey, MARK, MSGPACK_VERSION } from './convention.ts';

/** A MessagePack map as it is unpacked: an object, or a `Map` if some key is not a string. */
type AnyMap = Record<string, unknown> | Map<unknown, unknown>;

interface Reading {
  readonly budget: Budget;
  /** What has a mark in it. Anything else is a value as it is. */
  readonly marked: ReadonlySet<object>;
  readonly finished: FormatContext['finished'];
}

/** Unpacked data as a tree. The twin of `writeTree`. `rebuild` checks what the members hold. */
export function readMarks(data: unknown, reading: Reading): Tree {
  if (!isMap(data) || member(data, MARK) !== 'graph') return { root: readItem(data, reading), detached: [] };
  const graph = new Mark(data, reading);
  const detached = graph.items('detached') as TreeObject[];
  if (detached.some((node) => node?.id === undefined)) {
    throw new CablegramError('MALFORMED', 'Each detached value must be a mark with an id');
  }
  return { root: graph.item('root'), detached };
}

/** Half as much time again goes to rebuilding the value from the tree. */
function spendOnNode({ budget }: Reading, bytes: number): void {
  budget.spend(bytes);
  budget.reserve(0, (Time.PerMemory / 2) * bytes);
}

function readItem(data: unknown, reading: Reading): TreeItem {
  if (isObject(data) && reading.finished && !reading.marked.has(data)) return reading.finished(data);
  const item = toItem(data, reading);
  if (typeof item === 'object' && item !== null) spendOnNode(reading, costOf(item));
  return item;
}

function readItems(list: unknown[], reading: Reading): TreeItem[] {
  spendOnNode(reading, ITEM_COST * list.length);
  return list.map((data) => readItem(data, reading));
}

function toItem(data: unknown, reading: Reading): TreeItem {
  if (typeof data === 'number') {
    if (Object.is(data, -0)) return { kind: 'number', text: '-0' };
    return Number.isFinite(data) ? data : { kind: 'number', text: String(data) as 'NaN' };
  }
  if (data === undefined) return { kind: 'undefined' };
  if (typeof data === 'bigint') return { kind: 'bigint', text: String(data) };
  if (typeof data !== 'object' || data === null) return data as TreeItem;
  if (Array.isArray(data)) return { kind: 'array', items: readItems(data, reading) };
  if (data instanceof Date) return { kind: 'date', time: Number.isNaN(data.getTime()) ? null : data.getTime() };
  if (isBytes(data)) return { kind: 'bytes', type: 'Uint8Array', bytes: data };
  const map = data as AnyMap;
  if (has(map, MARK)) return new Mark(map, reading).read();
  const entries = readEntries(map, reading);
  return entries.every(isField) ? { kind: 'object', fields: entries } : { kind: 'map', entries };
}

function readEntries(map: AnyMap, reading: Reading): [TreeItem, TreeItem][] {
  const keys = map instanceof Map ? [...map.keys()] : Object.keys(map);
  spendOnNode(reading, FIELD_COST * keys.length);
  return keys.map((key) => {
    if (typeof key === 'string' && key !== MARK && isMarkKey(key)) {
      throw tooNew('MessagePack', key.slice('$cg'.length, 23), MSGPACK_VERSION);
    }
    return [readItem(key, reading), readItem(map instanceof Map ? map.get(key) : map[key as string], reading)];
  });
}

const isField = (entry: [TreeItem, TreeItem]): entry is TreeField => typeof entry[0] === 'string';

function isMap(data: unknown): data is AnyMap {
  if (typeof data !== 'object' || data === null) return false;
  return !(Array.isArray(data) || data instanceof Date || isBytes(data));
}

const has = (map: AnyMap, name: string): boolean => (map instanceof Map ? map.has(name) : Object.hasOwn(map, name));

function member(map: AnyMap, name: string): unknown {
  if (map instanceof Map) return map.get(name);
  return Object.hasOwn(map, name) ? map[name] : undefined;
}

class Mark {
  private readonly kind: string;

  constructor(
    private readonly map: AnyMap,
    private readonly reading: Reading,
  ) {
    const kind = member(map, MARK);
    if (typeof kind !== 'string')
      throw new CablegramError('MALFORMED', `The value of a "${MARK}" key must be a string`);
    this.kind = kind;
  }

  read(): TreeItem {
    if (this.kind === 'string') return this.utf16();
    const node = this.node();
    if (this.has('id')) (node as TreeObject).id = this.string('id');
    return node;
  }

  private node(): TreeNode {
    const kind = this.kind;
    switch (kind) {
      case 'undefined':
        return { kind };
      case 'number':
      case 'bigint':
        return { kind, text: this.string('text') } as TreeNode;
      case 'symbol':
        return { kind, key: this.string('key') };
      case 'ref':
        return { kind, id: this.string('id') };
      case 'object':
        return { kind, fields: this.fields('fields'), nullPrototype: member(this.map, 'nullPrototype') === true };
      case 'array':
      case 'set':
        return { kind, items: this.items('items') };
      case 'sparse':
        return { kind, length: this.number('length'), fields: this.fields('fields') };
      case 'map':
        return { kind, entries: this.pairs('entries') };
      case 'date':
        return { kind, time: member(this.map, 'time') === null ? null : this.number('time') };
      case 'regexp':
        return { kind, source: this.string('source'), flags: this.string('flags') };
      case 'url':
        return { kind, href: this.string('href') };
      case 'params':
        return { kind, query: this.string('query') };
      case 'boxed':
        return { kind, value: this.item('value') };
      case 'bytes':
        return { kind, type: this.string('type'), bytes: this.block('data') };
      case 'error':
        return { kind, type: this.string('type'), hidden: this.fields('hidden'), fields: this.fields('fields') };
      case 'instance':
        return {
          kind,
          classes: [{ name: this.string('class'), version: this.number('version') }, ...this.bases()],
          fields: this.fields('fields'),
          ...(this.has('units') && { units: this.units() }),
          ...(this.has('contents') && { contents: this.item('contents') }),
        };
      default:
        throw new CablegramError('MALFORMED', `There is no "${MARK}" mark of kind ${quote(kind)} that can stand here`);
    }
  }

  item(name: string): TreeItem {
    if (!this.has(name)) throw this.lacks(name, 'a value');
    return readItem(member(this.map, name), this.reading);
  }

  items(name: string): TreeItem[] {
    const items = member(this.map, name);
    if (!Array.isArray(items)) throw this.lacks(name, 'an array');
    return readItems(items, this.reading);
  }

  private has(name: string): boolean {
    return has(this.map, name);
  }

  private pairs(name: string): [TreeItem, TreeItem][] {
    const items = this.items(name);
    if (items.length % 2) throw this.lacks(name, 'an array of even length');
    spendOnNode(this.reading, (FIELD_COST * items.length) / 2);
    return Array.from({ length: items.length / 2 }, (_, i) => [items[2 * i], items[2 * i + 1]]);
  }

  private fields(name: string): TreeField[] {
    const data = member(this.map, name);
    const entries = isMap(data) ? readEntries(data, this.reading) : this.pairs(name);
    if (!entries.every(isField)) throw this.lacks(name, 'fields with strings for keys');
    return entries;
  }

  private bases(): { name: string; version: number }[] {
    return (this.has('bases') ? this.fields('bases') : []).map(([name, version]) => {
      if (typeof version !== 'number') throw this.lacks('bases', 'names and version numbers');
      return { name, version };
    });
  }

  private units(): [string, string][] {
    return this.fields('units').map(([key, unit]) => {
      if (typeof unit !== 'string') throw this.lacks('units', 'a string for each field');
      return [key, unit];
    });
  }

  private string(name: string): string {
    const text = this.has(name) && this.item(name);
    if (typeof text !== 'string') throw this.lacks(name, 'a string');
    return text;
  }

  private number(name: string): number {
    const number = member(this.map, name);
    if (typeof number !== 'number') throw this.lacks(name, 'a number');
    return number;
  }

  private block(name: string): Uint8Array {
    const bytes = member(this.map, name);
    if (!isBytes(bytes)) throw this.lacks(name, 'a bin');
    return bytes;
  }

  private utf16(): string {
    const bytes = this.block('utf16');
    if (bytes.length % 2) throw this.lacks('utf16', 'a bin of even length');
    return readWide(bytes, 0, bytes.length);
  }

  private lacks(name: string, what: string): CablegramError {
    return new CablegramError('MALFORMED', `A "${MARK}" mark of kind ${quote(this.kind)} needs ${what} in "${name}"`);
  }
}
