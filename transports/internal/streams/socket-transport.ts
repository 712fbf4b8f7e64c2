import type { OnReadOpts, Socket } from 'node:net';
import { Inlet } from '../../../src/channel/inlet.ts';
import { copyChunks, releaseSlab, takeSlab } from '../../../src/channel/slabs.ts';
import { lengthOf, sliceChunks } from './chunks.ts';
import { isBareSocket, writeNow } from './node-internals.ts';
import { NodeStreamTransport } from './node-stream.ts';

const READ_BYTES = 64 * 1024;
/** A larger write would fill the socket, and so need the stream anyway. */
const DIRECT_BYTES = 128 * 1024;
/** About what can be copied while the other end empties a full socket. */
const COPY_STEP_BYTES = 256 * 1024;

/** A transport over a socket that nobody else uses. */
export class SocketTransport extends NodeStreamTransport {
  /** Unset where the bytes must pass through the stream, as under TLS. */
  private readonly plain: Socket | undefined;

  constructor(socket: Socket, inlet?: Inlet) {
    super(socket, socket, inlet);
    this.plain = isBareSocket(socket) ? socket : undefined;
  }

  override write(chunks: readonly Uint8Array[], done: () => void): void {
    const length = lengthOf(chunks);
    const written = length <= DIRECT_BYTES ? this.writeNow(chunks) : 0;
    if (written === length) done();
    else super.write(written === 0 ? chunks : sliceChunks(chunks, written, length), done);
  }

  /** The front leaves straight from the sender's memory while the back is being copied, until the two meet. */
  writeCopy(chunks: readonly Uint8Array[], done: () => void): void {
    const length = lengthOf(chunks);
    let front = this.writeNow(chunks);
    if (front === length) {
      done();
      return;
    }
    const slab = takeSlab(length);
    for (let back = length, step = COPY_STEP_BYTES; front < back; ) {
      const start = Math.max(front, back - step);
      copyChunks(sliceChunks(chunks, start, back), slab.bytes, start);
      back = start;
      const written = front < back ? this.writeNow(sliceChunks(chunks, front, back)) : 0;
      if (written === 0) step *= 2;
      front += written;
    }
    super.write([slab.bytes.subarray(front, length)], () => {
      releaseSlab(slab);
      done();
    });
  }

  /** Returns how many bytes the system took. */
  private writeNow(chunks: readonly Uint8Array[]): number {
    return this.plain ? writeNow(this.plain, chunks) : 0;
  }
}

/**
 * A transport over a socket that reads large arrays straight into their final memory. `open` must give `onread` to the
 * socket's constructor; where that is ignored, the transport works from 'data' events.
 */
export function directSocket(
  open: (onread: OnReadOpts) => Socket,
  inlet = new Inlet(),
): { socket: Socket; transport: SocketTransport } {
  const scratch = new Uint8Array(Buffer.allocUnsafeSlow(READ_BYTES).buffer);
  const socket = open({
    buffer: () => inlet.space() ?? scratch,
    callback: (count, buffer) => {
      inlet.data(buffer.subarray(0, count));
      return true;
    },
  });
  return { socket, transport: new SocketTransport(socket, inlet) };
}
