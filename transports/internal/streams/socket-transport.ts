import type { OnReadOpts, Socket } from 'node:net';
import { releaseSlab, takeSlab } from '../../../src/channel/buffer-pool.ts';
import { copyChunks, lengthOf, sliceChunks } from './chunks.ts';
import { NodeStreamTransport } from './node-stream.ts';
import { Relay } from './relay.ts';

const READ_BYTES = 64 * 1024;
/** A larger write would fill the socket, and so need the stream anyway. */
const DIRECT_BYTES = 128 * 1024;
/** About what can be copied while the other end empties a full socket. */
const COPY_STEP_BYTES = 256 * 1024;

/** The build puts this file into the chunk that pages load too, and they have no `process`. */
const versions = globalThis.process?.versions;

/** Other runtimes imitate Node's sockets, but not what is inside them. */
export const IS_NODE = versions !== undefined && !versions.bun && !versions.deno;

/** Not imported, because that loads all of `fs/promises`, which costs a new process milliseconds. */
let fs: typeof import('node:fs') | undefined;

/** A transport over a socket that nobody else uses. */
export class SocketTransport extends NodeStreamTransport {
  /** Unset where the bytes must pass through the stream, as under TLS. */
  private readonly plain: (Socket & { _handle?: { fd?: number } | null }) | undefined;

  constructor(socket: Socket, relay?: Relay) {
    super(socket, socket, relay);
    // On Windows a write to a full pipe's descriptor throws and is made all the same, so it would be made twice.
    this.plain = IS_NODE && process.platform !== 'win32' && !('encrypted' in socket) ? socket : undefined;
  }

  /** Writing to the descriptor of an idle socket, rather than to its stream, saves a fifth of a round trip. */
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
    const socket = this.plain;
    if (socket === undefined || socket.writableLength > 0) return 0;
    // A socket that has closed has no handle.
    const fd = socket._handle?.fd ?? -1;
    if (fd < 0) return 0;
    try {
      fs ??= process.getBuiltinModule('node:fs');
      return chunks.length === 1 ? fs.writeSync(fd, chunks[0], 0, chunks[0].length) : fs.writevSync(fd, chunks);
    } catch {
      // The socket is full, or has an error that its stream will meet too, and report.
      return 0;
    }
  }
}

/**
 * A transport over a socket that reads large arrays straight into their final memory. `open` must give `onread` to the
 * socket's constructor; where that is ignored, the transport works from 'data' events.
 */
export function directSocket(
  open: (onread: OnReadOpts) => Socket,
  relay = new Relay(),
): { socket: Socket; transport: SocketTransport } {
  const scratch = new Uint8Array(Buffer.allocUnsafeSlow(READ_BYTES).buffer);
  const socket = open({
    buffer: () => relay.space() ?? scratch,
    callback: (count, buffer) => {
      relay.data(buffer.subarray(0, count));
      return true;
    },
  });
  return { socket, transport: new SocketTransport(socket, relay) };
}
