// A file stream reads and writes in Node's thread pool, where a call on a named pipe blocks for as long as the other end
// likes and keeps the process from exiting. So once such a stream has opened its pipe, a socket takes over the descriptor.
import type { EventEmitter } from 'node:events';
import type { ReadStream, WriteStream } from 'node:fs';
import type { Readable, Writable } from 'node:stream';
import type { Receiver, Transport } from '../../src/channel/transport.ts';
import { NodeStreamTransport } from '../internal/streams/node-stream.ts';

type PipeStream = (Readable | Writable) & EventEmitter & Pick<ReadStream, 'path' | 'pending'> & { fd: number | null };

/** Whether this is a file stream on a named pipe that nobody has used yet. */
export function isNamedPipe(stream: Readable | Writable): boolean {
  const { path, readableFlowing, writableLength } = stream as Partial<ReadStream & WriteStream>;
  const fs = path === undefined ? undefined : globalThis.process?.getBuiltinModule?.('node:fs');
  if (!fs || !path || stream.destroyed || typeof readableFlowing === 'boolean' || writableLength) return false;
  try {
    return fs.statSync(path).isFIFO();
  } catch {
    // The stream meets the same error, and reports it.
    return false;
  }
}

export class NamedPipeTransport implements Transport {
  private streams: NodeStreamTransport | undefined;
  private opening: Promise<void> | undefined;
  private readonly heldWrites: Parameters<Transport['write']>[] = [];
  private readonly halves: (Readable | Writable)[];
  private readonly pipes: Set<PipeStream>;
  private isAborted = false;

  constructor(readable: Readable, writable: Writable) {
    this.halves = [readable, writable];
    this.pipes = new Set(this.halves.filter(isNamedPipe) as PipeStream[]);
  }

  start(receiver: Receiver): void {
    const opened = [...this.pipes]
      .filter(({ pending }) => pending)
      .map((pipe) => new Promise((resolve) => pipe.once('ready', resolve)));
    for (const half of this.halves) half.on('error', (cause) => this.streams ?? receiver.end(cause));
    this.opening = Promise.all(opened)
      .then(() => this.takeOver(receiver))
      .catch((cause) => receiver.end(cause));
  }

  write(chunks: readonly Uint8Array[], done: () => void): void {
    if (this.streams) this.streams.write(chunks, done);
    else this.heldWrites.push([chunks, done]);
  }

  async close(): Promise<void> {
    await this.opening;
    await this.streams?.close();
  }

  abort(): void {
    this.isAborted = true;
    this.streams?.abort();
    if (this.streams) return;
    for (const pipe of this.pipes) if (pipe.pending && !pipe.destroyed) unblockOpen(pipe);
    for (const half of this.halves) half.destroy();
  }

  private takeOver(receiver: Receiver): void {
    if (this.isAborted) return;
    const { Socket } = process.getBuiltinModule('node:net');
    const [readable, writable] = this.halves.map((half, index) => {
      const pipe = half as PipeStream;
      if (!this.pipes.has(pipe)) return half;
      const socket = new Socket({ fd: pipe.fd as number, readable: index === 0, writable: index === 1 });
      pipe.fd = null;
      pipe.destroy();
      return socket;
    });
    this.streams = new NodeStreamTransport(readable as Readable, writable as Writable);
    this.streams.start(receiver);
    for (const [chunks, done] of this.heldWrites.splice(0)) this.streams.write(chunks, done);
  }
}

/** Opening a pipe waits for its other end, so this process plays that end for a moment. */
function unblockOpen(pipe: PipeStream): void {
  const { closeSync, constants, openSync } = process.getBuiltinModule('node:fs');
  try {
    const fd = openSync(pipe.path, constants.O_RDWR | constants.O_NONBLOCK);
    pipe.once('close', () => closeSync(fd));
  } catch {
    // Without the right to both read and write it, nothing can be done.
  }
}
