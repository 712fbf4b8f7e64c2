import { isUtf8 } from 'node:buffer';
import { randomFillSync } from 'node:crypto';
import type { Socket } from 'node:net';
import { decodeValidUtf8, encodeUtf8 } from '../../protocol/utf8.ts';
import { ignore } from '../../src/channel/promises.ts';
import { copyChunks, releaseSlab, takeSlab } from '../../src/channel/slabs.ts';
import { copyChunk, lengthOf } from '../internal/streams/chunks.ts';
import { isBareSocket, readInto, writeNow } from '../internal/streams/node-internals.ts';
import { applyMask, brokenWebSocket, FrameParser, MAX_FRAME_HEADER_BYTES, Opcode, writeFrameHeader } from './frames.ts';
import { CloseCode, isCloseCode, PIECE_BYTES, piecesOf, WebSocketClosed, WebSocketTransport } from './transport.ts';

/** A server copies a payload of up to this size behind its header, which is quicker than writing the two apart. */
const JOIN_BYTES = 8 * 1024;
const READ_BYTES = 256 * 1024;
const MASKS_AT_ONCE = 1024;

/** What all sockets share, since each needs it only while it reads or writes. */
class Scratch {
  readonly bytes = new Uint8Array(MAX_FRAME_HEADER_BYTES + 64 * 1024);
  readonly chunks = [this.bytes];
  readonly input = new Uint8Array(READ_BYTES);
  private readonly masks = new Int32Array(MASKS_AT_ONCE);
  private masksLeft = 0;

  nextMask(): number {
    if (this.masksLeft === 0) this.masksLeft = randomFillSync(this.masks).length;
    return this.masks[--this.masksLeft];
  }
}

let shared: Scratch | undefined;

/** A WebSocket over a Node socket whose upgrade is done. */
export class NodeWebSocket extends WebSocketTransport {
  /** A client masks a copy. */
  readonly copies: boolean;
  readonly protocol: string | undefined;
  private readonly socket: Socket;
  private readonly isClient: boolean;
  /** False where the bytes must pass through the stream, as under TLS. */
  private readonly isDirect: boolean;
  private readonly scratch: Scratch;
  /** None once nothing more is to be read. */
  private parser: FrameParser | undefined;
  private closeSent = false;
  /** While a pong is on its way out, only the latest ping waits, so a peer that never reads cannot make them pile up. */
  private pongs: Uint8Array[] | undefined = undefined;
  /** Checks a text message that comes in parts, whose borders may lie within a character. */
  private text: InstanceType<typeof TextDecoder> | undefined = undefined;

  /** `head` is what came after the HTTP headers. */
  constructor(socket: Socket, head: Uint8Array, isClient: boolean, protocol?: string) {
    super();
    this.protocol = protocol;
    shared ??= new Scratch();
    this.scratch = shared;
    this.socket = socket;
    this.copies = this.isClient = isClient;
    this.isDirect = isBareSocket(socket);
    this.parser = new FrameParser(this, !isClient);
    socket.setTimeout?.(0);
    socket.setNoDelay?.(true);
    if (head.length > 0) socket.unshift(head);
    const ended = this.ended.bind(this);
    socket.on('data', this.read.bind(this)).on('error', ended).on('end', ended).on('close', ended).resume();
    if (socket.destroyed || socket.readableEnded) this.ended();
    else if (this.isDirect) readInto(socket, shared.input, this.readShared.bind(this));
  }

  write(chunks: readonly Uint8Array[], done: () => void): void {
    const length = lengthOf(chunks);
    if (length <= PIECE_BYTES) this.sendFrame(Opcode.Binary, chunks, length, done);
    else this.sendFrames(Opcode.Binary, piecesOf(chunks), done);
  }

  sendMessages(messages: readonly Uint8Array[], isText: boolean, done: () => void): void {
    const opcode = isText ? Opcode.Text : Opcode.Binary;
    const payloads = messages.map((message) => [message]);
    if (messages.length === 1) this.sendFrame(opcode, messages, messages[0].length, done);
    else this.sendFrames(opcode, payloads, done);
  }

  close(code = CloseCode.Normal, reason = ''): Promise<void> {
    const { socket } = this;
    this.sendClose(code, reason);
    return new Promise((resolve) => (socket.destroyed ? resolve() : socket.once('close', () => resolve())));
  }

  abort(): void {
    this.parser = undefined;
    this.socket.destroy();
  }

  ping(): boolean {
    this.sendFrame(Opcode.Ping, [], 0, ignore);
    return true;
  }

  setPaused(isPaused: boolean): void {
    if (isPaused) this.socket.pause();
    else this.socket.resume();
  }

  /** For the parser. */
  payload(bytes: Uint8Array, isText: boolean, isLast: boolean): void {
    if (isText && !this.isValidText(bytes, isLast)) this.refuseText('a text message');
    this.part(bytes, isText, isLast);
  }

  /** For the parser. */
  control(opcode: Opcode, body: Uint8Array): void {
    if (opcode === Opcode.Close) {
      this.takeClose(body);
      return;
    }
    this.pong();
    if (opcode !== Opcode.Ping) return;
    if (this.pongs) this.pongs[0] = body.slice();
    else this.sendPong(body.slice());
  }

  private isValidText(bytes: Uint8Array, isLast: boolean): boolean {
    if (isLast && !this.text) return isUtf8(bytes);
    const text = this.text ?? new TextDecoder('utf-8', { fatal: true });
    this.text = isLast ? undefined : text;
    try {
      text.decode(bytes, { stream: !isLast });
      return true;
    } catch {
      return false;
    }
  }

