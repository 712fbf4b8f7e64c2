import { CablegramError } from '../../protocol/errors.ts';
import { decodeUtf8, encodeUtf8 } from '../../protocol/utf8.ts';
import { badOption } from '../../src/channel/options.ts';
import { copyChunks } from '../../src/channel/slabs.ts';
import { lengthOf } from '../internal/streams/chunks.ts';
import { CloseCode, piecesOf, WebSocketClosed, WebSocketTransport } from './transport.ts';

/** A WebSocket of a browser, of `ws`, of another runtime, or a wrapper around one. */
export interface WebSocketLike {
  /** As in a browser: 0 while connecting, and 1 when open. */
  readonly readyState: number;
  /** Where a client's socket is connected to. */
  readonly url?: string | null;
  /** If it is there, it is used for backpressure. */
  readonly bufferedAmount?: number;
  /** It is set, so that messages arrive as bytes. */
  binaryType: string;
  /** It is given memory of its own, which it may read at any time. */
  send(data: Uint8Array<ArrayBuffer>): void;
  /** As in a browser. */
  close(code?: number): void;
  /** As in a browser. */
  addEventListener(type: 'open' | 'message' | 'error' | 'close', listener: (event: unknown) => void): void;
}

/** What some sockets have besides. */
interface Socket extends WebSocketLike {
  send(data: Uint8Array | string, onSent?: () => void): void;
  readonly protocol?: string;
  readonly extensions?: string;
  pause?(): void;
  resume?(): void;
  close(code?: number, reason?: string): void;
  terminate?(): void;
  ping?(): void;
  on?(event: 'pong', listener: () => void): unknown;
}

export const CONNECTING = 0;
const OPEN = 1;
/** With this much waiting in the socket, a write is not done, so that the channel counts it and its sender waits. */
const MAX_BUFFERED_BYTES = 4 * 2 ** 20;
const DRAIN_POLL_MS = 10;
/** A page may close only with 1000 or a private code, so it says 4008 for 1008. */
const PRIVATE_CODE_OFFSET = 3000;
/** How long an abort waits for ws to compress the last messages, which say why the channel ends. */
const COMPRESS_WAIT_MS = 500;

export function checkWebSocket(socket: WebSocketLike, owner: string): void {
  if (typeof socket?.send === 'function' && typeof socket.addEventListener === 'function') return;
  throw badOption(`${owner}'s first argument`, 'a WebSocket');
}

/** The end that a socket of the `ws` package is, and `undefined` for any other socket. */
export function wsRole(socket: WebSocketLike): 'client' | 'server' | undefined {
  const { _isServer: isServer } = socket as { _isServer?: unknown };
  return isServer === true ? 'server' : isServer === false ? 'client' : undefined;
}

/** A WebSocket that someone else implements. It is given copies, since some read what they are to send only later. */
export class ForeignWebSocket extends WebSocketTransport {
  readonly copies = true;
  private readonly socket: Socket;
  private readonly isWs: boolean;
  private readonly unsent: (Uint8Array | string)[] = [];
  private readonly undone: (() => void)[] = [];
  private readonly closed: Promise<void>;
  /** Set while ws is compressing messages, which it does in the background. */
  private compressing: Promise<void> | undefined = undefined;

  constructor(given: WebSocketLike) {
    super();
    const socket = given as Socket;
    this.socket = socket;
    this.isWs = wsRole(socket) !== undefined;
    socket.binaryType = socket.terminate && socket.on ? 'nodebuffer' : 'arraybuffer';
    socket.addEventListener('open', () => this.send(this.unsent.splice(0)));
    socket.addEventListener('message', (event) => {
      const { data } = event as MessageEvent;
      this.part(bytesOf(data), typeof data === 'string', true);
    });
    // A browser's 'error' says nothing, and 'close' follows it.
    socket.addEventListener('error', (event) => {
      const { error } = event as ErrorEvent;
      if (error) this.end(socketError(error));
    });
    this.closed = new Promise((resolve) => {
      socket.addEventListener('close', (event) => {
        // The sockets that Bun 1.3 accepts give the code in place of an event.
        const { code, reason } = typeof event === 'number' ? { code: event, reason: '' } : (event as CloseEvent);
        this.end(new WebSocketClosed(code, reason ? String(reason) : ''));
        resolve();
      });
    });
    if (socket.ping) socket.on?.('pong', () => this.pong());
    if (socket.readyState > OPEN) this.end(new Error('the WebSocket is already closed'));
  }

