export interface QueueNode<Item> {
  before: Item | undefined;
  after: Item | undefined;
}

/** A queue that any item can leave. A `Set` would do, but rebuilds its table when items keep coming and going. */
export class WaitQueue<Item extends QueueNode<Item>> {
  first: Item | undefined;
  private last: Item | undefined;

  add(item: Item): void {
    item.before = this.last;
    if (this.last) this.last.after = item;
    else this.first = item;
    this.last = item;
  }

  /** Returns false if the item was not in the queue. */
  delete(item: Item): boolean {
    const { before, after } = item;
    if (before) before.after = after;
    else if (this.first === item) this.first = after;
    else return false;
    if (after) after.before = before;
    else this.last = before;
    item.before = item.after = undefined;
    return true;
  }
}
