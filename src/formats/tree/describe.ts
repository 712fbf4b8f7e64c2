// The walk over values and classes that every format but the native one shares. rebuild.ts is the way back.
import { BINARY_TYPES, ELEMENT_BYTES } from '../../../protocol/tags.ts';
import { EncodeContext, type GraphOptions } from '../../classes/encode-context.ts';
import type { ClassRegistry } from '../../classes/registry.ts';
import { checkState, WRITING } from '../../classes/saving.ts';
import { type Limits, overLimit } from '../../core/limits.ts';
import { symbolKey } from '../../core/value-error.ts';
import { bytesOf, HOST_IS_BIG_ENDIAN, swapped } from '../../values/binary-data.ts';
import type { Builtin } from '../../values/builtins.ts';
import { errorPrototype, hiddenKeys } from '../../values/error-parts.ts';
import { entriesOf, membersOf, queryOf, timeOf, unbox } from '../../values/leaves.ts';
import { type Fields, sparseKeys } from '../../values/properties.ts';
import { MAX_TREE_DEPTH, type Tree, type TreeField, type TreeItem, type TreeObject } from './nodes.ts';

export function describe(value: unknown, registry: ClassRegistry, options: GraphOptions, limits: Limits): Tree {
  const context = new EncodeContext(value, registry, options, limits.maxObjects, false);
  try {
    return new Describer(context, options, limits).tree(value);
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

  private fields(holder: object, keys: readonly string[], depth: number): TreeField[] {
    return keys.map((key) => [key, this.item((holder as Fields)[key], depth)]);
  }

  private items(values: readonly unknown[], depth: number): TreeItem[] {
    const items: TreeItem[] = [];
    for (let i = 0, { length } = values; i < length; i++) items.push(this.item(values[i], depth));
    return items;
  }

  private node(object: object, depth: number): TreeObject {
    const strategy = this.context.strategyOf(object);
    if (strategy.kind !== 'instance' && strategy.kind !== 'unknown') return this.builtin(object, strategy, depth);
    if (strategy.kind === 'instance') {
      if (strategy.create) this.context.created.push(object);
      if (strategy.isOwnState) checkState(strategy, object, WRITING, object);
    }
    const { label, state, keys, contents } = this.context.save(object, strategy);
    const units = label.units.filter(([key]) => keys.includes(key)).map(([key, unit]): [string, string] => [key, unit]);
    return {
      kind: 'instance',
      classes: label.classes.map(({ name, version }) => ({ name, version })),
      fields: this.fields(state, keys, depth),
      ...(units.length > 0 && { units }),
      ...(contents !== undefined && { contents: this.item(contents, depth, true) }),
    };
  }

  private builtin(object: object, { kind, type }: Builtin, depth: number): TreeObject {
    switch (kind) {
      case 'object': {
        const fields = this.fields(object, Object.keys(object), depth);
        return Object.getPrototypeOf(object) === null ? { kind, fields, nullPrototype: true } : { kind, fields };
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
      case 'date': {
        const time = timeOf(object);
        return { kind, time: Number.isNaN(time) ? null : time };
      }
      case 'regexp':
        return { kind, source: (object as RegExp).source, flags: (object as RegExp).flags };
      case 'url':
        return { kind, href: (object as URL).href };
      case 'params':
        return { kind, query: queryOf(object) };
      case 'boxed':
        return { kind, value: this.item(unbox(object, type), depth) };
      case 'bytes': {
        const bytes = bytesOf(object);
        return {
          kind,
          type,
          bytes: HOST_IS_BIG_ENDIAN ? swapped(bytes, ELEMENT_BYTES[BINARY_TYPES.indexOf(type)]) : bytes,
        };
      }
      case 'error': {
        const hidden = this.fields(object, hiddenKeys(object, errorPrototype(type)), depth);
        return { kind, type, hidden, fields: this.fields(object, Object.keys(object), depth) };
      }
    }
  }
}
