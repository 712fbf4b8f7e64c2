import { isIndex } from './path.ts';

/** The table of lists found last grows with the tree, so that few lists share a slot. */
const FIRST_SLOTS = 32;
const MAX_SLOTS = 8192;
const SLOTS_PER_LIST = 4;

interface Entry<T> {
  readonly keys: readonly string[];
  readonly value: T | undefined;
  /** For each position, the lists that leave this one there, by their next key; `undefined` for one that ends. */
  forks: (Map<string | undefined, Entry<T>> | undefined)[] | undefined;
}

const entryOf = <T>(keys: readonly string[], value: T | undefined): Entry<T> => ({ keys, value, forks: undefined });

/** Starts with a list that no object has. */
const newTable = <T>(slots: number): Entry<T>[] => new Array(slots).fill(entryOf(['', ''], undefined));

const { charCodeAt } = String.prototype;

/** The first position from `start` at which two lists differ, or -1. */
function difference(some: readonly string[], other: readonly string[], start: number): number {
  const length = Math.min(some.length, other.length);
  // `Object.is` compares addresses first, where `!==` would look at both strings.
  for (let i = start; i < length; i++) if (!Object.is(some[i], other[i])) return i;
  return some.length === other.length ? -1 : length;
}

/** Whether an object's keys include an index, which would come first. */
export const hasIndex = (keys: readonly string[]): boolean =>
  keys.length > 0 && charCodeAt.call(keys[0], 0) <= 0x39 && isIndex(keys[0]);

/** A map from lists of keys. It is a radix tree, so most of a look-up is one run along two arrays. */
export class KeyTree<T> {
  private readonly root = entryOf<T>([], undefined);
  private recent = newTable<T>(FIRST_SLOTS);
  private size = 0;

  /** A list that has an index is never found: after one comparison with such a key, V8 would compare all by their characters. */
  get(keys: readonly string[]): T | undefined {
    const { length } = keys;
    let hash = 0;
    if (length > 0) {
      const first = keys[0];
      const firstUnit = first.length === 0 ? 0xff : charCodeAt.call(first, 0);
      if (firstUnit <= 0x39 && isIndex(first)) return undefined;
      hash =
        length ^
        (first.length << 7) ^
        (keys[length >> 1].length << 12) ^
        (keys[length - 1].length << 17) ^
        (firstUnit << 22);
    }
    const { recent } = this;
    const slot = (Math.imul(hash, 0x9e3779b1) >>> 19) & (recent.length - 1);
    const { keys: known, value } = recent[slot];
    let same = 0;
    if (known.length === length) while (same < length && known[same] === keys[same]) same++;
    return same === known.length && same === length ? value : this.search(keys, slot);
  }

  private search(keys: readonly string[], slot: number): T | undefined {
    let entry: Entry<T> | undefined = this.root;
    for (let at = 0; at >= 0; at = difference(entry.keys, keys, at)) {
      entry = entry.forks?.[at]?.get(at < keys.length ? keys[at] : undefined);
      if (entry === undefined) return undefined;
    }
    this.recent[slot] = entry;
    return entry.value;
  }

  /** For a list that the tree does not have. The list is kept, and must not change. */
  add(keys: readonly string[], value: T): void {
    const slots = this.recent.length;
    if (SLOTS_PER_LIST * ++this.size > slots && slots < MAX_SLOTS) this.recent = newTable(4 * slots);
    let entry = this.root;
    for (let at = 0; ; at = difference(entry.keys, keys, at)) {
      entry.forks ??= [];
      const fork = entry.forks[at] ?? new Map<string | undefined, Entry<T>>();
      entry.forks[at] = fork;
      const next = fork.get(keys[at]);
      if (next === undefined) return void fork.set(keys[at], entryOf(keys, value));
      entry = next;
    }
  }
}
