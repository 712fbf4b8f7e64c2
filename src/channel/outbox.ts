import { CablegramError } from '../../protocol/errors.ts';
import { headerSize, Kind, writeHeader } from '../../protocol/frames.ts';
import type { MessageSink } from '../codec/messages.ts';
import { BufferPool, SLAB_BYTES, type Slab } from './buffer-pool.ts';
import type { Link } from './link.ts';
import type { ChannelSettings } from './options.ts';
import { type Deferred, DONE, deferred, quiet } from './promises.ts';
import { atEndOfTurn } from './timers.ts';

/** Small messages are gathered into writes of up to this size. It must be less than `MIN_OPEN_CREDIT`. */
const BATCH_BYTES = SLAB_BYTES;
/**
 * A write is held back for at most this many messages, sent or read. With whole turns in one write, two busy ends fall
 * into working by turns rather than side by side, which cost a stream of small messages about 15%.
 */
const BATCH_MESSAGES = 256;
/** A channel that sends little keeps little. */
const FIRST_SLAB_BYTES = 1024;

/** One write: whole messages, of which the last begins within `BATCH_BYTES` of the start. */
class WriteBatch {
  readonly chunks: Uint8Array[] = [];
  readonly slabs: Slab[] = [];
  size = 0;
  next: WriteBatch | undefined;
  /** Told when the memory that this batch borrows is free again. */
  borrower: Deferred | undefined;
}

export interface OutboxEvents {
  /** Everything so far has been given to the link. */
  emptied(): void;
  /** Too much is waiting. */
  overflowed(error: CablegramError): void;
}

/** The sending half of a channel: frames messages, joins them into writes, and holds those until there is credit. */
export class Outbox implements MessageSink {
  /** Where the message last placed is to be written. */
  bytes: Uint8Array;
  /** The bytes that the link has not finished with. */
  queued = 0;

  private readonly link: Link;
  private readonly settings: ChannelSettings;
  private readonly events: OutboxEvents;
  private readonly pool = new BufferPool();
  // Frames go at `#at`. Those from `#cutAt` on are not yet part of the open batch.
  private slab: Slab = { bytes: new Uint8Array(0), users: 2 };
  private cutAt = 0;
  private at = 0;
  private open = new WriteBatch();
  private first: WriteBatch | undefined;
  private last: WriteBatch | undefined;
  // Running totals of bytes: put in batches, given to the link, and allowed by the other end.
  private sealed = 0;
  private written = 0;
  private credit = 0;
  private flushDue = false;
  private heldFor = 0;
  // The messages sent since the other end last sent any, and in the run before that.
  private run = 0;
  private lastRun = 0;
  private roomWaiter: Deferred | undefined;
  private readonly borrowers = new Set<Deferred>();

  constructor(link: Link, settings: ChannelSettings, events: OutboxEvents) {
    this.link = link;
    this.settings = settings;
    this.events = events;
    this.bytes = this.slab.bytes;
  }

  /** True if nothing is waiting for credit or for the end of the turn. */
  get isEmpty(): boolean {
    return this.first === undefined && this.at === this.cutAt;
  }

  reserve(length: number, blocks: readonly Uint8Array[]): number {
    const at = this.at;
    const end = at + 2 + length;
    const { bytes } = this.slab;
    if (length >= 0x80 || blocks.length > 0 || end > bytes.length) return this.place(Kind.Message, length, blocks);
    // Most messages are short, and fit the open batch.
    this.count(2 + length);
    bytes[at] = Kind.Message;
    bytes[at + 1] = length;
    this.bytes = bytes;
    this.at = end;
    return at + 2;
  }

  /** As `reserve`, for any kind of message. With a `borrower`, blocks are not copied, and it is resolved when they have left. */
  place(kind: Kind, length: number, blocks: readonly Uint8Array[], borrower?: Deferred): number {
    const size = headerSize(length) + length;
    let total = size;
    for (const block of blocks) total += headerSize(block.length) + block.length;
    this.count(total);
    if (blocks.length === 0 && size <= BATCH_BYTES) {
      if (this.at + size > this.slab.bytes.length) this.seal();
      if (borrower) this.release(borrower);
      return this.frame(kind, length, size);
    }

    this.seal();
    const leavesAtOnce = this.link.copies && this.hasCredit(this.sealed);
    for (const block of blocks) {
      this.frame(Kind.Block, block.length, headerSize(block.length));
      this.cut();
      if (borrower || leavesAtOnce) this.add(block);
      else this.addBuffer(block.length).set(block);
    }
    let at: number;
    if (size <= BATCH_BYTES) {
      at = this.frame(kind, length, size);
    } else {
      this.bytes = this.addBuffer(size);
      at = writeHeader(this.bytes, 0, kind, length);
    }
    if (borrower) this.borrowers.add(borrower);
    this.open.borrower = borrower;
    this.seal();
    return at;
  }

