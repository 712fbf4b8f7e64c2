import { chooseKey, type Key } from './content-hash.ts';

/** Past this size a `Set` takes longer for an object than finding it by its contents does. */
const LARGE = 1 << 15;

/** The objects of one group that have been met. */
export class Seen {
  /** Once there are many, a key whose values tell such objects apart, if there is one. */
  key: Key | undefined = undefined;
  private readonly objects = new Set<object>();

  /** Without `mayLook`, it never looks at the objects, which may then change. */
  constructor(private readonly mayLook: boolean) {}

  has(object: object): boolean {
    return this.objects.has(object);
  }

  /** Adds an object, and says whether it is new. That is the cheapest question to ask of a `Set`. */
  add(object: object): boolean {
    const { objects } = this;
    const { size } = objects;
    if (objects.add(object).size === size) return false;
    if (size === LARGE && this.mayLook) this.key = chooseKey([...objects]);
    return true;
  }
}
