import { CablegramError } from '../../../protocol/errors.ts';
import { withVerdict } from '../../../protocol/refusal.ts';
import { type Answer, readAnswer, SECRET_BYTES, writeRequest } from '../../../protocol/resume.ts';
import { TransportGuard } from '../../../src/channel/guard.ts';
import { amountOption } from '../../../src/channel/options.ts';
import { Watchdog } from '../../../src/channel/timers.ts';
import type { Transport } from '../../../src/channel/transport.ts';
import { ResendTransport } from '../resend/transport.ts';
import { CONNECTION_PROFILE, cannotResume, ReplaceableLink, UNKNOWN_CHANNEL } from './link.ts';
import type { ReconnectOptions } from './options.ts';
import { RecordStream } from './records.ts';

/** A new connection, and the token to show on it. */
interface Dialled {
  readonly transport: Transport;
  readonly token: string | undefined;
}

/** Makes one connection. An error whose `cause.status` is 401 or 403 means that the server wants no more attempts. */
export type Redial = (signal: AbortSignal) => Promise<Dialled>;

interface Timing {
  readonly heartbeat: number;
  readonly handshakeTimeout: number;
}

const FIRST_DELAY_MS = 25;
const MAX_DELAY_MS = 2000;
/** Longer delays overflow a timer. */
const TIMER_LIMIT_MS = 2 ** 31 - 1;

const REFUSALS: Record<Exclude<Answer['verdict'], 'accepted'>, string> = {
  refused: 'the server refuses this client or its token',
  unavailable: 'the server cannot take this client now',
  unknown: UNKNOWN_CHANNEL,
  unsupported: 'the server does not allow reconnect',
};

/** Twice as long after each failure, and anywhere in the upper half of that, so that clients do not come back in step. */
export function backoffMs(failures: number, maxDelayMs: number): number {
  return (Math.min(FIRST_DELAY_MS * 2 ** failures, maxDelayMs, TIMER_LIMIT_MS) * (1 + Math.random())) / 2;
}

/** The client's half of `reconnect`: dials again whenever the link is cut. */
export class Reconnector {
  private readonly dial: Redial;
  private readonly settings: Timing;
  private readonly options: ReconnectOptions;
  private readonly maxDelayMs: number;
  private readonly secret = crypto.getRandomValues(new Uint8Array(SECRET_BYTES));
  private readonly link: ReplaceableLink;
  private resuming = false;
  private failures = 0;
  /** Ends the pause or the attempt that is under way. */
  private cancel?: () => void;

  constructor(dial: Redial, settings: Timing, options: ReconnectOptions) {
    this.dial = dial;
    this.settings = settings;
    this.options = options;
    this.maxDelayMs = amountOption(options.maxDelay, 'reconnect.maxDelay', MAX_DELAY_MS, 1);
    this.link = new ReplaceableLink(amountOption(options.timeout, 'reconnect.timeout', Infinity, 1), {
      cut: () => this.retry(),
      closed: () => this.cancel?.(),
    });
  }

  /** Takes the first connection. The result is to be started in this same turn. */
  open(first: Dialled): Transport {
    queueMicrotask(() => this.attempt(async () => first));
    return new ResendTransport(this.link, CONNECTION_PROFILE, this.settings.heartbeat);
  }

  /** The channel is open, so the user's hooks may be called. */
  opened(): void {
    this.link.watch(this.options);
  }

  private retry(): void {
    const timer = setTimeout(() => this.attempt(this.dial), backoffMs(this.failures++, this.maxDelayMs));
    this.cancel = () => clearTimeout(timer);
  }

  private async attempt(dial: Redial): Promise<void> {
    const attempt = new AbortController();
    let connection: RecordStream | undefined;
    const cancel = (): void => {
      deadline.stop();
      attempt.abort();
      connection?.abort();
    };
    const fail = (): void => {
      if (attempt.signal.aborted) return;
      cancel();
      this.retry();
    };
    const deadline = Watchdog.deadline(this.settings.handshakeTimeout, fail);
    this.cancel = cancel;

    const dialled = await dial(attempt.signal).catch((error?: CablegramError) => {
      const status = (error?.cause as { status?: unknown } | undefined)?.status;
      if (error?.code !== 'REFUSED' || (status !== 401 && status !== 403)) fail();
      else this.link.end(cannotResume(`the server refuses this client with HTTP status ${status}`, { cause: error }));
    });
    if (!dialled) return;
    const link = new TransportGuard(dialled.transport);
    connection = new RecordStream(link, {
      record: (record) => {
        const answer = readAnswer(record);
        deadline.stop();
        this.answered(answer, connection as RecordStream);
      },
      // Whatever answers in the server's place now may be gone by the next attempt.
      lost: (error, isBreach) => (isBreach && !this.resuming ? this.link.end(error) : fail()),
    });
    link.start(connection);
    if (attempt.signal.aborted) connection.abort();
    connection.open(writeRequest({ resuming: this.resuming, secret: this.secret, token: dialled.token ?? '' }));
  }

  private answered({ verdict, keepMs, reason }: Answer, connection: RecordStream): void {
    if (verdict !== 'accepted') {
      const isRefusal = (verdict === 'refused' || verdict === 'unavailable') && reason !== undefined;
      const why = isRefusal ? `the server refuses this client: ${reason}` : (reason ?? REFUSALS[verdict]);
      const details = isRefusal ? { reason } : {};
      this.link.end(
        this.resuming
          ? cannotResume(why, details)
          : withVerdict(new CablegramError('REFUSED', `Cannot connect: ${why}`, details), verdict),
      );
      return;
    }
    this.resuming = true;
    this.failures = 0;
    this.cancel = undefined;
    this.link.keepMs = keepMs && (this.options.timeout ?? keepMs);
    this.link.attach(connection);
  }
}
