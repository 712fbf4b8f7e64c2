import { List } from './buffers.ts';
import { NO_NUMBER, NumberIndex } from './number-index.ts';
import { DIVISIONS, Seen } from './seen.ts';

export const UNSEEN = -1;

/** Up to this many objects a loop finds one fastest; up to `SOME`, the engine's own scan still beats a growing `Set`. */
const FEW = 12;
const SOME = 320;
/** How far up the path a shared object is looked for first: most are parents. */
const ANCESTORS = 6;
const RECENT = 32;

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
  /** The objects again, in an array that has nothing after them. */
  private some: object[] | undefined = undefined;
  /** After a large message the next is likely large too, and goes to sets at once. */
  private setsFrom = SOME;
  /** The number of the object at each depth of the path being written. */
  private readonly path: Int32Array;
  private sets: Seen[] | undefined = undefined;
  /** The numbers of objects found to be shared; of all objects once scanning for them has become too costly. */
  private numbers: Map<object, number> | undefined = undefined;
  private isIndexed = false;
  private scanned = 0;
  private readonly byContents = new NumberIndex();

  constructor(maxDepth: number) {
    this.path = new Int32Array(maxDepth + 1);
  }

  /** The object's number if it has been met. Otherwise it takes the next number, and the result is `UNSEEN`. */
  meet(object: object, group: Group, depth: number): number {
    const { objects, sets } = this;
    if (sets === undefined) {
      const known = this.isIndexed ? this.lookUp(object) : this.scan(object, group);
      if (known !== UNSEEN) return known;
    } else if (!sets[group].add(object)) {
      return this.numberOf(object, depth);
    }
    this.path[depth] = objects.length;
    objects.push(object);
    return UNSEEN;
  }

  /** `meet` for an array of at most `MAX_HASHED` numbers. */
  meetNumbers(array: readonly number[], length: number, depth: number): number {
    const { objects } = this;
    const first = this.byContents.first(array, length, objects.length);
    if (first !== NO_NUMBER && objects.items[first] === array) return first;
    if (first !== NO_NUMBER || this.sets === undefined) return this.meet(array, Group.Arrays, depth);
    objects.push(array);
    return UNSEEN;
  }

  reset(): void {
    this.byContents.reset(this.objects.length);
    this.setsFrom = this.objects.length > 2 * SOME ? FEW : SOME;
    this.objects.clear();
    this.some = undefined;
    this.sets = undefined;
    this.numbers = undefined;
    this.isIndexed = false;
    this.scanned = 0;
  }

  private scan(object: object, group: Group): number {
    const { firstGroups } = this;
    const { items, length } = this.objects;
    firstGroups[length] = group;
    if (length < FEW) {
      for (let i = 0; i < length; i++) if (items[i] === object) return i;
      return UNSEEN;
    }
    this.some ??= this.objects.slice();
    const { some } = this;
    const number = some.indexOf(object);
    if (number !== UNSEEN || some.push(object) < this.setsFrom) return number;
    this.sets = [new Seen(DIVISIONS), new Seen(DIVISIONS), new Seen(0)];
    for (let i = 0; i < some.length; i++) this.sets[firstGroups[i]].add(some[i]);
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
    this.numbers ??= new Map();
    const { numbers } = this;
    const known = numbers.get(object);
    if (known !== undefined) return known;
    // The next most likely is one that was met a moment ago.
    for (let i = length - 1; i >= 0 && i >= length - RECENT; i--) if (items[i] === object) return i;
    const number = items.indexOf(object);
    numbers.set(object, number);
    this.scanned += number;
    if (this.scanned > 32 * length) {
      for (let i = 0; i < length; i++) numbers.set(items[i], i);
      this.isIndexed = true;
      this.sets = undefined;
    }
    return number;
  }
}
