import { CablegramError } from '../../protocol/errors.ts';
import { headerSize, Kind, writeHeader } from '../../protocol/frames.ts';
import type { MessageSink } from '../codec/messages.ts';
import type { Link } from './link.ts';
import type { ChannelSettings } from './options.ts';
import { type Deferred, DONE, deferred, quiet } from './promises.ts';
import { SPARE_UNIT, Spares } from './spares.ts';
import { atEndOfTurn } from './timers.ts';
import { Vigil } from './vigil.ts';

/** Small messages are gathered into writes of up to this size. It must be less than `MIN_OPEN_CREDIT`. */
const BATCH_BYTES = SPARE_UNIT;
/**
 * A write is held back for at most this many messages, sent or read. With whole turns in one write, two busy ends fall
 * into working by turns rather than side by side, which cost a stream of small messages about 15%.
 */
const BATCH_MESSAGES = 256;
/** A channel that sends little keeps little. */
const FIRST_SLAB_BYTES = 1024;

/** Memory that frames are written into, and the number of unfinished writes that use it. */
interface Slab {
  readonly bytes: Uint8Array;
  users: number;
}

/** One write: whole messages, of which the last begins within `BATCH_BYTES` of the start. */
class Parcel {
  readonly chunks: Uint8Array[] = [];
  readonly slabs: Slab[] = [];
  size = 0;
  next: Parcel | undefined;
  /** Told when the memory that this parcel borrows is free again. */
  lender: Deferred | undefined;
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

  readonly #link: Link;
  readonly #settings: ChannelSettings;
  readonly #events: OutboxEvents;
  readonly #vigil = new Vigil();
  readonly #spares = new Spares();
  // Frames go at `#at`. Those from `#cutAt` on are not yet part of the open parcel.
  #slab: Slab = { bytes: new Uint8Array(0), users: 0 };
  #cutAt = 0;
  #at = 0;
  #open = new Parcel();
  #first: Parcel | undefined;
  #last: Parcel | undefined;
  // Running totals of bytes: put in parcels, given to the link, and allowed by the other end.
  #sealed = 0;
  #written = 0;
  #credit = 0;
  #flushDue = false;
  #heldFor = 0;
  // The messages sent since the other end last sent any, and in the run before that.
  #run = 0;
  #lastRun = 0;
  #room: Deferred | undefined;
  readonly #lenders = new Set<Deferred>();

  constructor(link: Link, settings: ChannelSettings, events: OutboxEvents) {
    this.#link = link;
    this.#settings = settings;
    this.#events = events;
    this.bytes = this.#slab.bytes;
  }

  /** True if nothing is waiting for credit or for the end of the turn. */
  get isEmpty(): boolean {
    return this.#first === undefined && this.#at === this.#cutAt;
  }

  reserve(length: number, blocks: readonly Uint8Array[]): number {
    const at = this.#at;
    const end = at + 2 + length;
    const { bytes } = this.#slab;
    if (length >= 0x80 || blocks.length > 0 || end > bytes.length) return this.place(Kind.Message, length, blocks);
    // Most messages are short, and fit the open batch.
    this.#count(2 + length);
    bytes[at] = Kind.Message;
    bytes[at + 1] = length;
    this.bytes = bytes;
    this.#at = end;
    return at + 2;
  }

