import { CablegramError } from '../../protocol/errors.ts';
import { headerSize, Kind, writeHeader } from '../../protocol/frames.ts';
import type { MessageSink } from '../codec/messages.ts';
import type { Carrier } from './carrier.ts';
import type { ChannelSettings } from './options.ts';
import { type Deferred, DONE, deferred, quiet } from './promises.ts';
import type { Scale } from './scale.ts';
import { releaseSlab, SLAB_BYTES, type Slab, takeSlab, viewOf } from './slabs.ts';
import type { ThreadTransport } from './transport.ts';

/** Small messages are gathered into writes of up to this size. It must be less than `MIN_OPEN_CREDIT`. */
const BATCH_BYTES = SLAB_BYTES;
/** With more writes unfinished than this, the link is taken to be behind. */
const PROMPT_WRITES = 4;
/** What each further write is reckoned to cost, here and in the link, besides its bytes. */
const WRITE_BYTES = 512;

export const NO_BYTES: Uint8Array = new Uint8Array(0);

/** One write: whole messages, of which the last begins within `BATCH_BYTES` of the start. */
class WriteBatch {
  readonly chunks: Uint8Array[];
  /** Where each chunk lies, unless it is the sender's own memory. */
  readonly slabs: (Slab | undefined)[];
  size: number;
  /** Some of it lies in a group's slab. */
  isShared: boolean;
  isFinished = false;
  next: WriteBatch | undefined = undefined;
  /** Told when the memory that this batch borrows is free again. */
  borrower: Deferred | undefined = undefined;
  /** It has the sender's own memory, which may change when `send` returns. */
  mustCopy = false;

  constructor(chunk: Uint8Array, slab: Slab | undefined) {
    this.chunks = [chunk];
    this.slabs = [slab];
    this.size = chunk.length;
    this.isShared = slab?.isShared === true;
  }

  add(chunk: Uint8Array, slab: Slab | undefined): void {
    this.chunks.push(chunk);
    this.slabs.push(slab);
    this.size += chunk.length;
    if (slab?.isShared) this.isShared = true;
  }

  /** Counts the bytes that others may hold too, and returns their number. */
  weighShared(scale: Scale): number {
    let bytes = 0;
    this.chunks.forEach((chunk, i) => {
      const slab = this.slabs[i];
      if (slab?.isShared) scale.addShared(chunk.buffer);
      else if (slab === undefined && this.borrower) scale.addShared(chunk.buffer, chunk.byteOffset, chunk.length);
      else return;
      bytes += chunk.length;
    });
    return bytes;
  }
}

export interface OutboxEvents {
  /** Everything so far has been given to the link. */
  outboxEmptied(): void;
  /** Too much is waiting. */
  outboxOverflowed(error: CablegramError): void;
}

/** The sending half of a channel: frames messages, joins them into writes, and holds those until there is credit. */
export class Outbox implements MessageSink {
  /** Where the message last placed is to be written. */
  bytes = NO_BYTES;
  /** The bytes that the link has not finished with. */
  queued = 0;
  /** The bytes of all the messages that the channel has taken. */
  accepted = 0;
  sharesMemory: boolean;

  // The newest frames are in `slab`, from `cutAt` to `at`, and not yet part of the open batch. More may be put there
  // up to `limit`, which is 0 if the slab is a group's.
  private slab: Slab | undefined = undefined;
  private isShared = false;
  private cutAt = 0;
  private at = 0;
  private limit = 0;
  private open: WriteBatch | undefined = undefined;
  private first: WriteBatch | undefined = undefined;
  private last: WriteBatch | undefined = undefined;
  // Running totals of bytes: put in batches, given to the link, and allowed by the other end.
  private sealed = 0;
  private written = 0;
  private credit = 0;
  /** A link within this thread may run the other end, and so anything, from inside a write. */
  private isWriting = false;
  /** The carrier has earlier writes waiting, and will ask for a flush. */
  private isPutOff = false;
  private unfinishedWrites = 0;
  /** Those of them that have shared or borrowed bytes. */
  private unfinishedShared: Set<WriteBatch> | undefined = undefined;
  private sequence = 0;
  private roomWaiter: Deferred | undefined = undefined;
  private borrowers: Set<Deferred> | undefined = undefined;

