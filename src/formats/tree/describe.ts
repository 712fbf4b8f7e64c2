// The walk over values and classes that every format but the native one shares. rebuild.ts is the way back.

import { BINARY_TYPES, ELEMENT_BYTES } from '../../../protocol/tags.ts';
import { overLimit } from '../../core/limits.ts';
import { symbolKey } from '../../core/value-error.ts';
import { bytesOf, copyOf, HOST_IS_BIG_ENDIAN, swapped } from '../../values/binary-data.ts';
import type { Builtin } from '../../values/builtins.ts';
import { EXPORTED, type FieldChecks, type GraphOptions } from '../../values/classes.ts';
import { type LateBytes, NO_EXPORTS, Reference } from '../../values/exports.ts';
import { type Leaf, REFERENCE } from '../../values/leaves.ts';
import { type Fields, sparseKeys } from '../../values/properties.ts';
import { entriesOf, isBare, membersOf } from '../../values/reflect.ts';
import type { Saver } from '../../values/saver.ts';
import { MAX_TREE_DEPTH, type Tree, type TreeField, type TreeItem, type TreeObject } from './nodes.ts';

/** Not `array[i]`: where one site indexes arrays of several kinds, V8 boxes every double in them. */
const { at: elementAt } = Array.prototype;

/** A tree that has late bytes in it shares no other memory with the value. */
export function describe(value: unknown, saver: Saver, options: GraphOptions): Tree {
  try {
    return new Describer(saver, options).tree(value);
  } catch (thrown) {
    throw saver.explain(thrown);
  }
}

/** An object that has been met. Its node exists only once its contents are described. */
interface Entry {
  id: string | undefined;
  node: TreeObject | undefined;
}

class Describer {
  private readonly met = new Map<object, Entry>();
  private readonly later: [object, Entry][] = [];
  private count = 0;
  private ids = 0;
  /** The nodes whose bytes are the value's own. */
  private readonly borrowed: { bytes: Uint8Array }[] = [];
  private hasLateBytes = false;

  constructor(
    private readonly saver: Saver,
    private readonly options: GraphOptions,
  ) {}

  tree(value: unknown): Tree {
    const root = this.item(value, 0);
    const detached: TreeObject[] = [];
    for (const [object, entry] of this.later) detached.push(this.complete(object, entry, 1));
    if (this.options.references && this.ids > 0) this.saver.checkCreatable();
    if (this.hasLateBytes) for (const node of this.borrowed) node.bytes = copyOf(node.bytes);
    return { root, detached };
  }

  /** `inPlace` is for an instance's contents, which may not be a `ref`. */
  private item(value: unknown, depth: number, inPlace = false): TreeItem {
    if (typeof value === 'string' || typeof value === 'boolean' || value === null) return value;
    if (typeof value === 'number') {
      if (Object.is(value, -0)) return { kind: 'number', text: '-0' };
      return Number.isFinite(value) ? value : { kind: 'number', text: String(value) as 'NaN' };
    }
    if (value === undefined) return { kind: 'undefined' };
    if (typeof value === 'bigint') return { kind: 'bigint', text: String(value) };
    if (typeof value !== 'object' && !(typeof value === 'function' && this.saver.exported(value))) {
      return { kind: 'symbol', key: symbolKey(value) };
    }

    const known = this.met.get(value);
    if (known) return this.ref(known);
    if (++this.count > this.saver.maxObjects) throw overLimit('maxObjects', this.saver.maxObjects);
    const entry: Entry = { id: undefined, node: undefined };
    if (this.options.references) this.met.set(value, entry);
    // One level is left for contents.
    if (depth < MAX_TREE_DEPTH - 1 || inPlace) return this.complete(value, entry, depth + 1);
    this.saver.refuseCycles();
    this.later.push([value, entry]);
    return this.ref(entry);
  }

  private ref(entry: Entry): TreeItem {
    entry.id ??= String(++this.ids);
    if (entry.node) entry.node.id = entry.id;
    return { kind: 'ref', id: entry.id };
  }

  private complete(object: object, entry: Entry, depth: number): TreeObject {
    entry.node = this.node(object, depth);
    if (entry.id !== undefined) entry.node.id = entry.id;
    return entry.node;
  }

