import { builtin } from '../transports/internal/builtin.ts';

const { closeSync, openSync, readSync, unlinkSync, writeSync } = builtin('node:fs');
const CLAIMED = 0;
const RECALLED = 1;

/**
 * Two numbers that a pool and one worker share, by which they agree who has a task even while the worker is busy or
 * after it has died. Each writes its own number and then reads the other's, so at least one of them sees both.
 */
export abstract class Claims {
  private recalled = 0;

  /** In the worker, before it starts a task. False if the pool has taken that back. */
  claim(id: number): boolean {
    // Claiming a task that is known to be recalled would keep the pool from giving it to another worker in its turn.
    if (id <= this.recalled) return false;
    this.set(CLAIMED, id);
    this.recalled = this.get(RECALLED);
    return id > this.recalled;
  }

  /** In the pool: takes back the tasks up to `lastId`. Those above the number returned are sure never to start. */
  recall(lastId: number): number {
    this.set(RECALLED, lastId);
    // A file that is read while it is written may give part of each number.
    for (;;) {
      const claimed = this.get(CLAIMED);
      if (claimed === this.get(CLAIMED)) return claimed;
    }
  }

  close(): void {}

  protected abstract get(cell: number): number;
  protected abstract set(cell: number, value: number): void;
}

/** Between threads. */
export class MemoryClaims extends Claims {
  constructor(readonly cells = new Int32Array(new SharedArrayBuffer(8))) {
    super();
  }

  protected get(cell: number): number {
    return Atomics.load(this.cells, cell);
  }

  protected set(cell: number, value: number): void {
    Atomics.store(this.cells, cell, value);
  }
}

/** Between processes, which in Node can share no memory but that of an open file. */
export class FileClaims extends Claims {
  private readonly cell = new Int32Array(new ArrayBuffer(4));

  constructor(readonly fd: number) {
    super();
  }

  /** Makes a file that no longer has a name. Returns `undefined` where none can be written. */
  static create(path: string): FileClaims | undefined {
    let fd: number | undefined;
    try {
      fd = openSync(path, 'wx+', 0o600);
      unlinkSync(path);
      writeSync(fd, new Uint8Array(8));
      return new FileClaims(fd);
    } catch {
      if (fd !== undefined) closeSync(fd);
      return undefined;
    }
  }

  override close(): void {
    closeSync(this.fd);
  }

  protected get(cell: number): number {
    readSync(this.fd, this.cell, 0, 4, 4 * cell);
    return this.cell[0];
  }

  protected set(cell: number, value: number): void {
    this.cell[0] = value;
    writeSync(this.fd, this.cell, 0, 4, 4 * cell);
  }
}
