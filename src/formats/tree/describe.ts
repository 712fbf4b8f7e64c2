// The walk over values and classes that every format but the native one shares. rebuild.ts is the way back.

import { BINARY_TYPES, ELEMENT_BYTES } from '../../../protocol/tags.ts';
import { EncodeContext, type GraphOptions } from '../../classes/encode-context.ts';
import type { FieldRules } from '../../classes/field-rule.ts';
import type { ClassRegistry } from '../../classes/registry.ts';
import { type Limits, overLimit } from '../../core/limits.ts';
import { symbolKey } from '../../core/value-error.ts';
import { bytesOf, copyOf, HOST_IS_BIG_ENDIAN, swapped } from '../../values/binary-data.ts';
import type { Builtin } from '../../values/builtins.ts';
import type { Attachment, Leaf } from '../../values/leaves.ts';
import { type Fields, sparseKeys } from '../../values/properties.ts';
import { entriesOf, isBare, membersOf } from '../../values/reflect.ts';
import { MAX_TREE_DEPTH, type Tree, type TreeField, type TreeItem, type TreeObject } from './nodes.ts';

/** Not `array[i]`: where one site indexes arrays of several kinds, V8 boxes every double in them. */
const { at: elementAt } = Array.prototype;

/** A Blob, and the node that waits for its bytes. */
export type BlobSlot = readonly [blob: Blob, node: { bytes: Uint8Array }];

/** With `blobs`, the tree is a snapshot: it shares no memory with the value, and its Blobs are listed there. */
export function describe(
  value: unknown,
  registry: ClassRegistry,
  options: GraphOptions,
  limits: Limits,
  blobs?: BlobSlot[],
): Tree {
  const context = new EncodeContext(value, registry, options, limits.maxObjects, blobs ? 'snapshot' : 'bytes');
  try {
    return new Describer(context, options, limits, blobs).tree(value);
  } catch (thrown) {
    throw context.explain(thrown);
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

  constructor(
    private readonly context: EncodeContext,
    private readonly options: GraphOptions,
    private readonly limits: Limits,
    private readonly blobs: BlobSlot[] | undefined,
  ) {}

  tree(value: unknown): Tree {
    const root = this.item(value, 0);
    const detached: TreeObject[] = [];
    for (const [object, entry] of this.later) detached.push(this.complete(object, entry, 1));
    if (this.options.references && this.ids > 0) this.context.checkCreatable();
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
    if (typeof value !== 'object') return { kind: 'symbol', key: symbolKey(value) };

    const known = this.met.get(value);
    if (known) return this.ref(known);
    if (++this.count > this.limits.maxObjects) throw overLimit('maxObjects', this.limits.maxObjects);
    const entry: Entry = { id: undefined, node: undefined };
    if (this.options.references) this.met.set(value, entry);
    // One level is left for contents.
    if (depth < MAX_TREE_DEPTH - 1 || inPlace) return this.complete(value, entry, depth + 1);
    this.context.refuseCycles();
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

  private fields(holder: object, keys: readonly string[], depth: number, rules?: FieldRules): TreeField[] {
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

  private node(object: object, depth: number): TreeObject {
    const strategy = this.context.strategyOf(object);
    if (strategy.kind === 'attachment') return this.blob((object as Attachment).value as Blob);
    if (strategy.kind !== 'instance' && strategy.kind !== 'unknown') return this.builtin(object, strategy, depth);
    const plan = strategy.kind === 'instance' ? strategy : undefined;
    if (plan?.create) this.context.created.push(object);
    const { label, state, keys, contents } = this.context.save(object, strategy);
    const units = label.units.filter(([key]) => keys.includes(key)).map(([key, unit]): [string, string] => [key, unit]);
    return {
      kind: 'instance',
      classes: label.classes.map(({ name, version }) => ({ name, version })),
      fields: this.fields(state, keys, depth, plan?.isOwnState ? plan.rulesFor(keys) : undefined),
      ...(units.length > 0 && { units }),
      ...(contents !== undefined && { contents: this.item(contents, depth, true) }),
    };
  }

  private blob(blob: Blob): TreeObject {
    const node = { kind: 'bytes' as const, type: 'Uint8Array', bytes: new Uint8Array(0) };
    this.blobs?.push([blob, node]);
    return node;
  }

  private leaf(object: object, leaf: Leaf, depth: number): TreeObject {
    const node: Fields = { kind: leaf.node };
    for (const [name, read] of leaf.parts) {
      const part = read(object as never, 'bytes');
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
        return { kind, type, bytes: this.blobs || this.context.hasSaved ? copyOf(bytes) : bytes };
      }
      case 'error': {
        const { hidden, fields } = this.context.errorParts(object, type);
        const describe = (parts: Fields): TreeField[] => this.fields(parts, Object.keys(parts), depth);
        return { kind, type, hidden: describe(hidden), fields: describe(fields) };
      }
    }
  }
}