  private fields(holder: object, keys: readonly string[], depth: number, rules?: FieldChecks): TreeField[] {
    return keys.map((key, i) => {
      const value = (holder as Fields)[key];
      rules?.[i]?.enforce(holder, value);
      return [key, this.item(value, depth)];
    });
  }

  private items(values: readonly unknown[], depth: number): TreeItem[] {
    const items: TreeItem[] = [];
    for (let i = 0, { length } = values; i < length; i++) items.push(this.item(elementAt.call(values, i), depth));
    return items;
  }

  private node(
    object: object,
    depth: number,
    strategy = typeof object === 'function' ? EXPORTED : this.saver.strategyOf(object),
  ): TreeObject {
    if (strategy.kind === 'exported') return this.exported(object, depth);
    if (strategy.kind !== 'instance' && strategy.kind !== 'unknown') return this.builtin(object, strategy, depth);
    const plan = strategy.kind === 'instance' ? strategy : undefined;
    if (plan?.create && !plan.leaf) this.saver.created.push(object);
    const { label, state, keys, contents } = this.saver.save(object, strategy);
    const units = label.units.filter(([key]) => keys.includes(key)).map(([key, unit]): [string, string] => [key, unit]);
    return {
      kind: 'instance',
      classes: label.classes.map(({ name, version }) => ({ name, version })),
      fields: this.fields(state, keys, depth, plan?.own?.checksFor(keys)),
      ...(units.length > 0 && { units }),
      ...(contents !== undefined && { contents: this.item(contents, depth, true) }),
    };
  }

  private exported(object: object, depth: number): TreeObject {
    const standIn = this.saver.exported(object);
    if (standIn instanceof Reference) return this.node(standIn, depth, this.saver.leafPlan(REFERENCE));
    // No link that takes attachments has a format.
    this.hasLateBytes = true;
    return { kind: 'bytes', type: 'Uint8Array', bytes: (standIn as LateBytes).bytes };
  }

  private leaf(object: object, leaf: Leaf, depth: number): TreeObject {
    const node: Fields = { kind: leaf.node };
    for (const [name, read] of leaf.parts) {
      const part = read(object as never, NO_EXPORTS);
      node[name] = leaf.node === 'date' && Number.isNaN(part) ? null : this.item(part, depth);
    }
    return node as TreeObject;
  }

  private builtin(object: object, { kind, type, leaf }: Builtin, depth: number): TreeObject {
    switch (kind) {
      case 'leaf':
        return this.leaf(object, leaf, depth);
      case 'object': {
        const fields = this.fields(object, Object.keys(object), depth);
        return isBare(object) ? { kind, fields, nullPrototype: true } : { kind, fields };
      }
      case 'array': {
        const array = object as unknown[];
        const keys = sparseKeys(array, this.options.arrayProperties);
        return keys
          ? { kind: 'sparse', length: array.length, fields: this.fields(array, keys, depth) }
          : { kind, items: this.items(array, depth) };
      }
      case 'map': {
        const flat = this.items(entriesOf(object), depth);
        return { kind, entries: Array.from({ length: flat.length / 2 }, (_, i) => [flat[2 * i], flat[2 * i + 1]]) };
      }
      case 'set':
        return { kind, items: this.items(membersOf(object), depth) };
      case 'bytes': {
        const bytes = bytesOf(object);
        if (HOST_IS_BIG_ENDIAN) return { kind, type, bytes: swapped(bytes, ELEMENT_BYTES[BINARY_TYPES.indexOf(type)]) };
        // A hook may fill the same buffer again for its next instance.
        if (this.saver.hasSaved) return { kind, type, bytes: copyOf(bytes) };
        const node = { kind, type, bytes };
        this.borrowed.push(node);
        return node;
      }
      case 'error': {
        const { hidden, fields } = this.saver.errorParts(object, type);
        const describe = (parts: Fields): TreeField[] => this.fields(parts, Object.keys(parts), depth);
        return { kind, type, hidden: describe(hidden), fields: describe(fields) };
      }
    }
  }
}