  /** To be called when a placed message has been written. Full batches leave now, and the rest at the end of the turn. */
  commit(): void {
    // While the ends take turns with one message each, none will join this one, and waiting would only add latency.
    if (this.run++ === 0 && this.lastRun === 1) {
      this.flush();
      return;
    }
    if (this.first) this.writeBatches();
    if (!this.flushDue) atEndOfTurn(this.flushAtEndOfTurn);
    this.flushDue = true;
    this.age();
  }

  /** Counts one more message against the write that is waiting for the end of the turn. */
  age(): void {
    if (this.flushDue && ++this.heldFor >= BATCH_MESSAGES) this.flush();
  }

  /** The other end has sent messages. */
  heard(): void {
    if (this.run === 0) return;
    this.lastRun = this.run;
    this.run = 0;
  }

  flush(): void {
    this.heldFor = 0;
    this.bytes = this.slab.bytes;
    // Without credit the batch stays open, so that a slow reader does not cause a long queue of tiny writes.
    if (this.hasCredit(this.sealed)) this.seal();
    this.writeBatches();
    if (this.isEmpty) this.events.emptied();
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

  /** Throws, and ends the channel, if `bytes` is more than may wait. */
  checkQueued(bytes: number): void {
    const { maxQueuedBytes } = this.settings;
    if (bytes <= maxQueuedBytes) return;
    const advice = 'await send(), or raise maxQueuedBytes';
    const error = new CablegramError('LIMIT', `More than ${maxQueuedBytes} bytes were waiting to be sent; ${advice}`);
    this.events.overflowed(error);
    throw error;
  }

  /** Drops what is waiting. Those who wait for room get `error`, or resolve if everything is known to have arrived. */
  end(error: CablegramError | undefined): void {
    for (const waiter of [...this.borrowers, this.roomWaiter]) {
      if (waiter) quiet(waiter.promise);
      if (error) waiter?.reject(error);
      else waiter?.resolve();
    }
    this.borrowers.clear();
    this.first = this.last = this.roomWaiter = undefined;
    this.cutAt = this.at;
  }

  private get hasRoom(): boolean {
    return this.queued < this.settings.highWaterMark || this.queued === 0;
  }

  /** Whether a batch that starts at this place in the stream may leave. */
  private hasCredit(position: number): boolean {
    return position + BATCH_BYTES <= this.credit;
  }

  private count(size: number): void {
    if (this.queued + size > this.settings.maxQueuedBytes) this.checkQueued(this.queued + size);
    this.queued += size;
  }

  /** Writes a header into the slab and claims `size` bytes from its start. Returns the offset of the body. */
  private frame(kind: Kind, length: number, size: number): number {
    if (this.at + size > this.slab.bytes.length) {
      this.cut();
      const old = this.slab;
      const wanted = Math.max(FIRST_SLAB_BYTES, 4 * old.bytes.length, size);
      this.pool.release(old);
      this.slab = this.pool.take(Math.min(wanted, BATCH_BYTES));
      this.at = this.cutAt = 0;
    }
    this.bytes = this.slab.bytes;
    const body = writeHeader(this.bytes, this.at, kind, length);
    this.at += size;
    return body;
  }

  private add(chunk: Uint8Array, slab?: Slab): Uint8Array {
    this.open.chunks.push(chunk);
    this.open.size += chunk.length;
    if (slab) {
      slab.users++;
      this.open.slabs.push(slab);
    }
    return chunk;
  }

  private addBuffer(size: number): Uint8Array {
    const slab = this.pool.take(size);
    this.open.slabs.push(slab);
    return this.add(slab.bytes.subarray(0, size));
  }

  private cut(): void {
    if (this.at > this.cutAt) this.add(this.slab.bytes.subarray(this.cutAt, this.at), this.slab);
    this.cutAt = this.at;
  }

  private seal(): void {
    this.cut();
    const batch = this.open;
    if (batch.size === 0) return;
    this.open = new WriteBatch();
    if (this.last) this.last.next = batch;
    else this.first = batch;
    this.last = batch;
    this.sealed += batch.size;
  }

  private writeBatches(): void {
    while (this.first && this.hasCredit(this.written)) {
      const batch = this.first;
      this.first = batch.next;
      batch.next = undefined;
      if (!this.first) this.last = undefined;
      this.written += batch.size;
      this.link.write(batch.chunks, () => this.finish(batch));
    }
  }

  private finish({ size, slabs, borrower }: WriteBatch): void {
    this.queued -= size;
    for (const slab of slabs) {
      this.pool.release(slab);
      if (slab === this.slab && slab.users === 1 && this.at === this.cutAt) this.at = this.cutAt = 0;
    }
    if (borrower && this.borrowers.delete(borrower)) this.release(borrower);
    if (this.roomWaiter && this.hasRoom) {
      this.roomWaiter.resolve();
      this.roomWaiter = undefined;
    }
  }

  private release(borrower: Deferred): void {
    if (this.hasRoom) {
      borrower.resolve();
    } else {
      quiet(borrower.promise);
      borrower.resolve(this.room());
    }
  }

  private readonly flushAtEndOfTurn = (): void => {
    this.flushDue = false;
    this.flush();
  };
}