  private refuseText(what: string): never {
    this.sendClose(CloseCode.BadData, '');
    throw brokenWebSocket(`${what} is not UTF-8`);
  }

  private readShared(count: number, buffer: Uint8Array): boolean {
    this.read(buffer, count);
    return !this.socket.isPaused();
  }

  private read(chunk: Uint8Array, count = chunk.length): void {
    try {
      this.parser?.push(chunk, count);
    } catch (error) {
      this.sendClose(CloseCode.ProtocolError, '');
      this.ended(error);
    }
  }

  /** Takes the error of an 'error' event, and the flag of a 'close' event. */
  private ended(cause?: unknown): void {
    this.parser = undefined;
    this.closeSent = true;
    if (this.socket.writable) this.socket.end();
    this.end(typeof cause === 'object' ? cause : new WebSocketClosed(CloseCode.Abnormal));
  }

  private takeClose(body: Uint8Array): void {
    const code = body.length === 0 ? CloseCode.None : 256 * body[0] + body[1];
    if (body.length > 0 && !isCloseCode(code)) throw brokenWebSocket('its close frame has no valid code');
    const reason = decodeValidUtf8(body.subarray(2)) ?? this.refuseText('its reason for closing');
    this.sendClose(body.length === 0 ? CloseCode.Normal : code, '');
    this.ended(new WebSocketClosed(code, reason));
  }

  private sendClose(code: number, reason: string): void {
    const body = Uint8Array.of(code >> 8, code, ...encodeUtf8(reason));
    this.sendFrame(Opcode.Close, [body], body.length, ignore);
    this.closeSent = true;
  }

  private sendPong(body: Uint8Array): void {
    const pongs: Uint8Array[] = [];
    this.pongs = pongs;
    this.sendFrame(Opcode.Pong, [body], body.length, () => {
      this.pongs = undefined;
      if (pongs.length > 0) this.sendPong(pongs[0]);
    });
  }

  private sendFrame(opcode: Opcode, chunks: readonly Uint8Array[], length: number, done: () => void): void {
    if (this.closeSent) return;
    const { bytes, chunks: whole } = this.scratch;
    if (!this.isClient && length > JOIN_BYTES) {
      this.output([bytes.slice(0, writeFrameHeader(bytes, 0, opcode, length)), ...chunks], done);
      return;
    }
    if (!this.isDirect || this.socket.writableLength > 0 || length > bytes.length - MAX_FRAME_HEADER_BYTES) {
      this.sendFrames(opcode, [chunks], done);
      return;
    }
    const end = this.frame(bytes, 0, opcode, chunks, length);
    const written = writeNow(this.socket, whole, end);
    if (written === end) done();
    else this.queue([bytes.slice(written, end)], 0, done);
  }

  private sendFrames(opcode: Opcode, payloads: readonly (readonly Uint8Array[])[], done: () => void): void {
    if (this.closeSent) return;
    const lengths = payloads.map(lengthOf);
    const total = lengths.reduce((sum, length) => sum + length, 0);
    if (!this.isClient && total > JOIN_BYTES * payloads.length) {
      const headers = Buffer.allocUnsafe(MAX_FRAME_HEADER_BYTES * payloads.length);
      const framed = payloads.flatMap((chunks, index) => {
        const at = MAX_FRAME_HEADER_BYTES * index;
        return [headers.subarray(at, writeFrameHeader(headers, at, opcode, lengths[index])), ...chunks];
      });
      this.output(framed, done);
    } else if (total > PIECE_BYTES && payloads.length > 1 && total >= PIECE_BYTES * (payloads.length - 1)) {
      // The first piece leaves, and the other end works on it, while the next is being masked.
      for (const chunks of payloads) this.sendFrames(opcode, [chunks], chunks === payloads.at(-1) ? done : ignore);
    } else {
      const slab = takeSlab(total + MAX_FRAME_HEADER_BYTES * payloads.length);
      let end = 0;
      for (const [index, chunks] of payloads.entries())
        end = this.frame(slab.bytes, end, opcode, chunks, lengths[index]);
      this.output([slab.bytes.subarray(0, end)], () => {
        releaseSlab(slab);
        done();
      });
    }
  }

  /** Copies one frame into `target`, and returns its end. */
  private frame(target: Uint8Array, at: number, opcode: Opcode, chunks: readonly Uint8Array[], length: number): number {
    const mask = this.isClient ? this.scratch.nextMask() : undefined;
    const start = writeFrameHeader(target, at, opcode, length, mask);
    const end = copyChunks(chunks, target, start);
    if (mask !== undefined) applyMask(target, start, end, mask);
    return end;
  }

  private output(chunks: Uint8Array[], done: () => void): void {
    const written = this.isDirect ? writeNow(this.socket, chunks) : 0;
    if (written === lengthOf(chunks)) done();
    else this.queue(chunks, written, done);
  }

  /** Gives the stream all but the first `written` bytes. */
  private queue(chunks: Uint8Array[], written: number, done: () => void): void {
    const { socket } = this;
    let skip = written;
    socket.cork();
    for (const [index, chunk] of chunks.entries()) {
      const unsent = skip > 0 ? chunk.subarray(skip) : chunk;
      // A socket is done with a chunk when it calls back, but a stream that stands in for one may still hold it.
      const rest = 'setNoDelay' in socket ? unsent : copyChunk(unsent);
      skip -= chunk.length;
      if (index === chunks.length - 1) socket.write(rest, (error) => error || done());
      else if (rest.length > 0) socket.write(rest);
    }
    socket.uncork();
  }
}
