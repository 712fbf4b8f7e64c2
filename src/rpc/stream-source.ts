// What can be sent as a stream: an async iterable, which a Node stream is, or a web stream, which in Safari is not.
import { ignore } from '../channel/promises.ts';

export type Stream = AsyncIterable<unknown> | ReadableStream<unknown>;

/** An iterator whose `stop` ends its source even while a `next` is pending, as far as the source allows. */
export interface StreamSource {
  next(): Promise<IteratorResult<unknown>> | Promise<ReadableStreamReadResult<unknown>>;
  stop(): Promise<unknown>;
}

export const isWebStream = (value: object): value is ReadableStream<unknown> =>
  (value as { [Symbol.toStringTag]?: string })[Symbol.toStringTag] === 'ReadableStream';

export const isStream = (value: unknown): value is Stream =>
  typeof value === 'object' &&
  value !== null &&
  (typeof (value as AsyncIterable<0>)[Symbol.asyncIterator] === 'function' ||
    (typeof (value as ReadableStream).getReader === 'function' && isWebStream(value)));

/** A Node stream that fails while nobody reads it, as for a missing file, would throw. A later reader still gets the error. */
export function muffle(stream: Stream): void {
  if ('readableFlowing' in stream) (stream as { on?(event: string, listener: unknown): void }).on?.('error', ignore);
}

export function openSource(stream: Stream): StreamSource {
  if (isWebStream(stream)) {
    const reader = stream.getReader();
    return { next: () => reader.read(), stop: () => reader.cancel().catch(ignore) };
  }
  muffle(stream);
  const iterator = stream[Symbol.asyncIterator]();
  const stop = async (): Promise<void> => {
    // A Node stream's iterator destroys it on `return`, but not before its first chunk or while it waits for one.
    if ('readableFlowing' in stream) (stream as { destroy?(): void }).destroy?.();
    await iterator.return?.();
  };
  return { next: () => iterator.next(), stop: () => stop().catch(ignore) };
}

/** Whether the stream's chunks of bytes may be cut. Their sizes are then the platform's choice, and mean nothing. */
export const hasLooseChunks = (stream: Stream): boolean =>
  isWebStream(stream) || (stream as { readableObjectMode?: boolean }).readableObjectMode === false;

/** Frees a stream that nobody will read. */
export function discard(stream: Stream): void {
  try {
    openSource(stream).stop();
  } catch {
    // Someone else is reading it.
  }
}
