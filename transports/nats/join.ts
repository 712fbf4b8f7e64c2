import { CablegramError } from '../../protocol/errors.ts';
import type { Group } from '../../src/channel/group.ts';
import { badOption, checkFunction } from '../../src/channel/options.ts';
import type { ChannelOptions } from '../../src/channel/types.ts';
import { checkOptions } from '../../src/core/options.ts';
import {
  connectionClosed,
  hear,
  maxPayload,
  NATS_OPTIONS,
  type NatsOptions,
  natsOptions,
  reachServer,
} from './connection.ts';
import { standaloneReader, writeStandalone } from './standalone.ts';

/** The options of `joinGroup`. Every server on a subject needs the same `codec` and `format`. */
export interface JoinOptions<Message = unknown>
  extends NatsOptions,
    Pick<ChannelOptions<Message>, 'codec' | 'format' | 'limits' | 'as'> {
  /**
   * Told of a message that cannot be read, of the first that is lost in each outage of NATS, and of the end of the
   * connection. Default: prints the error.
   */
  onError?(error: CablegramError): void;
}

const JOIN_OPTIONS = [...NATS_OPTIONS, 'codec', 'format', 'limits', 'as', 'onError'];

/**
 * Joins a group to a NATS subject, so that a `send` on any server reaches the members on all, at most once. Resolves,
 * when NATS knows of it, to the function that leaves the subject.
 *
 * @example
 * const room = new Group();
 * const leave = await joinGroup(room, { nats, subject: 'chat.lobby' });
 * room.send('to the members on every server');
 */
export async function joinGroup<Message>(group: Group<Message>, options: JoinOptions<Message>): Promise<() => void> {
  checkOptions(options, JOIN_OPTIONS, 'joinGroup');
  if (typeof group?.sendLocal !== 'function') throw badOption("joinGroup's first argument", 'a Group');
  const { nats, subject } = natsOptions(options);
  const { onError = console.error, codec, format, limits } = options;
  checkFunction(onError, 'onError');
  const report = (error: CablegramError): void => void (async () => onError(error))().catch(console.error);
  const decode = standaloneReader(options) as (bytes: Uint8Array) => Message;
  // NATS gives a message to its publisher too. This subject, on which nobody listens, tells it from the others.
  const reply = `cablegram.group.${crypto.randomUUID()}`;

  let isDown = false;
  const relay = (message: Message): void => {
    const bytes = writeStandalone(message, { codec, format, limits });
    const limit = maxPayload(nats);
    if (bytes.length > limit) {
      const problem = `The message has ${bytes.length} bytes, and the NATS server's max_payload is ${limit}`;
      throw new CablegramError('LIMIT', `${problem}; raise that, or send less at once`);
    }
    try {
      if (!nats.info) throw new Error('it is down, so messages reach only the members on this server');
      nats.publish(subject, bytes, { reply });
      isDown = false;
    } catch (cause) {
      if (!isDown) report(connectionClosed(cause));
      isDown = true;
    }
  };

  let isJoined = false;
  let failure: CablegramError | undefined;
  const unsubscribe = hear(nats, subject, undefined, {
    message(message) {
      try {
        if (message.reply !== reply) group.sendLocal(decode(message.data));
      } catch (error) {
        report(error as CablegramError);
      }
    },
    lost(error) {
      failure = error;
      group.forwarders.delete(relay);
      // Closing or draining the connection is how a NATS program ends its subscriptions.
      if (isJoined && 'cause' in error) report(error);
    },
  });
  await reachServer(nats).catch((error) => {
    failure ??= error;
  });
  const leave = (): void => {
    group.forwarders.delete(relay);
    unsubscribe();
  };
  if (failure) {
    leave();
    throw failure;
  }
  isJoined = true;
  group.forwarders.add(relay);
  return leave;
}