  /** As `reserve`, for any kind of message. With a `lender`, blocks are not copied, and it is resolved when they have left. */
  place(kind: Kind, length: number, blocks: readonly Uint8Array[], lender?: Deferred): number {
    const size = headerSize(length) + length;
    let total = size;
    for (const block of blocks) total += headerSize(block.length) + block.length;
    this.#count(total);
    if (blocks.length === 0 && size <= BATCH_BYTES) {
      if (this.#at + size > this.#slab.bytes.length) this.#seal();
      if (lender) this.#release(lender);
      return this.#frame(kind, length, size);
    }

    this.#seal();
    const leavesAtOnce = this.#link.copies && this.#hasCredit(this.#sealed);
    for (const block of blocks) {
      this.#frame(Kind.Block, block.length, headerSize(block.length));
      this.#cut();
      if (lender || leavesAtOnce) this.#add(block);
      else this.#addBuffer(block.length).set(block);
    }
    let at: number;
    if (size <= BATCH_BYTES) {
      at = this.#frame(kind, length, size);
    } else {
      this.bytes = this.#addBuffer(size);
      at = writeHeader(this.bytes, 0, kind, length);
    }
    if (lender) this.#lenders.add(lender);
    this.#open.lender = lender;
    this.#seal();
    return at;
  }

  /** To be called when a placed message has been written. Full parcels leave now, and the rest at the end of the turn. */
  commit(): void {
    // While the ends take turns with one message each, none will join this one, and waiting would only add latency.
    if (this.#run++ === 0 && this.#lastRun === 1) {
      this.flush();
      this.#vigil.begin();
      return;
    }
    if (this.#first) this.#pump();
    if (!this.#flushDue) atEndOfTurn(this.#flushAtEndOfTurn);
    this.#flushDue = true;
    this.age();
  }

  /** Counts one more message against the write that is waiting for the end of the turn. */
  age(): void {
    if (this.#flushDue && ++this.#heldFor >= BATCH_MESSAGES) this.flush();
  }

  /** The other end has sent messages. */
  heard(): void {
    if (this.#run === 0) return;
    this.#lastRun = this.#run;
    this.#run = 0;
    this.#vigil.answered();
  }

  flush(): void {
    this.#heldFor = 0;
    this.bytes = this.#slab.bytes;
    // Without credit the batch stays open, so that a slow reader does not cause a long queue of tiny writes.
    if (this.#hasCredit(this.#sealed)) this.#seal();
    this.#pump();
    if (this.isEmpty) this.#events.emptied();
  }

  /** Resolves when less than the high-water mark is waiting. */
  room(): Promise<void> {
    if (this.#hasRoom) return DONE;
    if (!this.#room) {
      this.#room = deferred();
      quiet(this.#room.promise);
    }
    return this.#room.promise;
  }

  grant(credit: number): void {
    if (credit <= this.#credit) return;
    this.#credit = credit;
    this.flush();
  }

  /** Throws, and ends the channel, if `bytes` is more than may wait. */
  checkQueued(bytes: number): void {
    const { maxQueuedBytes } = this.#settings;
    if (bytes <= maxQueuedBytes) return;
    const advice = 'await send(), or raise maxQueuedBytes';
    const error = new CablegramError('LIMIT', `More than ${maxQueuedBytes} bytes were waiting to be sent; ${advice}`);
    this.#events.overflowed(error);
    throw error;
  }

  /** Drops what is waiting. Those who wait for room get `error`, or resolve if everything is known to have arrived. */
  end(error: CablegramError | undefined): void {
    for (const waiter of [...this.#lenders, this.#room]) {
      if (waiter) quiet(waiter.promise);
      if (error) waiter?.reject(error);
      else waiter?.resolve();
    }
    this.#lenders.clear();
    this.#first = this.#last = this.#room = undefined;
    this.#cutAt = this.#at;
  }

  get #hasRoom(): boolean {
    return this.queued < this.#settings.highWaterMark || this.queued === 0;
  }

  /** Whether a parcel that starts at this place in the stream may leave. */
  #hasCredit(position: number): boolean {
    return position + BATCH_BYTES <= this.#credit;
  }

  #count(size: number): void {
    if (this.queued + size > this.#settings.maxQueuedBytes) this.checkQueued(this.queued + size);
    this.queued += size;
  }

  /** Writes a header into the slab and claims `size` bytes from its start. Returns the offset of the body. */
  #frame(kind: Kind, length: number, size: number): number {
    if (this.#at + size > this.#slab.bytes.length) {
      this.#cut();
      const old = this.#slab;
      const wanted = Math.max(FIRST_SLAB_BYTES, 4 * old.bytes.length, size);
      if (old.users === 0) this.#spares.give(old.bytes);
      this.#slab = { bytes: this.#spares.take(Math.min(wanted, BATCH_BYTES)).subarray(0, BATCH_BYTES), users: 0 };
      this.#at = this.#cutAt = 0;
    }
    this.bytes = this.#slab.bytes;
    const body = writeHeader(this.bytes, this.#at, kind, length);
    this.#at += size;
    return body;
  }

  #add(chunk: Uint8Array, slab?: Slab): Uint8Array {
    this.#open.chunks.push(chunk);
    this.#open.size += chunk.length;
    if (slab) {
      slab.users++;
      this.#open.slabs.push(slab);
    }
    return chunk;
  }

  #addBuffer(size: number): Uint8Array {
    const bytes = this.#spares.take(size);
    return this.#add(bytes.subarray(0, size), { bytes, users: 0 });
  }

  #cut(): void {
    if (this.#at > this.#cutAt) this.#add(this.#slab.bytes.subarray(this.#cutAt, this.#at), this.#slab);
    this.#cutAt = this.#at;
  }

  #seal(): void {
    this.#cut();
    const parcel = this.#open;
    if (parcel.size === 0) return;
    this.#open = new Parcel();
    if (this.#last) this.#last.next = parcel;
    else this.#first = parcel;
    this.#last = parcel;
    this.#sealed += parcel.size;
  }

  #pump(): void {
    while (this.#first && this.#hasCredit(this.#written)) {
      const parcel = this.#first;
      this.#first = parcel.next;
      parcel.next = undefined;
      if (!this.#first) this.#last = undefined;
      this.#written += parcel.size;
      this.#link.write(parcel.chunks, () => this.#finish(parcel));
    }
  }

  #finish({ size, slabs, lender }: Parcel): void {
    this.queued -= size;
    for (const slab of slabs) {
      if (--slab.users > 0) continue;
      if (slab !== this.#slab) this.#spares.give(slab.bytes);
      else if (this.#at === this.#cutAt) this.#at = this.#cutAt = 0;
    }
    if (lender && this.#lenders.delete(lender)) this.#release(lender);
    if (this.#room && this.#hasRoom) {
      this.#room.resolve();
      this.#room = undefined;
    }
  }

  #release(lender: Deferred): void {
    if (this.#hasRoom) {
      lender.resolve();
    } else {
      quiet(lender.promise);
      lender.resolve(this.room());
    }
  }

  readonly #flushAtEndOfTurn = (): void => {
    this.#flushDue = false;
    this.flush();
  };
}
