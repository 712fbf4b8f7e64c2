import { CablegramError } from '../../../protocol/errors.ts';
import { DATA_HEADER_BYTES, MAX_WINDOW_BYTES } from '../../../protocol/packets.ts';
import { MAX_RECORD_BYTES } from '../../../protocol/resume.ts';
import type { Scale } from '../../../src/channel/scale.ts';
import type { Slab } from '../../../src/channel/slabs.ts';
import { Watchdog } from '../../../src/channel/timers.ts';
import type { Profile } from '../resend/congestion.ts';
import type { LinkEvents, PacketLink } from '../resend/link.ts';
import type { RecordStream } from './records.ts';

/** TCP sets the pace, so the whole window may be under way. */
export const CONNECTION_PROFILE: Profile = {
  packetBytes: MAX_RECORD_BYTES - DATA_HEADER_BYTES,
  windowBytes: MAX_WINDOW_BYTES,
  flightBytes: MAX_WINDOW_BYTES,
  roundTripMs: 200,
  isReliable: true,
};

/** The user's hooks. */
export interface ReconnectHooks {
  onDown?(error: CablegramError): unknown;
  onUp?(): unknown;
}

/** The client or the server that finds a link its connections. */
export interface LinkOwner {
  cut(): void;
  /** It has a connection again. */
  mended?(): void;
  closed(): void;
}

export const UNKNOWN_CHANNEL =
  'the server has restarted or given the channel up, or a load balancer without sticky sessions chose another server process';

export function cannotResume(reason: string, details?: { cause?: CablegramError; reason?: string }): CablegramError {
  const message = `The channel cannot be resumed, because ${reason}; messages under way may be lost, so open a new one`;
  return new CablegramError('CLOSED', message, details);
}

/** Packets over one connection after another. It starts with none, and ends if it is left too long without. */
export class ReplaceableLink implements PacketLink {
  /** How long a cut may last. With 0, it ends the link. */
  keepMs: number;
  private readonly owner: LinkOwner;
  private events?: LinkEvents;
  private connection?: RecordStream;
  private deadline?: Watchdog;
  private hooks?: ReconnectHooks;
  private toldDown = false;

  constructor(keepMs: number, owner: LinkOwner) {
    this.keepMs = keepMs;
    this.owner = owner;
  }

  weigh(scale: Scale): void {
    this.connection?.weigh(scale);
  }

  start(events: LinkEvents): void {
    this.events = events;
    events.down();
  }

  watch(hooks: ReconnectHooks): void {
    this.hooks = hooks;
  }

  /** Goes on over a connection whose opening is done. */
  attach(connection: RecordStream): void {
    // The client may know of a cut before the server does.
    if (this.connection) this.silent(new CablegramError('CLOSED', 'The client has replaced its connection'));
    const events = this.events;
    if (!events) {
      connection.abort();
      return;
    }
    this.deadline?.stop();
    this.connection = connection;
    connection.owner = {
      record: events.packet,
      heard: events.heard,
      lost: (error, isBreach) => (isBreach ? this.end(error) : this.cut(error)),
    };
    this.owner.mended?.();
    events.up();
    if (this.toldDown) tell(() => this.hooks?.onUp?.());
    this.toldDown = false;
  }

  send(packet: Uint8Array, slab?: Slab): void {
    this.connection?.send(packet, slab);
  }

  sendParts(header: Uint8Array, payload: Uint8Array, slab: Slab): void {
    this.connection?.send(payload, slab, header);
  }

  silent(error: CablegramError): void {
    this.connection?.abort(error);
    this.cut(error);
  }

  end(error: CablegramError): void {
    this.events?.end(error);
  }

  close(): Promise<void> | undefined {
    const connection = this.connection;
    this.events = this.connection = undefined;
    this.deadline?.stop();
    this.owner.closed();
    return connection?.close();
  }

  private cut(error: CablegramError): void {
    const { keepMs } = this;
    this.connection = undefined;
    this.events?.down();
    if (keepMs === 0) {
      this.end(cannotResume('its server uses overWebSocket, and only listen keeps channels', { cause: error }));
      return;
    }
    this.deadline = Watchdog.deadline(keepMs, () =>
      this.end(cannotResume(`its link was down for ${keepMs} ms`, { cause: error })),
    );
    this.owner.cut();
    this.toldDown = this.hooks !== undefined;
    // A connection that ends just behind the last packet is no cut: by then the link has been closed.
    if (this.toldDown) tell(() => this.events && this.hooks?.onDown?.(error));
  }
}

/** Hooks only watch, so one that fails is shown and changes nothing. */
function tell(hook: () => unknown): void {
  Promise.resolve().then(hook).catch(console.error);
}
