import { List } from './buffers.ts';
import { hashAt, hashOfNumbers, hashOfPair, type Key, NO_HASH } from './content-hash.ts';
import { ContentIndex, CROWDED, ENTERED } from './content-index.ts';
import { Seen } from './seen.ts';

export const UNSEEN = -1;
/** The longest array of numbers that is found by its contents. A shared one is read each time it is met. */
export const MAX_HASHED = 8;

/** Up to this many objects a loop finds one fastest; up to `SOME`, the engine's own scan still beats a growing `Set`. */
const FEW = 12;
const SOME = 80;
/** How far up the path a shared object is looked for first: most are parents. */
const ANCESTORS = 6;
const RECENT = 32;
/** One that is found this close is not worth remembering. */
const NEAR = 8 * RECENT;

/** The engine scans about this many objects in the time that it takes to enter one in a large `Map`. */
const SCANS_PER_ENTRY = 256;

/** Objects that can be told apart for nothing go into different sets, since small ones are faster. */
export const enum Group {
  Records,
  Arrays,
  /** Built-ins, and instances whose hooks might change them. */
  Others,
}

/** Numbers the objects of one message in the order in which they are met. The objects themselves are never marked. */
export class Identity {
  private readonly objects = new List<object>();
  private readonly firstGroups = new Uint8Array(SOME);
  /** After a large message the next is likely large too, and goes to sets at once. */
  private setsFrom = SOME;
  /** The number of the object at each depth of the path being written. */
  private readonly path: Int32Array;
  private sets: Seen[] | undefined = undefined;
  /** The numbers of objects found to be shared; of all objects once scanning for them has become too costly. */
  private numbers: Map<object, number> | undefined = undefined;
  private isIndexed = false;
  private scanned = 0;
  private index: ContentIndex | undefined = undefined;

  constructor(maxDepth: number) {
    this.path = new Int32Array(maxDepth + 1);
  }

  /** The object's number if it has been met. Otherwise it takes the next number, and the result is `UNSEEN`. */
  meet(object: object, group: Group, depth: number): number {
    const { objects, sets } = this;
    let known = UNSEEN;
    if (sets === undefined) {
      known = this.isIndexed ? this.lookUp(object) : this.scan(object, group);
    } else {
      const seen = sets[group];
      if (seen.key !== undefined) known = this.byKey(object, seen, seen.key, depth);
      else if (!seen.add(object)) known = this.numberOf(object, depth);
    }
    if (known !== UNSEEN) return known;
    this.path[depth] = objects.length;
    objects.push(object);
    return UNSEEN;
  }

  /** `meet` for an array of at most `MAX_HASHED` numbers. Points and pairs come by the ten thousand. */
  meetNumbers(array: object, numbers: Float64Array, length: number, depth: number): number {
    return this.meetHashed(array, hashOfNumbers(numbers, length), depth);
  }

  /** `meetNumbers` for an array of two. */
  meetPair(array: object, x: number, y: number, depth: number): number {
    return this.meetHashed(array, hashOfPair(x, y), depth);
  }

  private meetHashed(array: object, hash: number, depth: number): number {
    const number = this.find(array, hash);
    if (number >= 0) return number;
    if (number === CROWDED) return this.meet(array, Group.Others, depth);
    if (this.objects.length < SOME) this.firstGroups[this.objects.length] = Group.Others;
    this.objects.push(array);
    return UNSEEN;
  }

  /** `seen` has the objects that came before it had a key, and those that the index does not take. */
  private byKey(object: object, seen: Seen, key: Key, depth: number): number {
    const hash = hashAt(object, key);
    if (hash !== NO_HASH) {
      if (seen.has(object)) return this.numberOf(object, depth);
      const number = this.find(object, hash);
      if (number !== CROWDED) return number === ENTERED ? UNSEEN : number;
    }
    return seen.add(object) ? UNSEEN : this.numberOf(object, depth);
  }

  private find(object: object, hash: number): number {
    this.index ??= new ContentIndex(this.objects);
    return this.index.find(object, hash);
  }

  /** A map from each object to the item with its number. */
  pairedWith<T>(items: readonly T[]): Map<object, T> {
    return new Map(this.objects.slice().map((object, number) => [object, items[number]]));
  }

  reset(): void {
    this.index?.reset();
    this.setsFrom = this.objects.length > 2 * SOME ? FEW : SOME;
    this.objects.clear();
    this.sets = undefined;
    this.numbers = undefined;
    this.isIndexed = false;
    this.scanned = 0;
  }

  private scan(object: object, group: Group): number {
    const { firstGroups } = this;
    const { items, length } = this.objects;
    if (length < SOME) firstGroups[length] = group;
    if (length < FEW) {
      for (let i = 0; i < length; i++) if (items[i] === object) return i;
      return UNSEEN;
    }
    const number = this.objects.indexOf(object, 0);
    if (number < length) return number;
    if (length + 1 >= this.setsFrom) {
      this.sets = [new Seen(true), new Seen(true), new Seen(false)];
      // Any beyond `SOME` are arrays of numbers, which are in the index.
      for (let i = 0; i < length && i < SOME; i++) this.sets[firstGroups[i]].add(items[i]);
      this.sets[group].add(object);
    }
    return UNSEEN;
  }

  private lookUp(object: object): number {
    const numbers = this.numbers as Map<object, number>;
    const known = numbers.get(object);
    if (known === undefined) numbers.set(object, this.objects.length);
    return known ?? UNSEEN;
  }

  private numberOf(object: object, depth: number): number {
    const { path } = this;
    const { items, length } = this.objects;
    for (let up = depth - 1; up >= 0 && up >= depth - ANCESTORS; up--) if (items[path[up]] === object) return path[up];
    const known = this.numbers?.get(object);
    if (known !== undefined) return known;
    // The next most likely is one that was met a moment ago.
    let number = length;
    let reach = RECENT;
    for (; number === length; reach *= 8) number = this.objects.indexOf(object, Math.max(0, length - reach));
    if (length - number <= NEAR) return number;
    this.numbers ??= new Map();
    const { numbers } = this;
    numbers.set(object, number);
    this.scanned += Math.min(reach / 8, length);
    if (this.scanned > SCANS_PER_ENTRY * length) {
      for (let i = 0; i < length; i++) numbers.set(items[i], i);
      this.isIndexed = true;
      this.sets = undefined;
    }
    return number;
  }
}
