import type { Hello } from '../../protocol/control.ts';
import type { CablegramError } from '../../protocol/errors.ts';
import { Kind, VarintReader } from '../../protocol/frames.ts';
import type { Batcher, Flushable } from './batcher.ts';
import type { Carrier, FrameSink } from './carrier.ts';
import type { Compressor } from './compression.ts';
import { Inlet } from './inlet.ts';
import { DONE, ignore } from './promises.ts';
import type { Slab, Slabs } from './slabs.ts';
import type { ThreadTransport } from './transport.ts';

/** The bytes of one piece. */
export interface Cut {
  readonly chunks: Uint8Array[];
  readonly slabs: (Slab | undefined)[];
  length: number;
}

/** One write of a channel, which leaves in pieces. */
export class LaneWrite {
  /** The bytes that have not been cut off yet. */
  left = 0;
  next: LaneWrite | undefined = undefined;
  private chunk = 0;
  private offset = 0;
  private unfinished = 0;

  constructor(
    readonly chunks: readonly Uint8Array[],
    private readonly done: () => void,
    readonly slabs: Slabs | undefined,
  ) {
    for (const chunk of chunks) this.left += chunk.length;
  }

  /** To be called once for each cut, when its memory is no longer needed. */
  readonly finishCut = (): void => {
    if (--this.unfinished === 0 && this.left === 0) this.done();
  };

  /** Takes up to `most` bytes. With `sharedApart`, a group's bytes are cut separately, so all members get equal cuts. */
  cut(most: number, sharedApart: boolean): Cut {
    const cut: Cut = { chunks: [], slabs: [], length: 0 };
    while (cut.length < most && this.chunk < this.chunks.length) {
      const chunk = this.chunks[this.chunk];
      const slab = this.slabs?.[this.chunk];
      const isApart = sharedApart && slab?.isShared;
      if (isApart && cut.length > 0) break;
      const count = Math.min(chunk.length - this.offset, most - cut.length);
      cut.chunks.push(count === chunk.length ? chunk : chunk.subarray(this.offset, this.offset + count));
      cut.slabs.push(slab);
      cut.length += count;
      this.offset += count;
      if (this.offset === chunk.length) {
        this.chunk++;
        this.offset = 0;
      }
      if (isApart) break;
    }
    this.left -= cut.length;
    this.unfinished++;
    return cut;
  }
}

/** What a lane asks of its multiplexer. */
export interface LaneOwner {
  readonly copies: boolean;
  readonly bytesRead: number;
  takesEarly(lane: Lane, bytes: number): boolean;
  /** A lane that was idle has something to write. */
  schedule(lane: Lane): void;
  /** A lane has nothing left to write. */
  drained(lane: Lane): void;
  /** `abort` is the body of an Abort frame. */
  closeLane(lane: Lane, abort?: Uint8Array): void;
}

const NO_TERMS = {};

/** One channel's share of a connection, in both directions. Each end gives it a number of its own. */
export class Lane implements Carrier {
  readonly terms = NO_TERMS;
  readonly copiesOnRequest = false;
  readonly inlet = new Inlet<FrameSink>();
  /** -1 until this end has asked for it, */
  number = -1;
  /** and until the other end has. */
  peerNumber = -1;
  /** The bytes that it has carried while only one end had asked for it. */
  unpairedBytes = 0;
  first: LaneWrite | undefined = undefined;
  state: 'open' | 'closing' | 'closed' = 'open';
  compressor: Compressor | undefined = undefined;
  /** Called when the other end has all that is queued now, if that is wanted. */
  onDelivered: (() => void) | undefined = undefined;
  private last: LaneWrite | undefined = undefined;
  private putOff: Flushable | undefined = undefined;

  constructor(
    readonly batcher: Batcher,
    private readonly multiplexer: LaneOwner,
    readonly name: string,
  ) {}

  /** Whether the other end has asked for it. */
  get isPaired(): boolean {
    return this.peerNumber >= 0;
  }

  get copies(): boolean {
    return this.multiplexer.copies;
  }

  get bytesRead(): number {
    return this.multiplexer.bytesRead;
  }

  /** The transport's services between threads, with keys that no other lane's messages have. */
  ownThreads(threads: ThreadTransport): ThreadTransport {
    return {
      agree: ignore,
      own: (blocks, leavesAtOnce) => threads.own(blocks, leavesAtOnce && this.copies),
      exporter: (transfer, next) => threads.exporter(transfer, next),
      attach: (key, attachments) => threads.attach(`${this.number}.${key}`, attachments),
      takeAttached: (key) => threads.takeAttached(`${this.peerNumber}.${key}`),
    };
  }

  start(sink: FrameSink): void {
    this.inlet.attachSoon(sink);
  }

  greeted(_hello: Hello): void {}

  switched(): boolean {
    return false;
  }

  takesEarly(bytes: number): boolean {
    return this.multiplexer.takesEarly(this, bytes);
  }

  putsOff(sender: Flushable): boolean {
    this.putOff = this.first && sender;
    return this.first !== undefined;
  }

  /** Its writes have all had their turn. */
  refill(): void {
    this.putOff?.flush();
  }

  transmit(chunks: readonly Uint8Array[], done: () => void = ignore, _mustCopy?: boolean, slabs?: Slabs): void {
    if (this.state !== 'open') return;
    const write = new LaneWrite(chunks, done, slabs);
    const wasIdle = this.first === undefined;
    if (this.last) this.last.next = write;
    else this.first = write;
    this.last = write;
    if (wasIdle) this.multiplexer.schedule(this);
  }

  /** The first write has been cut up. */
  shift(): void {
    this.first = this.first?.next;
    if (this.first === undefined) this.last = undefined;
  }

  /** Calls back when the other end's connection has all that was written, whether or not a channel reads it there. */
  whenDelivered(onDelivered: () => void): void {
    const earlier = this.onDelivered;
    this.onDelivered = () => {
      earlier?.();
      onDelivered();
    };
    if (this.first === undefined) this.multiplexer.drained(this);
  }

  close(): Promise<void> {
    if (this.state !== 'open') return DONE;
    this.state = 'closing';
    this.inlet.discard();
    if (this.first === undefined) this.multiplexer.drained(this);
    return DONE;
  }

  /** What is queued is dropped, but for an Abort frame at its end, which leaves with the Close piece. */
  abort(_error: CablegramError): void {
    if (this.state === 'closed') return;
    const { last } = this;
    const frame = last && !last.slabs && last.chunks[0][0] === Kind.Abort ? last.chunks[0] : undefined;
    this.first = this.last = this.onDelivered = undefined;
    this.inlet.discard();
    this.multiplexer.closeLane(this, frame?.subarray(new VarintReader().read(frame, 1, frame.length)));
  }
}
