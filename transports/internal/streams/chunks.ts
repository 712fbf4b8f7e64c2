import { CablegramError } from '../../../protocol/errors.ts';
import type { Receiver } from '../../../src/channel/transport.ts';

/** A copy that fills an `ArrayBuffer` of its own. */
export const copyChunk = (chunk: Uint8Array): Uint8Array<ArrayBuffer> => new Uint8Array(chunk);

export function lengthOf(chunks: readonly Uint8Array[]): number {
  let length = 0;
  for (const chunk of chunks) length += chunk.length;
  return length;
}

/** Views on the bytes from `start` to `end` of the chunks, taken as one. */
export function sliceChunks(chunks: readonly Uint8Array[], start: number, end: number): Uint8Array[] {
  const views: Uint8Array[] = [];
  let at = 0;
  for (const chunk of chunks) {
    if (at < end && at + chunk.length > start) views.push(chunk.subarray(Math.max(0, start - at), end - at));
    at += chunk.length;
  }
  return views;
}

/** Passes on a chunk from a stream that the user supplied, which may turn out not to be a stream of bytes. */
export function receiveChunk(receiver: Receiver, chunk: unknown): void {
  if (ArrayBuffer.isView(chunk)) {
    receiver.data(new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.byteLength));
  } else {
    const advice = 'a channel needs bytes, so do not give the stream an encoding';
    receiver.end(
      new CablegramError('BAD_OPTION', `The readable stream gave a chunk of type ${typeof chunk}; ${advice}`),
    );
  }
}