  constructor(
    private readonly carrier: Carrier,
    private readonly settings: ChannelSettings,
    private readonly events: OutboxEvents,
    private readonly threads: ThreadTransport | undefined,
  ) {
    this.sharesMemory = threads !== undefined;
  }

  get highWaterMark(): number {
    return this.settings.highWaterMark;
  }

  /** True if nothing is waiting for credit or for the end of a burst. */
  get isEmpty(): boolean {
    return this.first === undefined && this.open === undefined && this.at === this.cutAt;
  }

  /** True if a message with blocks that is placed now will be the next write, and leave on `commit`. */
  get isClear(): boolean {
    return this.isEmpty && !this.isWriting && this.hasCredit(this.sealed);
  }

  reserve(length: number, blocks: readonly Uint8Array[], attachments?: readonly unknown[]): number {
    const at = this.at;
    const end = at + 2 + length;
    if (length >= 0x80 || blocks.length > 0 || end > this.limit || attachments !== undefined) {
      return this.place(Kind.Message, length, blocks, attachments);
    }
    // Most messages are short, and fit the open batch.
    const { bytes } = this.slab as Slab;
    this.count(2 + length);
    bytes[at] = Kind.Message;
    bytes[at + 1] = length;
    this.bytes = bytes;
    this.at = end;
    return at + 2;
  }

  /** As `reserve`, for any kind of message. With a `borrower`, blocks are not copied, and it is resolved when they have left. */
  place(
    kind: Kind,
    length: number,
    blocks: readonly Uint8Array[],
    attachments?: readonly unknown[],
    borrower?: Deferred,
  ): number {
    const size = headerSize(length) + length;
    let total = size;
    for (const block of blocks) total += headerSize(block.length) + block.length;
    this.count(total);
    if (attachments) this.threads?.attach(this.sequence, attachments);
    if (blocks.length === 0 && size <= BATCH_BYTES) {
      if (this.openBytes + size > BATCH_BYTES) this.seal();
      if (borrower) this.resolveWhenRoom(borrower);
      return this.addHeader(kind, length, size);
    }

    this.seal();
    const { copies, copiesOnRequest } = this.carrier;
    const linkCopies = !borrower && this.isClear && (copies || (copiesOnRequest && size <= BATCH_BYTES));
    for (const block of blocks) {
      this.addHeader(Kind.Block, block.length, headerSize(block.length));
      if (borrower || linkCopies) this.addChunk(block);
      else this.addBuffer(block.length).set(block);
    }
    let at: number;
    if (size <= BATCH_BYTES) {
      at = this.addHeader(kind, length, size);
    } else {
      this.bytes = this.addBuffer(size);
      at = writeHeader(this.bytes, 0, kind, length);
    }
    this.seal();
    const batch = this.last as WriteBatch;
    batch.mustCopy = linkCopies;
    if (borrower) {
      this.borrowers ??= new Set();
      this.borrowers.add(borrower);
      batch.borrower = borrower;
    }
    return at;
  }

  /** Queues the frames of one message that lie in a group's slab. The group sees to the flush. */
  placeShared(slab: Slab, start: number, end: number): void {
    const size = end - start;
    this.count(size);
    if (this.openBytes >= BATCH_BYTES) this.seal();
    const isBehind = this.unfinishedWrites > PROMPT_WRITES || this.isPutOff || !this.hasCredit(this.sealed);
    if (slab === this.slab && start === this.at) {
      this.at = end;
    } else if (isBehind && 4 * size < slab.bytes.length && size <= BATCH_BYTES) {
      // A small message must not hold a whole slab for long.
      const at = this.claim(size);
      this.bytes.set(slab.bytes.subarray(start, end), at);
    } else {
      slab.users++;
      this.replaceSlab(slab, start, end);
      this.isShared = true;
    }
  }

