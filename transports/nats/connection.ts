import { CablegramError, reasonOf } from '../../protocol/errors.ts';
import { encodeUtf8 } from '../../protocol/utf8.ts';
import { badOption } from '../../src/channel/options.ts';

export interface NatsMessage {
  readonly data: Uint8Array;
  readonly reply?: string;
  readonly headers?: { readonly code: number };
}

export interface NatsSubscription {
  readonly closed: Promise<unknown>;
  unsubscribe(): void;
}

/** The part that is used of what `connect` in `@nats-io/transport-node` gives, so that our types do not need theirs. */
export interface NatsConnection {
  /** None while the client is reconnecting, or closed. */
  readonly info?: { readonly max_payload: number; readonly cluster?: string };
  /** Sends bytes. */
  publish(subject: string, data: Uint8Array, options?: { reply: string }): void;
  /** Calls back for each message on a subject. */
  subscribe(
    subject: string,
    options: { queue?: string; callback(error: Error | null, message: NatsMessage): void },
  ): NatsSubscription;
  /** A round trip to the server. */
  flush(): Promise<void>;
  /** Whether a graceful close has begun. */
  isDraining(): boolean;
  /** Whether it has ended for good. */
  isClosed(): boolean;
  /** Resolves when it has ended, with the error if there was one. */
  closed(): Promise<unknown>;
  /** What happens to the connection. */
  status(): AsyncIterable<{ readonly type: string }>;
}

export interface NatsOptions {
  /** Your connection, from `@nats-io/transport-node`. It is left open. */
  nats: NatsConnection;
  /** Words joined by dots, such as `jobs.resize`. Only `subscribe` takes the wildcards `*` and `>`. */
  subject: string;
}

export const NATS_OPTIONS = ['nats', 'subject'] as const;

/** A server drops the whole connection for a line of over 4,096 bytes, and a line holds two names. */
const MAX_NAME_BYTES = 1920;
const WORD = /^[^\s\p{Cc}\p{Cs}]+$/u;

/** Whether a subject or a queue group's name can be sent to a server. */
export function isName(name: unknown): name is string {
  if (typeof name !== 'string' || !WORD.test(name)) return false;
  return name.length <= MAX_NAME_BYTES / 3 || encodeUtf8(name).length <= MAX_NAME_BYTES;
}

/** The client lets most bad subjects through, and messages to them then vanish. */
export function natsOptions(options: NatsOptions | undefined, allowWildcards = false): NatsOptions {
  const { nats, subject } = options ?? {};
  if (typeof nats?.subscribe !== 'function' || typeof nats.status !== 'function') {
    throw badOption(
      'nats',
      'a connection from `await connect()` of the NATS client: npm install @nats-io/transport-node',
    );
  }
  const tokens = isName(subject) ? subject.split('.') : [''];
  if (subject === undefined || tokens.includes('') || tokens.slice(0, -1).includes('>')) {
    throw badOption('subject', `words joined by dots, such as 'jobs.resize', in at most ${MAX_NAME_BYTES} bytes`);
  }
  if (!allowWildcards && (tokens.includes('*') || tokens.includes('>'))) {
    throw badOption('subject', 'free of the wildcards * and >, which only subscribe takes');
  }
  return { nats, subject };
}

export function queueOption(queue: unknown): string | undefined {
  if (queue === undefined || isName(queue)) return queue;
  throw badOption('queue', 'a name without blanks');
}

export function connectionClosed(cause?: unknown): CablegramError {
  if (cause === undefined) return new CablegramError('CLOSED', 'The NATS connection is closed');
  return new CablegramError('CLOSED', `The NATS connection cannot be used: ${reasonOf(cause)}`, { cause });
}

/** The server's `max_payload`, which is not known while the client is reconnecting. */
export function maxPayload(nats: NatsConnection): number {
  return nats.info?.max_payload ?? Infinity;
}

/** Waits, through any reconnecting, until a server has read all that came before. Rejects if the connection closes. */
export async function reachServer(nats: NatsConnection): Promise<void> {
  for (;;) {
    try {
      return await nats.flush();
    } catch (cause) {
      if (nats.isClosed()) throw connectionClosed(cause);
    }
  }
}

export interface Subscriber {
  message(message: NatsMessage): void;
  /** The server has refused the subscription, or the connection has been closed. Called once at most. */
  lost(error: CablegramError): void;
}

/** Subscribes, and returns the function that unsubscribes. Throws `CLOSED` if the connection is. */
export function hear(
  nats: NatsConnection,
  subject: string,
  queue: string | undefined,
  subscriber: Subscriber,
): () => void {
  let subscription: NatsSubscription;
  let active = true;
  const stop = (): void => {
    if (active) subscription.unsubscribe();
    active = false;
  };
  const lose = (error: CablegramError): void => {
    if (!active) return;
    stop();
    subscriber.lost(error);
  };
  const callback = (cause: Error | null, message: NatsMessage): void => {
    // An exception here would leave the user's whole connection deaf.
    try {
      if (cause) lose(new CablegramError('REFUSED', `The NATS server refused: ${reasonOf(cause)}`, { cause }));
      else if (active) subscriber.message(message);
    } catch (cause) {
      lose(connectionClosed(cause));
    }
  };
  try {
    subscription = nats.subscribe(subject, { queue, callback });
  } catch (cause) {
    throw connectionClosed(cause);
  }
  subscription.closed.then(async (cause) => {
    // Waiting on the connection would keep the subscriber in memory for as long as that lasts.
    if (!active) return;
    // Only the connection tells whether it was closed by its owner, or gave up reconnecting.
    lose(connectionClosed(cause ?? (nats.isDraining() ? undefined : await nats.closed())));
  });
  return stop;
}
