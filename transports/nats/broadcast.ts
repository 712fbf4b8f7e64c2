import { CablegramError } from '../../protocol/errors.ts';
import { amountOption, checkFunction, checkSignal } from '../../src/channel/options.ts';
import type { ChannelOptions } from '../../src/channel/types.ts';
import { checkOptions } from '../../src/core/options.ts';
import {
  connectionClosed,
  hear,
  maxPayload,
  NATS_OPTIONS,
  type NatsOptions,
  natsOptions,
  queueOption,
} from './connection.ts';
import { standaloneReader, writeStandalone } from './standalone.ts';
import { MessageQueue, type Subscription } from './subscription.ts';

/** The options of {@link publish}. */
export interface PublishOptions extends NatsOptions, Pick<ChannelOptions, 'codec' | 'format' | 'limits'> {}

/** The options of {@link subscribe}. */
export interface SubscribeOptions<In = unknown> extends PublishOptions, Pick<ChannelOptions<In>, 'as'> {
  /** Subscribers in one queue group share the messages out, instead of each getting all. */
  queue?: string;
  /** The bytes that may wait unread before the subscription ends with `LIMIT`. Default 1 GiB. */
  maxQueuedBytes?: number;
  /** Takes the errors of messages that cannot be decoded, which the loop would otherwise throw. */
  onError?(error: CablegramError): void;
  /** Ends the subscription; the loop then throws the signal's reason. */
  signal?: AbortSignal;
}

const PUBLISH_OPTIONS = [...NATS_OPTIONS, 'codec', 'format', 'limits'];
const SUBSCRIBE_OPTIONS = [...PUBLISH_OPTIONS, 'as', 'queue', 'maxQueuedBytes', 'onError', 'signal'];

/**
 * Sends one message to all who subscribe to the subject now, at most once. Throws `LIMIT` if it does not fit the
 * server's `max_payload`. `await nats.flush()` waits until the server has it.
 *
 * @example
 * publish({ nats, subject: 'prices.gold' }, { at: new Date(), price: 2400 });
 */
export function publish(options: PublishOptions, message: unknown): void {
  checkOptions(options, PUBLISH_OPTIONS, 'publish');
  const { nats, subject } = natsOptions(options);
  const bytes = writeStandalone(message, options);
  const limit = maxPayload(nats);
  if (bytes.length > limit) {
    const problem = `The message has ${bytes.length} bytes, and the NATS server's max_payload is ${limit}`;
    throw new CablegramError('LIMIT', `${problem}; raise that, or send it on a channel, which takes any size`);
  }
  // A client that is reconnecting discards messages, all but a few that it would send without a look at their size.
  if (!nats.info && !nats.isClosed()) return;
  try {
    nats.publish(subject, bytes);
  } catch (cause) {
    throw connectionClosed(cause);
  }
}

/**
 * Subscribes at once, to a subject that may have wildcards. `await nats.flush()` waits until the server knows. The
 * subscription ends with its loop, with `close`, or with the connection.
 *
 * @example
 * for await (const quote of subscribe({ nats, subject: 'prices.*' })) console.log(quote);
 */
export function subscribe<In = unknown>(options: SubscribeOptions<In>): Subscription<In> {
  checkOptions(options, SUBSCRIBE_OPTIONS, 'subscribe');
  const { nats, subject } = natsOptions(options, true);
  const { onError, signal } = options;
  const queue = queueOption(options.queue);
  const maxQueuedBytes = amountOption(options.maxQueuedBytes, 'maxQueuedBytes', 2 ** 30, 1);
  if (onError !== undefined) checkFunction(onError, 'onError');
  checkSignal(signal);
  signal?.throwIfAborted();
  const decode = standaloneReader(options) as (bytes: Uint8Array) => In;

  const cancel = (): void => messages.cancel(signal?.reason);
  const messages = new MessageQueue<In>({
    maxQueuedBytes,
    decode,
    onError,
    release() {
      leave();
      signal?.removeEventListener('abort', cancel);
    },
  });
  const leave = hear(nats, subject, queue, {
    message: ({ data }) => messages.add(data),
    // Closing or draining the connection is how a NATS program ends its subscriptions.
    lost: (error) => messages.end('cause' in error ? error : undefined),
  });
  signal?.addEventListener('abort', cancel);
  return messages;
}