  /**
   * A message of `size` bytes is being written past the outbox, before the greeting. Like any other it uses credit, and
   * is queued until the link has finished with it. Returns what to call then.
   */
  countWritten(size: number): () => void {
    this.sequence++;
    this.sealed += size;
    this.written += size;
    this.queued += size;
    this.unfinishedWrites++;
    const batch = new WriteBatch(NO_BYTES, undefined);
    batch.size = size;
    return () => this.finish(batch);
  }

  /** To be called when a placed message has been written. It leaves now, unless it is part of a burst. */
  commit(): void {
    if (this.first) this.transmitBatches();
    this.carrier.batcher.sent(this);
  }

  flush(): void {
    this.bytes = NO_BYTES;
    // While it could not leave the batch stays open, so that a slow reader or link does not cause a long queue of tiny writes.
    this.isPutOff = this.carrier.putsOff(this);
    if (this.hasCredit(this.sealed) && !this.isPutOff) this.seal();
    this.transmitBatches();
    if (this.isEmpty && !this.isWriting) this.events.outboxEmptied();
  }

  weigh(scale: Scale): void {
    if (this.queued === 0) return;
    let shared = this.open?.weighShared(scale) ?? 0;
    for (let batch = this.first; batch; batch = batch.next) shared += batch.weighShared(scale);
    for (const batch of this.unfinishedShared ?? []) shared += batch.weighShared(scale);
    if (this.isShared) {
      scale.addShared((this.slab as Slab).bytes.buffer);
      shared += this.at - this.cutAt;
    }
    scale.add(this.queued - shared + WRITE_BYTES * Math.max(0, this.unfinishedWrites - PROMPT_WRITES));
  }

  /** Resolves when less than the high-water mark is waiting. */
  room(): Promise<void> {
    if (this.hasRoom) return DONE;
    if (!this.roomWaiter) {
      this.roomWaiter = deferred();
      quiet(this.roomWaiter.promise);
    }
    return this.roomWaiter.promise;
  }

  grant(credit: number): void {
    if (credit <= this.credit) return;
    this.credit = credit;
    this.flush();
  }

  /** Goes on as if the other end had raised the credit by `bytes`. */
  assumeCredit(bytes: number): void {
    this.grant(this.credit + bytes);
  }

  /** Throws, and ends the channel, if `bytes` more may not wait. */
  checkQueued(bytes: number): void {
    const { maxQueuedBytes } = this.settings;
    if (this.queued + bytes <= maxQueuedBytes) return;
    const advice = 'await send(), or raise maxQueuedBytes';
    const error = new CablegramError('LIMIT', `More than ${maxQueuedBytes} bytes were waiting to be sent; ${advice}`);
    this.events.outboxOverflowed(error);
    throw error;
  }

  /** Drops what is waiting. Those who wait for room get `error`, or resolve if everything is known to have arrived. */
  end(error: CablegramError | undefined): void {
    for (const waiter of [...(this.borrowers ?? []), this.roomWaiter]) {
      if (waiter) quiet(waiter.promise);
      if (error) waiter?.reject(error);
      else waiter?.resolve();
    }
    // Slabs are left to the garbage collector: a link that has failed may still be reading them.
    this.open =
      this.first =
      this.last =
      this.slab =
      this.roomWaiter =
      this.borrowers =
      this.unfinishedShared =
        undefined;
    this.cutAt = this.at = this.limit = 0;
  }

  private get hasRoom(): boolean {
    return this.queued < this.settings.highWaterMark || this.queued === 0;
  }

  private get openBytes(): number {
    return (this.open?.size ?? 0) + this.at - this.cutAt;
  }

  /** Whether a batch that starts at this place in the stream may leave. */
  private hasCredit(position: number): boolean {
    return position + BATCH_BYTES <= this.credit;
  }

  private count(size: number): void {
    if (this.queued + size > this.settings.maxQueuedBytes) this.checkQueued(size);
    this.queued += size;
    this.accepted += size;
    this.sequence++;
  }

