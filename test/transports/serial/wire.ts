import { Duplex } from 'node:stream';
import { seeded } from '../../support/seeded.ts';

/** Returns a function that, with the given chance for each byte, flips a bit in it, drops it or inserts another. */
export function noise(chance: number, seed: number) {
  const random = seeded(seed);
  return (chunk: Uint8Array): Buffer => {
    const bytes: number[] = [];
    for (const byte of chunk) {
      const harm = random() < chance ? Math.floor(random() * 3) : undefined;
      if (harm === 0) bytes.push(byte ^ (1 << Math.floor(random() * 8)));
      else if (harm === 1) bytes.push(Math.floor(random() * 256), byte);
      else if (harm === undefined) bytes.push(byte);
    }
    return Buffer.from(bytes);
  };
}

const PIECE_BYTES = 96;

/** One end of a cable in memory. With a `baudRate`, bytes arrive as slowly as they would. */
export class WireEnd extends Duplex {
  peer?: WireEnd;
  carried = 0;
  private freeAt = 0;

  constructor(
    readonly damage: (chunk: Uint8Array) => Uint8Array = (chunk) => chunk,
    readonly baudRate?: number,
  ) {
    super();
  }

  _read() {}

  _write(chunk: Buffer, _encoding, done: () => void) {
    this.carried += chunk.length;
    const { peer, baudRate } = this;
    if (!baudRate) peer?.push(this.damage(chunk));
    for (let at = 0; baudRate && at < chunk.length; at += PIECE_BYTES) {
      const piece = chunk.subarray(at, at + PIECE_BYTES);
      this.freeAt = Math.max(this.freeAt, performance.now()) + (piece.length * 10_000) / baudRate;
      setTimeout(() => peer?.push(this.damage(piece)), Math.ceil(this.freeAt - performance.now()));
    }
    done();
  }
}

export function wire({ chance = 0, baudRate = 0, seed = 1 } = {}): [WireEnd, WireEnd] {
  const [a, b] = [seed, -seed].map((seed) => new WireEnd(chance ? noise(chance, seed) : undefined, baudRate));
  a.peer = b;
  b.peer = a;
  return [a, b];
}
