interface Write {
  readonly chunks: readonly Uint8Array[];
  readonly done: () => void;
  next?: Write;
}

/** What the channel has written and the replay window has no room for yet. The memory is still the channel's. */
export class Backlog {
  /** The bytes that wait. */
  length = 0;
  private first?: Write;
  private last?: Write;
  // How far the first write has been taken.
  private chunk = 0;
  private offset = 0;

  add(chunks: readonly Uint8Array[], done: () => void): void {
    const length = chunks.reduce((sum, chunk) => sum + chunk.length, 0);
    if (length === 0) {
      done();
      return;
    }
    this.length += length;
    const write = { chunks: chunks.filter((chunk) => chunk.length > 0), done };
    if (this.first && this.last) this.last.next = write;
    else this.first = write;
    this.last = write;
  }

  /** Fills `target`, which is no longer than the backlog, and returns the `done` of each write that this finishes. */
  moveTo(target: Uint8Array): (() => void)[] {
    const finished: (() => void)[] = [];
    for (let at = 0; at < target.length && this.first; ) {
      const { chunks, done, next } = this.first;
      const chunk = chunks[this.chunk];
      const count = Math.min(chunk.length - this.offset, target.length - at);
      target.set(chunk.subarray(this.offset, this.offset + count), at);
      at += count;
      this.offset += count;
      if (this.offset < chunk.length) break;
      this.offset = 0;
      if (++this.chunk < chunks.length) continue;
      this.chunk = 0;
      this.first = next;
      finished.push(done);
    }
    if (!this.first) this.last = undefined;
    this.length -= target.length;
    return finished;
  }
}
