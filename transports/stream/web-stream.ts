import type { CablegramError } from '../../protocol/errors.ts';
import { ignore } from '../../src/channel/promises.ts';
import type { Receiver, Transport } from '../../src/channel/transport.ts';
import { copyChunk, receiveChunk } from '../internal/streams/chunks.ts';

/** The part of a web `ReadableStream` that a channel uses. Node's and the DOM's types for it differ. */
export interface WebReadable {
  readonly locked: boolean;
  getReader(): { read(): Promise<{ done: boolean; value?: unknown }>; cancel(reason?: unknown): Promise<void> };
}

export interface WebWritable {
  readonly locked: boolean;
  getWriter(): {
    write(chunk: Uint8Array<ArrayBuffer>): Promise<void>;
    close(): Promise<void>;
    abort(reason?: unknown): Promise<void>;
  };
}

export class WebStreamTransport implements Transport {
  /** A `TransformStream` hands the very chunk that it was given to its reader. */
  readonly copies = true;
  private readonly reader: ReturnType<WebReadable['getReader']>;
  private readonly writer: ReturnType<WebWritable['getWriter']>;
  private writingFailed: (cause: unknown) => void = ignore;

  constructor(readable: WebReadable, writable: WebWritable) {
    this.reader = readable.getReader();
    this.writer = writable.getWriter();
  }

  start(receiver: Receiver): void {
    // A turn later, so that what the other end sent before it left is read first.
    this.writingFailed = (cause) => setTimeout(() => receiver.end(cause));
    this.read(receiver).then(
      () => receiver.end(),
      (cause) => receiver.end(cause),
    );
  }

  write(chunks: readonly Uint8Array[], done: () => void): void {
    Promise.all(chunks.map((chunk) => this.writer.write(copyChunk(chunk)))).then(done, this.writingFailed);
  }

  async close(): Promise<void> {
    await this.writer.close();
    await this.reader.cancel();
  }

  abort(reason: CablegramError): void {
    // Not the reason itself: in one process it would reach the other end as if it were that end's own failure.
    const cause = new Error(`The channel was aborted (${reason.code})`);
    this.writer.abort(cause).catch(ignore);
    this.reader.cancel(cause).catch(ignore);
  }

  private async read(receiver: Receiver): Promise<void> {
    for (let next = await this.reader.read(); !next.done; next = await this.reader.read()) {
      receiveChunk(receiver, next.value);
    }
  }
}
