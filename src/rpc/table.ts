const FIRST_SLOTS = 8;
const MAX_SLOTS = 4096;

/**
 * Open calls by their numbers, which mostly come in order and soon go. A `Map` under that churn keeps rebuilding itself,
 * which with the garbage that it promotes was a quarter of a call's time. So one holds only calls that lost their slot.
 */
export class CallTable<Entry extends { readonly id: number }> {
  size = 0;
  /** Told when an entry has gone. */
  onDelete: (() => void) | undefined = undefined;
  private slots = new Array<Entry | undefined>(FIRST_SLOTS).fill(undefined);
  private readonly displaced = new Map<number, Entry>();

  get(id: number): Entry | undefined {
    const entry = this.slots[this.slotOf(id)];
    if (entry !== undefined && entry.id === id) return entry;
    return this.displaced.size === 0 ? undefined : this.displaced.get(id);
  }

  /** Its number must not be in the table. */
  add(entry: Entry): void {
    if (++this.size > this.slots.length / 2 && this.slots.length < MAX_SLOTS) this.grow();
    this.place(entry);
  }

  delete(entry: Entry): void {
    const slot = this.slotOf(entry.id);
    if (this.slots[slot] === entry) this.slots[slot] = undefined;
    else if (!this.displaced.delete(entry.id)) return;
    this.size--;
    this.onDelete?.();
  }

  /** A copy, in the order of the numbers. */
  entries(): Entry[] {
    const placed = this.slots.filter((entry) => entry !== undefined);
    return [...this.displaced.values(), ...placed].sort((a, b) => a.id - b.id);
  }

  private slotOf(id: number): number {
    return id & (this.slots.length - 1);
  }

  private place(entry: Entry): void {
    const slot = this.slotOf(entry.id);
    const older = this.slots[slot];
    if (older !== undefined) this.displaced.set(older.id, older);
    this.slots[slot] = entry;
  }

  private grow(): void {
    const slots = this.slots;
    this.slots = new Array(2 * slots.length).fill(undefined);
    for (const entry of slots) if (entry !== undefined) this.place(entry);
  }
}
