// A set of objects that stays fast as it grows. Past 4,096 entries V8 gives a `Set` pages of its own, fresh from the
// system at each doubling, and an object then costs 150 to 200 ns instead of 15. So this is made of small ones.
import { isIndex } from '../values/path.ts';

const FULL = 4095;
/** Each full set that is kept costs every later object a look-up. */
const MAX_FULL_SETS = 2;
const PART_BITS = 5;
const SAMPLES = 32;
const CANDIDATE_KEYS = 8;

/** How many times over a set of ordinary objects may be divided. */
export const DIVISIONS = 3;

type Key = string | 0;

export class Seen {
  private open = new Set<object>();
  private full: Set<object>[] = [];
  private limit = FULL;
  /** Once divided, the objects are in these, by their value for `key`. */
  private parts: Seen[] | undefined = undefined;
  private key: Key = 0;

  /** With no `divisions`, it never looks at the objects, which may then change. */
  constructor(private readonly divisions: number) {}

  /** Adds an object, and says whether it is new. That is the cheapest question to ask of a `Set`. */
  add(object: object): boolean {
    let set: Seen = this;
    while (set.parts !== undefined) set = set.parts[partOf(object, set.key)];
    const { open, full } = set;
    for (let i = 0; i < full.length; i++) if (full[i].has(object)) return false;
    const { size } = open;
    if (open.add(object).size === size) return false;
    if (size === set.limit) set.overflow();
    return true;
  }

  private overflow(): void {
    const sets = [...this.full, this.open];
    this.open = new Set();
    this.full = sets.length > MAX_FULL_SETS ? [] : sets;
    if (this.full === sets) return;
    const key = this.divisions > 0 ? chooseKey(sets) : undefined;
    this.limit = -1;
    if (key !== undefined) {
      this.key = key;
      this.parts = Array.from({ length: 1 << PART_BITS }, () => new Seen(this.divisions - 1));
    }
    for (const set of sets) for (const object of set) this.add(object);
  }
}

/** No getter of a record is called: it might answer differently when the object is met again. */
function partOf(object: object, key: Key): number {
  const value: unknown =
    key === 0 ? Array.prototype.at.call(object, 0) : Object.getOwnPropertyDescriptor(object, key)?.value;
  let hash = 0;
  if (typeof value === 'number') hash = value * 1021;
  else if (typeof value === 'string' && value !== '') {
    hash = (value.charCodeAt(value.length - 1) << 16) + (value.charCodeAt(value.length >> 1) << 8) + value.length;
  }
  return Math.imul(hash, 0x9e3779b1) >>> (32 - PART_BITS);
}

/** The key that tells a sample of the objects apart best, if one does so well enough. */
function chooseKey(sets: readonly Set<object>[]): Key | undefined {
  const objects = [...sets[sets.length - 1]];
  // An odd step, so that objects which alternate are all sampled.
  const sample = Array.from({ length: SAMPLES }, (_, i) => objects[i * ((FULL / SAMPLES - 1) | 1)]);
  let best: Key | undefined;
  let most = SAMPLES / 8;
  for (const key of new Set(sample.slice(0, CANDIDATE_KEYS).flatMap(keysToTry))) {
    const parts = new Set(sample.map((object) => partOf(object, key))).size;
    if (parts > most) [best, most] = [key, parts];
  }
  return best;
}

function keysToTry(object: object): Key[] {
  if (Array.isArray(object)) return [0];
  return Object.keys(object)
    .slice(0, CANDIDATE_KEYS)
    .filter((key) => !isIndex(key));
}
