import { CablegramError, quote } from '../../protocol/errors.ts';
import type { Receiver, Transport } from '../../src/channel/transport.ts';
import { copyChunk } from '../internal/streams/chunks.ts';
import { Relay } from '../internal/streams/relay.ts';

/** A browser's `WebSocket`, or one from the `ws` package. */
export interface WebSocketLike {
  readonly readyState: number;
  readonly url?: string;
  binaryType: string;
  send(data: Uint8Array<ArrayBuffer>): void;
  close(code?: number): void;
  addEventListener(type: 'open' | 'message' | 'error' | 'close', listener: (event: unknown) => void): void;
}

/** What `ws` has besides. */
interface NodeWebSocket extends WebSocketLike {
  send(data: Uint8Array, options?: { compress: boolean }, done?: (error?: Error | null) => void): void;
  terminate(): void;
}

const CONNECTING = 0;
const OPEN = 1;
const NORMAL_CLOSURE = 1000;
/** No WebSocket message may be larger. */
export const MAX_PIECE_BYTES = 2 ** 20;
/** A WebSocket shows nothing of a message until it has all of it, so large chunks go in pieces. */
const PIECE_BYTES = 256 * 1024;
const UNCOMPRESSED = { compress: false };

/** Carries the byte stream in binary WebSocket messages, whose borders mean nothing. */
export class WebSocketTransport implements Transport {
  readonly copies: boolean;
  private readonly socket: WebSocketLike;
  private readonly node: NodeWebSocket | undefined;
  private readonly relay = new Relay();
  private readonly heldWrites: [readonly Uint8Array[], () => void][] = [];
  private readonly closed: Promise<void>;

  constructor(socket: WebSocketLike) {
    const relay = this.relay;
    this.socket = socket;
    this.node = 'terminate' in socket && 'on' in socket ? (socket as NodeWebSocket) : undefined;
    this.copies = !this.node;
    socket.binaryType = this.node ? 'nodebuffer' : 'arraybuffer';
    socket.addEventListener('open', () => {
      for (const [chunks, done] of this.heldWrites.splice(0)) this.write(chunks, done);
    });
    socket.addEventListener('message', (event) => relay.data(bytesOf((event as MessageEvent).data)));
    // A browser's 'error' says nothing, and 'close' follows it.
    socket.addEventListener('error', (event) => {
      const { error } = event as ErrorEvent;
      if (error) relay.end(socketError(error));
    });
    this.closed = new Promise((resolve) => {
      socket.addEventListener('close', (event) => {
        const { code, reason } = event as CloseEvent;
        relay.end(new Error(`the WebSocket closed with code ${code}${reason ? ` and reason ${quote(reason)}` : ''}`));
        resolve();
      });
    });
    if (socket.readyState > OPEN) relay.end(new Error('the WebSocket is already closed'));
  }

  start(receiver: Receiver): void {
    this.relay.attach(receiver);
  }

  /** Makes the bytes of an unfinished WebSocket message count as signs of life. */
  watch(stream: { on(event: 'data', listener: () => void): unknown }): void {
    const nothing = new Uint8Array(0);
    stream.on('data', () => this.relay.data(nothing));
  }

  write(chunks: readonly Uint8Array[], done: () => void): void {
    const { readyState } = this.socket;
    if (readyState === CONNECTING) this.heldWrites.push([chunks.map(copyChunk), done]);
    if (readyState !== OPEN) return;
    for (const [index, chunk] of chunks.entries()) {
      for (let at = 0; at < chunk.length; at += PIECE_BYTES) {
        const isLast = index === chunks.length - 1 && at + PIECE_BYTES >= chunk.length;
        this.send(chunk.length > PIECE_BYTES ? chunk.subarray(at, at + PIECE_BYTES) : chunk, isLast ? done : undefined);
      }
    }
  }

  close(): Promise<void> {
    this.socket.close(NORMAL_CLOSURE);
    return this.closed;
  }

  abort(): void {
    if (this.node) this.node.terminate();
    else this.socket.close();
  }

  private send(piece: Uint8Array, done: (() => void) | undefined): void {
    if (this.node) {
      this.node.send(piece, UNCOMPRESSED, done);
    } else {
      // A browser copies at once and never says when it has sent. Credit is what bounds its buffer.
      this.socket.send(piece.buffer instanceof ArrayBuffer ? (piece as Uint8Array<ArrayBuffer>) : copyChunk(piece));
      done?.();
    }
  }
}

/** Text is passed on too: the channel's error then quotes it. */
function bytesOf(data: string | ArrayBuffer | Uint8Array): Uint8Array {
  if (typeof data === 'string') return new TextEncoder().encode(data);
  return ArrayBuffer.isView(data) ? new Uint8Array(data.buffer, data.byteOffset, data.length) : new Uint8Array(data);
}

function socketError(cause: Error & { code?: string }): Error {
  if (!cause.code?.startsWith('WS_ERR_')) return cause;
  const code = cause.code === 'WS_ERR_UNSUPPORTED_MESSAGE_LENGTH' ? 'LIMIT' : 'MALFORMED';
  return new CablegramError(code, `The other end sent a bad WebSocket message: ${cause.message}`, { cause });
}