  /** Claims `size` bytes that begin with a frame's header. Returns the offset of the body. */
  private addHeader(kind: Kind, length: number, size: number): number {
    const at = this.claim(size);
    return writeHeader(this.bytes, at, kind, length);
  }

  /** Returns the offset of `size` bytes in `bytes`. Slabs begin small, so that a channel which sends little holds little. */
  private claim(size: number): number {
    let { slab } = this;
    if (slab === undefined || this.isShared) {
      slab = this.replaceSlab(takeSlab(size), 0, 0);
    } else if (this.at + size > slab.bytes.length) {
      const uncut = slab.bytes.subarray(this.cutAt, this.at);
      slab = takeSlab(Math.max(Math.min(4 * slab.bytes.length, BATCH_BYTES), uncut.length + size));
      slab.bytes.set(uncut);
      this.at = this.cutAt;
      this.replaceSlab(slab, 0, uncut.length);
    }
    this.bytes = slab.bytes;
    this.limit = Math.min(slab.bytes.length, this.at + BATCH_BYTES - this.openBytes);
    this.at += size;
    return this.at - size;
  }

  private replaceSlab<Next extends Slab | undefined>(slab: Next, cutAt: number, at: number): Next {
    this.cut();
    releaseSlab(this.slab);
    this.slab = slab;
    this.isShared = false;
    this.cutAt = cutAt;
    this.at = at;
    this.limit = 0;
    return slab;
  }

  private addChunk(chunk: Uint8Array, slab?: Slab): void {
    this.cut();
    if (this.open) this.open.add(chunk, slab);
    else this.open = new WriteBatch(chunk, slab);
  }

  private addBuffer(size: number): Uint8Array {
    const slab = takeSlab(size);
    const chunk = slab.bytes.subarray(0, size);
    this.addChunk(chunk, slab);
    return chunk;
  }

  private cut(): void {
    const { slab, cutAt, at } = this;
    if (slab === undefined || at === cutAt) return;
    this.cutAt = at;
    slab.users++;
    this.addChunk(viewOf(slab, cutAt, at), slab);
  }

  private seal(): void {
    if (this.isShared) this.replaceSlab(undefined, 0, 0);
    else this.cut();
    const batch = this.open;
    if (batch === undefined) return;
    this.open = undefined;
    if (this.last) this.last.next = batch;
    else this.first = batch;
    this.last = batch;
    this.sealed += batch.size;
  }

  private transmitBatches(): void {
    if (this.isWriting) return;
    this.isWriting = true;
    while (this.first && this.hasCredit(this.written)) {
      const batch = this.first;
      this.first = batch.next;
      batch.next = undefined;
      if (!this.first) this.last = undefined;
      this.written += batch.size;
      this.unfinishedWrites++;
      this.carrier.transmit(batch.chunks, () => this.finish(batch), batch.mustCopy, batch.slabs);
      if (batch.isFinished || !(batch.isShared || batch.borrower)) continue;
      this.unfinishedShared ??= new Set();
      this.unfinishedShared.add(batch);
    }
    this.isWriting = false;
  }

  private finish(batch: WriteBatch): void {
    const { size, slabs, borrower } = batch;
    batch.isFinished = true;
    if (this.unfinishedShared?.delete(batch) && this.unfinishedShared.size === 0) this.unfinishedShared = undefined;
    this.queued -= size;
    this.unfinishedWrites--;
    for (const slab of slabs) releaseSlab(slab);
    if (this.queued === 0) this.replaceSlab(undefined, 0, 0);
    if (borrower && this.borrowers?.delete(borrower)) this.resolveWhenRoom(borrower);
    if (this.roomWaiter && this.hasRoom) {
      this.roomWaiter.resolve();
      this.roomWaiter = undefined;
    }
  }

  private resolveWhenRoom(borrower: Deferred): void {
    if (this.hasRoom) {
      borrower.resolve();
    } else {
      quiet(borrower.promise);
      borrower.resolve(this.room());
    }
  }
}
