export const UNSEEN = -1;

/** Up to this many objects the engine's scan of a list is faster than giving a new object the hash that a `Set` needs. */
const SCANNED = 160;
/** The engine scans about this many objects in the time that it takes to enter one in a `Map`. */
const SCANS_PER_ENTRY = 64;

/** Numbers the objects of one message in the order in which they are met. The objects themselves are never marked. */
export interface Identity {
  readonly met: object[];
  /** For a large message. */
  index: Index | null;
}

/** The object's number if it has been met. Otherwise it takes the next number, and the result is `UNSEEN`. */
export function meet(identity: Identity, object: object): number {
  const { met, index } = identity;
  if (index !== null) return index.meet(object);
  const number = met.indexOf(object);
  if (number === UNSEEN && met.push(object) === SCANNED) identity.index = new Index(met);
  return number;
}

class Index {
  /** Adding to a `Set` is the cheapest way to learn that an object is new, as most are. Arrays have their own, since a smaller one is faster. */
  private readonly records = new Set<object>();
  private readonly arrays = new Set<object>();
  /** Takes over once searching the list for the numbers of shared objects has become too costly. */
  private numbers: Map<object, number> | undefined = undefined;
  private scanned = 0;

  constructor(private readonly met: object[]) {
    for (const object of met) (Array.isArray(object) ? this.arrays : this.records).add(object);
  }

  meet(object: object): number {
    const { met, numbers } = this;
    if (numbers !== undefined) {
      const number = numbers.get(object);
      if (number !== undefined) return number;
      numbers.set(object, met.length);
    } else {
      const seen = Array.isArray(object) ? this.arrays : this.records;
      const { size } = seen;
      if (seen.add(object).size === size) return this.numberOf(object);
    }
    met.push(object);
    return UNSEEN;
  }

  /** A shared object is most often one that was met a moment ago, or a parent. */
  private numberOf(object: object): number {
    const { met } = this;
    const number = met.lastIndexOf(object);
    this.scanned += met.length - number;
    if (this.scanned > SCANS_PER_ENTRY * met.length) this.numbers = new Map(met.map((each, i) => [each, i]));
    return number;
  }
}
