import { CablegramError } from '../../../protocol/errors.ts';
import type { FramedChannel } from '../../../src/channel/channel.ts';
import { amountOption } from '../../../src/channel/options.ts';
import { type Holder, MemoryBound } from '../memory-bound.ts';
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

/** One client that may come back. */
export interface Resumable {
  readonly link: ReplaceableLink;
  readonly transport: ResendTransport;
  channel?: FramedChannel;
}

/** The server's half of `reconnect`: knows channels by their secrets, and keeps broken ones within bounds. */
export class ResumeStore {
  /** With 0, a cut ends the channel. */
  keepMs: number;
  /** What a client is told whose secret is not here. */
  readonly whyUnknown: string;
  private readonly memory: MemoryBound;
  private readonly heartbeat: number;
  private readonly options: ServerReconnectOptions;
  private readonly bySecret = new Map<string, Resumable>();
  private readonly broken = new Map<Resumable, Holder>();
  private closing = false;

  constructor(options: ServerReconnectOptions, heartbeat: number, isClusterWorker = false) {
    this.whyUnknown = isClusterWorker ? OTHER_WORKER : UNKNOWN_CHANNEL;
    this.keepMs = amountOption(options.timeout, 'reconnect.timeout', KEEP_MS, 1);
    const maxBytes = amountOption(options.maxBytes, 'reconnect.maxBytes', MAX_KEPT_BYTES);
    this.memory = new MemoryBound(maxBytes, WEIGH_MS, () => {
      const problem = `Broken channels held more than ${maxBytes} bytes, so this one was not kept for its client`;
      return new CablegramError('LIMIT', `${problem}; await send(), or raise reconnect.maxBytes`);
    });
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
      mended: () => this.release(resumable),
      closed: () => {
        this.bySecret.delete(key);
        this.release(resumable);
      },
    });
    const resumable = { link, transport: new ResendTransport(link, CONNECTION_PROFILE, this.heartbeat) };
    this.bySecret.set(key, resumable);
    return resumable;
  }

  /** The channel is open, so the user's hooks may be called. */
  opened(resumable: Resumable, channel: FramedChannel): void {
    const { onDown, onUp } = this.options;
    resumable.channel = channel;
    resumable.link.watch({ onDown: (error) => onDown?.(error, channel), onUp: () => onUp?.(channel) });
  }

  /** Nobody can come back to a server that has stopped listening. */
  close(): void {
    this.closing = true;
    for (const resumable of this.broken.keys()) this.keep(resumable);
  }

  private keep(resumable: Resumable): void {
    if (this.closing) {
      resumable.link.end(cannotResume('the server is closing'));
      return;
    }
    const holder: Holder = {
      weigh(scale) {
        scale.add(CHANNEL_BYTES);
        (resumable.channel?.connection ?? resumable.transport).weigh(scale);
      },
      expel: (error) => resumable.link.end(error),
    };
    this.broken.set(resumable, holder);
    this.memory.add(holder);
  }

  private release(resumable: Resumable): void {
    const holder = this.broken.get(resumable);
    this.broken.delete(resumable);
    if (holder) this.memory.delete(holder);
  }
}
