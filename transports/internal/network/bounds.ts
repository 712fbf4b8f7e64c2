// What keeps a server within its means, whatever its clients do.
import { CablegramError } from '../../../protocol/errors.ts';
import { amountOption } from '../../../src/channel/options.ts';
import { Watchdog } from '../../../src/channel/timers.ts';
import { handshakeTimedOut } from './client.ts';

/** The bounds of a server on all its clients together. `Infinity` turns one off. */
export interface BoundsOptions {
  /** The most open channels, counting those that wait for their client to reconnect. Default 100,000. */
  maxClients?: number;
  /** The most connections that have not yet been let in or refused. Default 20,000. */
  maxHandshakes?: number;
  /**
   * The most bytes that all channels together may hold, unsent or unread. Beyond it, those that hold most are closed.
   * Default 1 GiB.
   */
  maxBufferedBytes?: number;
}

export const BOUNDS_OPTIONS = ['maxClients', 'maxHandshakes', 'maxBufferedBytes'] as const;

export const serverClosing = (): CablegramError => new CablegramError('CLOSED', 'The server is closing');

type Refuse = (error: CablegramError) => void;

/** The connections that have no channel yet, bounded in number and in time. */
export class PendingConnections {
  private readonly max: number;
  private readonly timeout: number;
  private readonly deadlines = new Map<Refuse, Watchdog>();
  private isClosed = false;

  constructor(options: BoundsOptions, timeout: number) {
    this.max = amountOption(options.maxHandshakes, 'maxHandshakes', 20_000, 1);
    this.timeout = timeout;
  }

  /** Counts a connection until `delete`, or until `refuse` is called. That is at once if this returns `false`. */
  add(refuse: Refuse): boolean {
    if (this.isClosed) {
      refuse(serverClosing());
    } else if (this.deadlines.size >= this.max) {
      refuse(
        new CablegramError('LIMIT', `The server is busy: it has ${this.max} clients in the handshake (maxHandshakes)`),
      );
    } else {
      const expire = (): void => this.refuse(refuse, handshakeTimedOut(this.timeout));
      this.deadlines.set(refuse, Watchdog.deadline(this.timeout, expire));
      return true;
    }
    return false;
  }

  /** Returns `false` if the connection had been refused. */
  delete(refuse: Refuse): boolean {
    this.deadlines.get(refuse)?.stop();
    return this.deadlines.delete(refuse);
  }

  close(): void {
    this.isClosed = true;
    for (const refuse of this.deadlines.keys()) this.refuse(refuse, serverClosing());
  }

  private refuse(refuse: Refuse, error: CablegramError): void {
    if (this.delete(refuse)) refuse(error);
  }
}

/** A transport that keeps bytes of its own, apart from those of its channel. */
export interface Buffering {
  readonly heldBytes: number;
}

interface Holder extends Buffering {
  expel(error: CablegramError): void;
}

/** Transports do not tell when they grow, so they are asked this often. */
const POLL_MS = 250;
/** Closing a little more than must be closed saves sorting all channels again at the next message. */
const LOW_WATER = 7 / 8;

/** Keeps the memory of all channels under `maxBufferedBytes`, by closing those that hold most. */
export class MemoryBound {
  private readonly max: number;
  private readonly channels: ReadonlySet<Holder>;
  private readonly transports = new Map<Holder, Buffering>();
  private channelBytes = 0;
  private transportBytes = 0;
  private poll: Watchdog | undefined;
  private isShedding = false;

  constructor(options: BoundsOptions, channels: ReadonlySet<Holder>) {
    this.max = amountOption(options.maxBufferedBytes, 'maxBufferedBytes', 2 ** 30, 1);
    this.channels = channels;
  }

  /** For `TransportOptions`. */
  readonly onHeld = (delta: number): void => {
    this.channelBytes += delta;
    if (delta > 0 && this.channelBytes + this.transportBytes > this.max) this.shed();
  };

  /** `channel` may also stand for a connection that is still in the handshake. */
  watch(channel: Holder, transport: Buffering): void {
    this.transports.set(channel, transport);
    this.poll ??= new Watchdog(POLL_MS, () => {
      this.transportBytes = 0;
      for (const { heldBytes } of this.transports.values()) this.transportBytes += heldBytes;
      if (this.channelBytes + this.transportBytes > this.max) this.shed();
    }).unref();
  }

  forget(channel: Holder): void {
    if (!this.transports.delete(channel) || this.transports.size > 0) return;
    this.poll?.stop();
    this.poll = undefined;
    this.transportBytes = 0;
  }

  private shed(): void {
    if (this.isShedding) return;
    this.isShedding = true;
    const holders = [...new Set([...this.channels, ...this.transports.keys()])].map((channel) => {
      const below = this.transports.get(channel)?.heldBytes ?? 0;
      return { channel, below, bytes: channel.heldBytes + below };
    });
    let total = holders.reduce((sum, { bytes }) => sum + bytes, 0);
    this.transportBytes = holders.reduce((sum, { below }) => sum + below, 0);
    const target = total > this.max ? LOW_WATER * this.max : total;
    for (const { channel, below, bytes } of holders.sort((a, b) => b.bytes - a.bytes)) {
      if (total <= target) break;
      total -= bytes;
      this.transportBytes -= below;
      const problem = `The server's clients held more than ${this.max} bytes (maxBufferedBytes)`;
      channel.expel(
        new CablegramError('LIMIT', `${problem}, and this one, with ${bytes} unsent or unread, was closed`),
      );
    }
    this.isShedding = false;
  }
}
