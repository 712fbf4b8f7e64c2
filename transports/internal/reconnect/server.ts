import { CablegramError } from '../../../protocol/errors.ts';
import { amountOption } from '../../../src/channel/options.ts';
import type { Channel } from '../../../src/channel/types.ts';
import { ResendTransport } from '../resend/transport.ts';
import { CONNECTION_PROFILE, cannotResume, ReplaceableLink, UNKNOWN_CHANNEL } from './link.ts';
import type { ServerReconnectOptions } from './options.ts';

const KEEP_MS = 30_000;
const MAX_KEPT_BYTES = 256 * 2 ** 20;
/** What a channel is reckoned to cost when it holds no message, so that their number is bounded too. */
const CHANNEL_BYTES = 16 * 1024;
/** Broken channels are weighed this often, since the program may go on sending on them. */
const WEIGH_MS = 100;

const OTHER_WORKER =
  'the server runs under node:cluster, and the worker that was reached does not have it; resuming needs sticky sessions';

type WeighedChannel = Channel & { readonly heldBytes: number };

/** One client that may come back. */
export interface Resumable {
  readonly link: ReplaceableLink;
  readonly transport: ResendTransport;
  channel?: WeighedChannel;
}

/** The server's half of `reconnect`: knows channels by their secrets, and keeps broken ones within bounds. */
export class ResumeStore {
  /** With 0, a cut ends the channel. */
  keepMs: number;
  /** What a client is told whose secret is not here. */
  readonly whyUnknown: string;
  private readonly maxBytes: number;
  private readonly heartbeat: number;
  private readonly options: ServerReconnectOptions;
  private readonly bySecret = new Map<string, Resumable>();
  private readonly broken = new Set<Resumable>();
  private weighing?: ReturnType<typeof setTimeout>;
  private closing = false;

  constructor(options: ServerReconnectOptions, heartbeat: number, isClusterWorker = false) {
    this.whyUnknown = isClusterWorker ? OTHER_WORKER : UNKNOWN_CHANNEL;
    this.keepMs = amountOption(options.timeout, 'reconnect.timeout', KEEP_MS, 1);
    this.maxBytes = amountOption(options.maxBytes, 'reconnect.maxBytes', MAX_KEPT_BYTES);
    this.heartbeat = heartbeat;
    this.options = options;
  }

  find(secret: Uint8Array): Resumable | undefined {
    return this.bySecret.get(secret.join());
  }

  add(secret: Uint8Array): Resumable {
    const key = secret.join();
    const link = new ReplaceableLink(this.keepMs, {
      cut: () => this.keep(resumable),
      closed: () => {
        this.bySecret.delete(key);
        this.broken.delete(resumable);
      },
    });
    const resumable = { link, transport: new ResendTransport(link, CONNECTION_PROFILE, this.heartbeat) };
    this.bySecret.set(key, resumable);
    return resumable;
  }

  /** The channel is open, so the user's hooks may be called. */
  opened(resumable: Resumable, channel: WeighedChannel): void {
    const { onDown, onUp } = this.options;
    resumable.channel = channel;
    resumable.link.watch({ onDown: (error) => onDown?.(error, channel), onUp: () => onUp?.(channel) });
  }

  /** Nobody can come back to a server that has stopped listening. */
  close(): void {
    this.closing = true;
    clearTimeout(this.weighing);
    for (const resumable of this.broken) if (!resumable.link.isUp) this.keep(resumable);
  }

  private keep(resumable: Resumable): void {
    if (this.closing) {
      resumable.link.end(cannotResume('the server is closing'));
      return;
    }
    this.broken.add(resumable);
    this.weighing ??= setTimeout(() => this.weigh(), WEIGH_MS);
  }

  private weigh(): void {
    for (const resumable of this.broken) if (resumable.link.isUp) this.broken.delete(resumable);
    const weighed = [...this.broken].map(({ link, transport, channel }) => ({
      link,
      bytes: CHANNEL_BYTES + transport.heldBytes + (channel?.heldBytes ?? 0),
    }));
    let total = weighed.reduce((sum, { bytes }) => sum + bytes, 0);
    if (total > this.maxBytes) weighed.sort((a, b) => b.bytes - a.bytes);
    for (const { link, bytes } of weighed) {
      if (total <= this.maxBytes) break;
      total -= bytes;
      const problem = `Broken channels held more than ${this.maxBytes} bytes, so this one was not kept for its client`;
      link.end(new CablegramError('LIMIT', `${problem}; await send(), or raise reconnect.maxBytes`));
    }
    this.weighing = weighed.length > 0 ? setTimeout(() => this.weigh(), WEIGH_MS) : undefined;
  }
}
