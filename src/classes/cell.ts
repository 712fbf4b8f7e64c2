/** A value that several owners share. A primitive has no identity; a cell that holds it does. */
export class Cell<T> {
  /** The shared value, which any owner may change. */
  value: T;

  constructor(value: T) {
    this.value = value;
  }

  /** @internal Tells another copy of the package what this is. */
  get [Symbol.for('cablegram.Cell')](): true {
    return true;
  }
}
