// A set of objects that stays fast as it grows. Past 4,096 entries V8 gives a `Set` pages of its own, fresh from the
// system at each doubling, and an object then costs 150 to 400 ns instead of 15. So this starts with small ones.
import { chooseKey, type Key } from './content-hash.ts';

const FULL = 4095;
/** Each full set that is kept costs every later object a look-up. */
const MAX_FULL_SETS = 2;

export class Seen {
  /** Once the first set is full, a key whose values tell such objects apart, if there is one. */
  key: Key | undefined = undefined;
  private open = new Set<object>();
  private readonly full: Set<object>[] = [];

  /** Without `mayLook`, it never looks at the objects, which may then change. */
  constructor(private readonly mayLook: boolean) {}

  has(object: object): boolean {
    return this.wasSetAside(object) || this.open.has(object);
  }

  /** Adds an object, and says whether it is new. That is the cheapest question to ask of a `Set`. */
  add(object: object): boolean {
    if (this.wasSetAside(object)) return false;
    const { open } = this;
    const { size } = open;
    if (open.add(object).size === size) return false;
    if (size === FULL && this.full.length < MAX_FULL_SETS) this.setAside();
    return true;
  }

  private wasSetAside(object: object): boolean {
    const { full } = this;
    for (let i = 0; i < full.length; i++) if (full[i].has(object)) return true;
    return false;
  }

  private setAside(): void {
    if (this.mayLook) this.key ??= chooseKey([...this.open]);
    this.full.push(this.open);
    this.open = new Set();
  }
}
