import type { Readable, Writable } from 'node:stream';
import type { Inlet } from '../../../src/channel/inlet.ts';
import { Watchdog } from '../../../src/channel/timers.ts';
import type { Receiver, Transport } from '../../../src/channel/transport.ts';
import { copyChunk, receiveChunk } from './chunks.ts';
import { inletFor } from './tls-inlet.ts';

/** How long the readable half may stay silent after the writable half has failed, before the link counts as ended. */
const LAST_WORDS_MS = 200;

/** A transport over a Node socket, or any pair of Node streams. */
export class NodeStreamTransport implements Transport {
  /** A socket is done with a chunk when it calls back. Other streams, such as a `PassThrough`, may still hold it. */
  readonly copies: boolean;
  private readonly readable: Readable;
  private readonly writable: Writable;
  private readonly inlet: Inlet;
  private lastWords: Watchdog | undefined;
  private released = false;

  constructor(readable: Readable, writable: Writable, inlet = inletFor('encrypted' in readable)) {
    this.copies = !('setNoDelay' in writable);
    this.readable = readable;
    this.writable = writable;
    this.inlet = inlet;
    readable.on('data', (chunk) => {
      this.lastWords?.feed();
      receiveChunk(inlet, chunk);
    });
    readable.on('error', (cause) => inlet.end(cause));
    for (const event of ['end', 'close']) readable.on(event, () => inlet.end());
    if (readable.destroyed || readable.readableEnded) inlet.end(readable.errored ?? undefined);
    if (!this.isDuplex) {
      writable.on('error', (cause) => this.writingFailed(cause));
      writable.on('close', () => this.writingFailed(undefined));
    }
    readable.resume();
  }

  start(receiver: Receiver): void {
    this.inlet.attach(receiver);
  }

  write(chunks: readonly Uint8Array[], done: () => void): void {
    const writable = this.writable;
    const last = chunks.length - 1;
    const written = (cause?: Error | null): void => (cause ? this.writingFailed(cause) : done());
    if (last > 0) writable.cork();
    for (let i = 0; i <= last; i++) {
      writable.write(this.copies ? copyChunk(chunks[i]) : chunks[i], i === last ? written : undefined);
    }
    if (last > 0) writable.uncork();
  }

  async close(): Promise<void> {
    const readable = this.readable;
    await new Promise((resolve) => {
      if (this.isStdio) this.writable.write(new Uint8Array(0), resolve);
      else this.writable.end(resolve as () => void);
    });
    // Closing a socket that has unread input resets it, which can cost the other end our last bytes.
    if (this.isDuplex && !readable.destroyed && !readable.readableEnded) {
      await new Promise((resolve) => readable.once('end', resolve).once('close', resolve));
    }
    this.release();
  }

  abort(): void {
    this.release();
    if (!this.isStdio) this.writable.destroy();
  }

  private get isDuplex(): boolean {
    return this.readable === (this.writable as unknown);
  }

  /** These stay open for the life of the process, as they do under `pipe`. */
  private get isStdio(): boolean {
    const { fd } = this.writable as { fd?: number };
    return fd === 1 || fd === 2;
  }

  private release(): void {
    this.released = true;
    this.lastWords?.stop();
    this.readable.destroy();
  }

  private writingFailed(cause: unknown): void {
    if (!this.released) this.lastWords ??= Watchdog.deadline(LAST_WORDS_MS, () => this.inlet.end(cause));
  }
}
