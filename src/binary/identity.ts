export const UNSEEN = -1;

/** Up to this many objects, a scan beats making a `Set`. */
const FEW = 12;
/** How far up the path a shared object is looked for first: most are parents. */
const ANCESTORS = 6;
const KEPT_OBJECTS = 1 << 16;

/** Objects that can be told apart cheaply go into different sets: a large `Set` costs four times as much per object. */
export const enum Group {
  Records = 0,
  Arrays = 1,
  /** Arrays of numbers are spread over this many more. */
  NumberArrays = 128,
}

export function groupOfNumbers(first: number): number {
  return Group.Arrays + 1 + (Math.imul(first * 1021, 0x9e3779b1) >>> 25);
}

/** Numbers the objects of one message in the order in which they are met. The objects themselves are never marked. */
export class Identity {
  private count = 0;
  private objects: (object | undefined)[] = [];
  private readonly firstGroups = new Uint8Array(FEW);
  /** The number of the object at each depth of the path being written. */
  private readonly path: Int32Array;
  /** Sets only say whether an object is new, which is the cheapest question. */
  private sets: (Set<object> | undefined)[] | undefined = undefined;
  /** The numbers of objects found to be shared; of all objects once scanning for them has become too costly. */
  private numbers: Map<object, number> | undefined = undefined;
  private isIndexed = false;
  private scanned = 0;

  constructor(maxDepth: number) {
    this.path = new Int32Array(maxDepth + 1);
  }

  /** The object's number if it has been met. Otherwise it takes the next number, and the result is `UNSEEN`. */
  meet(object: object, group: number, depth: number): number {
    const { count, sets } = this;
    if (sets === undefined) {
      const known = this.isIndexed ? this.lookUp(object) : this.scan(object, group);
      if (known !== UNSEEN) return known;
    } else {
      const set = sets[group] ?? this.openSet(group);
      const { size } = set;
      if (set.add(object).size === size) return this.numberOf(object, depth);
    }
    this.objects[count] = object;
    this.path[depth] = count;
    this.count = count + 1;
    return UNSEEN;
  }

  reset(): void {
    const { objects, count } = this;
    if (count > KEPT_OBJECTS) this.objects = [];
    else for (let i = 0; i < count; i++) objects[i] = undefined;
    this.count = 0;
    this.sets = undefined;
    this.numbers = undefined;
    this.isIndexed = false;
    this.scanned = 0;
  }

  private openSet(group: number): Set<object> {
    const set = new Set<object>();
    (this.sets as Set<object>[])[group] = set;
    return set;
  }

  private scan(object: object, group: number): number {
    const { objects, count, firstGroups } = this;
    for (let i = 0; i < count; i++) if (objects[i] === object) return i;
    firstGroups[count] = group;
    if (count === FEW - 1) {
      const sets = new Array<Set<object> | undefined>(2 + Group.NumberArrays);
      this.sets = sets;
      for (let i = 0; i < FEW; i++) (sets[firstGroups[i]] ?? this.openSet(firstGroups[i])).add(objects[i] ?? object);
    }
    return UNSEEN;
  }

  private lookUp(object: object): number {
    const numbers = this.numbers as Map<object, number>;
    const known = numbers.get(object);
    if (known === undefined) numbers.set(object, this.count);
    return known ?? UNSEEN;
  }

  private numberOf(object: object, depth: number): number {
    const { objects, path, count } = this;
    for (let up = depth - 1; up >= 0 && up >= depth - ANCESTORS; up--)
      if (objects[path[up]] === object) return path[up];
    this.numbers ??= new Map();
    const { numbers } = this;
    const known = numbers.get(object);
    if (known !== undefined) return known;
    const number = objects.indexOf(object);
    numbers.set(object, number);
    this.scanned += number;
    if (this.scanned > 32 * count) {
      for (let i = 0; i < count; i++) numbers.set(objects[i] as object, i);
      this.isIndexed = true;
      this.sets = undefined;
    }
    return number;
  }
}
