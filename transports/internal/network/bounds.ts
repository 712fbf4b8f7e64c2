// What keeps a server within its means, whatever its clients do.
import { CablegramError } from '../../../protocol/errors.ts';
import { amountOption } from '../../../src/channel/options.ts';
import { Watchdog } from '../../../src/channel/timers.ts';
import { MemoryBound } from '../memory-bound.ts';
import { handshakeTimedOut } from './client.ts';

/** The bounds of a server on all its clients together. `Infinity` turns one off. */
export interface BoundsOptions {
  /** The most open channels, counting those that wait for their client to reconnect. Default 100,000. */
  maxClients?: number;
  /** The most connections that have not yet been let in or refused. Default 20,000. */
  maxHandshakes?: number;
  /**
   * The most bytes that all channels together may hold, unsent or unread. Bytes that several hold count once. Beyond
   * it, those that have held most for longest are closed. Default 1 GiB.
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

const POLL_MS = 250;

export function bufferedBytesBound(options: BoundsOptions): MemoryBound {
  const max = amountOption(options.maxBufferedBytes, 'maxBufferedBytes', 2 ** 30, 1);
  return new MemoryBound(max, POLL_MS, (bytes) => {
    const problem = `The server's clients held more than ${max} bytes (maxBufferedBytes)`;
    return new CablegramError('LIMIT', `${problem}, and this one, with ${bytes} unsent or unread, was closed`);
  });
}
