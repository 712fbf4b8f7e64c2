import { CablegramError, reasonOf } from '../../protocol/errors.ts';
import type { Receiver, ThreadLink, Transport } from '../../src/channel/transport.ts';
import { copyChunk } from '../internal/streams/chunks.ts';

/** A `MessagePort` or a `Worker`, in Node or a browser, or a web worker's `self`. */
export interface Port {
  /** Posts a message to the other side, and moves the buffers in `transfer` there. */
  postMessage(message: unknown, transfer: ArrayBuffer[]): void;
}

type Listener = (value: never) => void;

/** What some ports have besides. Node's are emitters; a browser's are event targets. */
interface AnyPort extends Port {
  on?(event: string, listener: Listener): void;
  off?(event: string, listener: Listener): void;
  addEventListener?(event: string, listener: Listener): void;
  removeEventListener?(event: string, listener: Listener): void;
  start?(): void;
  close?(): void;
  terminate?(): unknown;
  /** -1 in a Node worker that has stopped. */
  threadId?: number;
}

/** Smaller chunks are left for `postMessage` to copy, which costs less than a transfer. */
const TRANSFER_BYTES = 16 * 1024;

/** What a post that is an array begins with: more of the stream follows, or a message's number and its shared memory. */
const CHUNKS = 'cablegram';
const ATTACHMENTS = 'cablegram shared';

const isBytes = (data: unknown): data is Uint8Array =>
  ArrayBuffer.isView(data) && (data as Uint8Array)[Symbol.toStringTag] === 'Uint8Array';

/** Carries the stream in posts, as protocol/channel.md says, and passes over any other post. */
export class PortTransport implements Transport, ThreadLink {
  readonly copies = true;
  private readonly port: AnyPort;
  private readonly removers: (() => void)[] = [];
  private isAgreed = false;
  /** Blocks that nobody else can reach, and so need no copy. */
  private readonly owned = new WeakSet<Uint8Array>();
  private attached: Map<unknown, readonly unknown[]> | undefined;

  constructor(port: Port) {
    this.port = port;
  }

  start(receiver: Receiver): void {
    const port = this.port;
    const take = (data: unknown): void => {
      if (isBytes(data)) {
        receiver.data(data, true);
      } else if (Array.isArray(data) && data[0] === CHUNKS) {
        for (const chunk of data) if (isBytes(chunk)) receiver.data(chunk, true);
      } else if (Array.isArray(data) && data[0] === ATTACHMENTS) {
        this.attached ??= new Map();
        this.attached.set(data[1], data.slice(2));
      }
    };
    this.listen('message', port.on ? take : (event: MessageEvent) => take(event.data));
    this.listen('close', () => receiver.end());
    if (port.terminate && port.on) {
      // A Node worker's last messages come after 'error' and before 'exit'.
      let cause: unknown;
      this.listen('error', (error: unknown) => {
        cause = error;
      });
      this.listen('exit', (exitCode: number) => {
        const why = cause === undefined ? '' : `: ${reasonOf(cause)}`;
        const message = `The worker exited with code ${exitCode}${why}`;
        receiver.end(new CablegramError('CLOSED', message, { cause: cause ?? { exitCode } }));
      });
      if (port.threadId === -1) receiver.end(new CablegramError('CLOSED', 'The worker has already exited'));
    } else if (port.terminate) {
      this.listen('error', (event: ErrorEvent) => receiver.end(new Error(event.message ?? 'the worker did not load')));
    }
    port.start?.();
  }

  write(chunks: readonly Uint8Array[], done: () => void): void {
    const own = chunks.map((chunk) => (this.owned.has(chunk) ? (chunk as Uint8Array<ArrayBuffer>) : copyChunk(chunk)));
    const transfers = (posted: typeof own): ArrayBuffer[] =>
      posted.filter(({ length }) => length >= TRANSFER_BYTES).map(({ buffer }) => buffer);
    if (this.isAgreed && own.length > 1) this.port.postMessage([CHUNKS, ...own], transfers(own));
    else for (const chunk of own) this.port.postMessage(chunk, transfers([chunk]));
    done();
  }

  agree(): void {
    this.isAgreed = true;
  }

  own(blocks: readonly Uint8Array[]): readonly Uint8Array[] {
    // Copies come first, because they may be of a buffer that is to be moved.
    const movable = new Set<ArrayBufferLike>();
    const copies = blocks.map((block) => {
      if (!isWholeBuffer(block) || movable.has(block.buffer)) return copyChunk(block);
      movable.add(block.buffer);
      return undefined;
    });
    const own = blocks.map((block, i) => copies[i] ?? move(block));
    for (const block of own) this.owned.add(block);
    return own;
  }

  attach(sequence: number, attachments: readonly unknown[]): void {
    this.port.postMessage([ATTACHMENTS, sequence, ...attachments], []);
  }

  takeAttached(sequence: number): readonly unknown[] | undefined {
    const attachments = this.attached?.get(sequence);
    if (attachments) this.attached?.delete(sequence);
    return attachments;
  }

  close(): void {
    for (const remove of this.removers.splice(0)) remove();
    // Only a MessagePort is closed. A web worker's `self` has `close` too, but that would end the worker.
    if (this.port.start) this.port.close?.();
  }

  abort(): void {
    this.close();
  }

  private listen(event: string, listener: Listener): void {
    const port = this.port;
    const [add, remove] = port.on ? [port.on, port.off] : [port.addEventListener, port.removeEventListener];
    add?.call(port, event, listener);
    this.removers.push(() => remove?.call(port, event, listener));
  }
}

/** A pooled `Buffer` is always a part of its pool. */
function isWholeBuffer({ buffer, length }: Uint8Array): boolean {
  const isFixed = buffer[Symbol.toStringTag] === 'ArrayBuffer' && !(buffer as { resizable?: boolean }).resizable;
  return isFixed && length === buffer.byteLength;
}

function move(block: Uint8Array): Uint8Array {
  const buffer = block.buffer as ArrayBuffer;
  try {
    return new Uint8Array(structuredClone(buffer, { transfer: [buffer] }));
  } catch {
    // It cannot be moved, as the memory of WebAssembly cannot.
    return copyChunk(block);
  }
}
