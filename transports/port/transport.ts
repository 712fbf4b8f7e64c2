import { readNarrow, writeNarrow } from '../../protocol/characters.ts';
import { CablegramError, reasonOf } from '../../protocol/errors.ts';
import { releaseSlab, takeSlab } from '../../src/channel/slabs.ts';
import type { Receiver, ThreadTransport, Transport } from '../../src/channel/transport.ts';
import type { Exporter } from '../../src/values/exports.ts';
import { copyChunk } from '../internal/streams/chunks.ts';
import { Handle, HandleExporter } from './handles.ts';
import { PortOpening, startOfStream } from './opening.ts';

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
/** Those go as strings, in a third of a typed array's time. Without `Buffer`, only a short string is quick to make. */
const TEXT_BYTES_WITHOUT_BUFFER = 256;
const NO_BUFFERS: ArrayBuffer[] = [];
/** What a post that is a string of the stream's bytes begins with. */
const TEXT = '\x00\xc1L';

/** What a post that is an array begins with: more of the stream follows, or a message's number and its attachments. */
const CHUNKS = 'cablegram';
const ATTACHMENTS = 'cablegram shared';

const isBytes = (data: unknown): data is Uint8Array =>
  ArrayBuffer.isView(data) && (data as Uint8Array)[Symbol.toStringTag] === 'Uint8Array';

/** Carries the stream in posts, as protocol/channel.md says, and passes over any other post. */
export class PortTransport implements Transport, ThreadTransport {
  readonly copies = true;
  private readonly port: AnyPort;
  private readonly removers: (() => void)[] = [];
  /** Set until the other end is heard. */
  private opening: PortOpening | undefined = new PortOpening();
  private isAgreed = false;
  private readonly textBytes = globalThis.Buffer ? TRANSFER_BYTES : TEXT_BYTES_WITHOUT_BUFFER;
  /** Blocks that nobody else can reach, and so need no copy. */
  private readonly owned = new WeakSet<Uint8Array>();
  private attached: Map<unknown, readonly unknown[]> | undefined;

  constructor(port: Port) {
    this.port = port;
  }

  start(receiver: Receiver): void {
    const port = this.port;
    const take = (data: unknown): void => {
      if (this.opening) {
        const start = isBytes(data) && startOfStream(data);
        if (!start) return;
        port.postMessage(this.opening.repeat(), NO_BUFFERS);
        this.opening = undefined;
        receiver.data(start, true);
      } else if (typeof data === 'string') {
        if (data.startsWith(TEXT)) receiveText(receiver, data, TEXT.length);
      } else if (isBytes(data)) {
        if (data.length > 0) receiver.data(data, true);
      } else if (Array.isArray(data) && data[0] === CHUNKS) {
        for (let i = 1; i < data.length; i++) {
          if (typeof data[i] === 'string') receiveText(receiver, data[i], 0);
          else receiver.data(new Uint8Array(data[i]), true);
        }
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
    if (this.opening) {
      this.port.postMessage(this.opening.keep(chunks), NO_BUFFERS);
    } else if (!this.isAgreed) {
      for (const chunk of chunks) {
        const own = this.ownCopy(chunk);
        this.port.postMessage(own, own.length >= TRANSFER_BYTES ? [own.buffer] : NO_BUFFERS);
      }
    } else if (chunks.length === 1 && chunks[0].length < this.textBytes) {
      this.port.postMessage(TEXT + textOf(chunks[0]), NO_BUFFERS);
    } else {
      this.postChunks(chunks);
    }
    done();
  }

  agree(): void {
    this.isAgreed = true;
  }

  own(blocks: readonly Uint8Array[], leavesAtOnce: boolean): readonly Uint8Array[] {
    // Copies come first, because they may be of a buffer that is to be moved.
    const movable = new Set<ArrayBufferLike>();
    const copies = blocks.map((block) => {
      if (!isWholeBuffer(block) || movable.has(block.buffer)) return copyChunk(block);
      movable.add(block.buffer);
      return undefined;
    });
    const movesNow = !leavesAtOnce || !this.isAgreed;
    const own = blocks.map(
      (block, i) => copies[i] ?? (movesNow ? new Uint8Array(move(block.buffer as ArrayBuffer)) : block),
    );
    for (const block of own) this.owned.add(block);
    return own;
  }

  exporter(transfer: boolean, next: Exporter | undefined): Exporter {
    return new HandleExporter(transfer, next);
  }

  attach(key: number | string, attachments: readonly unknown[]): void {
    const values = attachments.map((each) => (each instanceof Handle ? each.value : each));
    const moved = new Set(attachments.flatMap((each) => (each instanceof Handle ? [each.movable] : [])));
    this.port.postMessage([ATTACHMENTS, key, ...values], [...moved] as ArrayBuffer[]);
  }

  takeAttached(key: number | string): readonly unknown[] | undefined {
    const attachments = this.attached?.get(key);
    if (attachments) this.attached?.delete(key);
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

  private ownCopy(chunk: Uint8Array): Uint8Array<ArrayBuffer> {
    return this.owned.delete(chunk) ? (chunk as Uint8Array<ArrayBuffer>) : copyChunk(chunk);
  }

  private postChunks(chunks: readonly Uint8Array[]): void {
    const parts = chunks.map((chunk) => (chunk.length < this.textBytes ? textOf(chunk) : this.ownCopy(chunk).buffer));
    try {
      this.postParts(parts);
    } catch {
      // One of the sender's buffers cannot be moved.
      this.postParts(parts.map((part) => (typeof part === 'string' ? part : move(part))));
    }
  }

  private postParts(parts: readonly (string | ArrayBuffer)[]): void {
    const transfer = parts.filter(
      (part): part is ArrayBuffer => typeof part !== 'string' && part.byteLength >= TRANSFER_BYTES,
    );
    this.port.postMessage([CHUNKS, ...parts], transfer);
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

function move(buffer: ArrayBuffer): ArrayBuffer {
  try {
    return structuredClone(buffer, { transfer: [buffer] });
  } catch {
    // It cannot be moved, as the memory of WebAssembly cannot.
    return buffer.slice(0);
  }
}

const textOf = (chunk: Uint8Array): string => readNarrow(chunk, 0, chunk.length);

function receiveText(receiver: Receiver, text: string, start: number): void {
  const slab = takeSlab(text.length);
  writeNarrow(slab.bytes, 0, text);
  receiver.data(slab.bytes.subarray(start, text.length));
  releaseSlab(slab);
}
