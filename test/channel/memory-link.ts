import {
  type Channel,
  type ChannelOptions,
  overTransport,
  type Receiver,
  type Transport,
} from '../../src/channel/index.ts';

/** One end of a link within this process. Its bytes arrive from inside `write`, unless it is held. */
export class MemoryEnd implements Transport {
  other!: MemoryEnd;
  receiver: Receiver | undefined;
  /** Each write, as the chunks that it was given. */
  readonly writes: (readonly Uint8Array[])[] = [];
  /** The size of the next piece to deliver. */
  cut: () => number = () => Infinity;
  private held = false;
  private waiting: { bytes: Uint8Array; done?: () => void }[] = [];

  start(receiver: Receiver): void {
    this.receiver = receiver;
    this.other.pass();
  }

  write(chunks: readonly Uint8Array[], done: () => void): void {
    this.writes.push(chunks);
    this.waiting.push({ bytes: Buffer.concat(chunks), done });
    if (!this.held) this.pass();
  }

  close(): void {
    setImmediate(() => this.other.receiver?.end());
  }

  abort(): void {
    this.close();
  }

  hold(): void {
    this.held = true;
  }

  release(): void {
    this.held = false;
    this.pass();
  }

  /** Delivers up to `budget` of the waiting bytes. */
  pass(budget = Infinity): void {
    const { receiver } = this.other;
    while (receiver && budget > 0 && this.waiting.length > 0) {
      const [next] = this.waiting;
      const piece = next.bytes.subarray(0, Math.min(budget, this.cut()));
      next.bytes = next.bytes.subarray(piece.length);
      budget -= piece.length;
      if (next.bytes.length === 0) this.waiting.shift()?.done?.();
      receiver.data(piece);
      // A receiver may keep nothing that it was not told it owns.
      piece.fill(0xee);
    }
  }
}

export function memoryLink(): [MemoryEnd, MemoryEnd] {
  const [a, b] = [new MemoryEnd(), new MemoryEnd()];
  a.other = b;
  b.other = a;
  return [a, b];
}

export interface MemoryPair {
  near: Channel;
  far: Channel;
  nearEnd: MemoryEnd;
  farEnd: MemoryEnd;
}

/** Two channels that have greeted each other. */
export async function memoryPair(nearOptions?: ChannelOptions, farOptions?: ChannelOptions): Promise<MemoryPair> {
  const [nearEnd, farEnd] = memoryLink();
  const pair = { near: overTransport(nearEnd, nearOptions), far: overTransport(farEnd, farOptions), nearEnd, farEnd };
  await new Promise(setImmediate);
  return pair;
}

/** A channel whose other end is played by the caller, through `receiver`. */
export function loneChannel(options?: ChannelOptions): { channel: Channel; receiver: Receiver; end: MemoryEnd } {
  const [end] = memoryLink();
  return { channel: overTransport(end, options), receiver: end.receiver, end };
}

/** All that an end sends when it is given these messages, and closes. */
export async function recordStream(messages: unknown[], options?: ChannelOptions): Promise<Buffer> {
  const { near, nearEnd } = await memoryPair(options, options);
  const written = [Buffer.concat(nearEnd.writes.flat())];
  const write = nearEnd.write.bind(nearEnd);
  nearEnd.write = (chunks, done) => {
    written.push(Buffer.concat(chunks));
    write(chunks, done);
  };
  for (const message of messages) near.send(message);
  await near.close();
  return Buffer.concat(written);
}