  get protocol(): string | undefined {
    return this.socket.protocol || undefined;
  }

  write(chunks: readonly Uint8Array[], done: () => void): void {
    const joined = piecesOf(chunks).map((piece) => {
      const bytes = new Uint8Array(lengthOf(piece));
      copyChunks(piece, bytes, 0);
      return bytes;
    });
    this.send(joined, done);
  }

  sendMessages(messages: readonly Uint8Array[], isText: boolean, done: () => void): void {
    const copies = messages.map((bytes) => (isText ? decodeUtf8(bytes) : new Uint8Array(bytes)));
    this.send(copies, done);
  }

  close(code = CloseCode.Normal, reason?: string): Promise<void> {
    try {
      this.socket.close(code, reason);
    } catch (error) {
      if (code === CloseCode.Normal) throw error;
      this.socket.close(code + PRIVATE_CODE_OFFSET, reason);
    }
    return this.closed;
  }

  abort(): void {
    const { socket, compressing } = this;
    if (compressing) {
      const timer = setTimeout(() => socket.terminate?.(), COMPRESS_WAIT_MS);
      compressing.then(() => {
        clearTimeout(timer);
        socket.terminate?.();
      });
    } else if (socket.terminate) socket.terminate();
    else socket.close();
  }

  ping(): boolean {
    const { socket } = this;
    if (!socket.ping || !socket.on || socket.readyState !== OPEN) return false;
    socket.ping();
    return true;
  }

  setPaused(isPaused: boolean): void {
    if (!this.isWs) return;
    if (isPaused) this.socket.pause?.();
    else this.socket.resume?.();
  }

  private send(messages: readonly (Uint8Array | string)[], done?: () => void): void {
    const { socket } = this;
    if (socket.readyState > OPEN) return;
    for (const message of messages) {
      if (socket.readyState === CONNECTING) this.unsent.push(message);
      else if (this.isWs && socket.extensions) this.sendCompressed(message);
      else socket.send(message);
    }
    if (done && this.undone.push(done) === 1) this.awaitDrain();
  }

  private sendCompressed(message: Uint8Array | string): void {
    const sent = new Promise<void>((resolve) =>
      this.socket.send(message, () => {
        if (this.compressing === sent) this.compressing = undefined;
        resolve();
      }),
    );
    this.compressing = sent;
  }

  /** No event says that a socket has sent. */
  private awaitDrain(): void {
    const { readyState, bufferedAmount = 0 } = this.socket;
    if (readyState > OPEN) return;
    if (bufferedAmount > MAX_BUFFERED_BYTES) setTimeout(() => this.awaitDrain(), DRAIN_POLL_MS);
    else for (const done of this.undone.splice(0)) done();
  }
}

function bytesOf(data: string | ArrayBuffer | ArrayBufferView): Uint8Array {
  if (typeof data === 'string') return encodeUtf8(data);
  return ArrayBuffer.isView(data)
    ? new Uint8Array(data.buffer, data.byteOffset, data.byteLength)
    : new Uint8Array(data);
}

function socketError(cause: Error & { code?: unknown }): Error {
  if (!String(cause.code).startsWith('WS_ERR_')) return cause;
  const code = cause.code === 'WS_ERR_UNSUPPORTED_MESSAGE_LENGTH' ? 'LIMIT' : 'MALFORMED';
  return new CablegramError(code, `The other end sent a bad WebSocket message: ${cause.message}`, { cause });
}
