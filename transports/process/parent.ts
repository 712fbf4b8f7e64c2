import { Socket, type SocketConstructorOpts } from 'node:net';
import { CablegramError } from '../../protocol/errors.ts';
import { LinkChannel } from '../../src/channel/channel.ts';
import { channelSettings } from '../../src/channel/options.ts';
import { ignore } from '../../src/channel/promises.ts';
import { Watchdog } from '../../src/channel/timers.ts';
import type { Channel, ChannelOptions } from '../../src/channel/types.ts';
import { LOCAL_LIMITS } from '../../src/core/limits.ts';
import { directSocket } from '../internal/streams/socket-transport.ts';
import { LINK_VARIABLE, PROCESS_LINK } from './link.ts';

/** An orphan has this long to tidy up. */
const GRACE_MS = 500;
/** An orphan that was left messages in an orderly close may take this long over each. */
const MESSAGE_MS = 30_000;

/** In a process started by `fork`, opens the channel to its parent. It can be called once. */
export function parent<Out = unknown, In = Out>(options?: ChannelOptions<In>): Channel<Out, In> {
  const settings = channelSettings(options, [], 'parent', LOCAL_LIMITS);
  const [linkFd, lifelineFd] = process.env[LINK_VARIABLE]?.split(',').map(Number) ?? [];
  if (linkFd === undefined) throw notForked();
  delete process.env[LINK_VARIABLE];

  const { socket, transport } = directSocket((onread) =>
    openDescriptor({ fd: linkFd, onread } as SocketConstructorOpts),
  );
  socket.unref();
  const channel = new LinkChannel<Out, In>(transport, settings, {
    ...PROCESS_LINK,
    onNeeded: (needed) => (needed ? socket.ref() : socket.unref()),
  });

  const close = (): void => void channel.close();
  const flush = (): void => channel.flush();
  process.once('beforeExit', close).once('exit', flush);
  channel.closed.then(() => process.off('beforeExit', close).off('exit', flush));
  if (lifelineFd !== undefined) {
    const lifeline = openDescriptor({ fd: lifelineFd });
    lifeline.on('error', ignore).resume().unref();
    lifeline.once('close', () => exitAsOrphan(channel));
  }
  return channel;
}

function notForked(details?: { cause: unknown }): CablegramError {
  const message = "parent() works once, in a process that was started by fork() from 'cablegram/process'";
  return new CablegramError('BAD_OPTION', message, details);
}

function openDescriptor(options: SocketConstructorOpts): Socket {
  try {
    return new Socket({ ...options, readable: true, writable: true });
  } catch (cause) {
    throw notForked({ cause });
  }
}

/** Ends a process that does not end by itself. If the parent closed in order, what it sent is worked through first. */
function exitAsOrphan(channel: Pick<LinkChannel, 'closed' | 'readerPosition'>): void {
  let orderly = false;
  channel.closed.then((error) => {
    orderly = !error;
  });
  let position = channel.readerPosition;
  const watchdog = new Watchdog(GRACE_MS, (ticks) => {
    if (orderly && position !== channel.readerPosition) {
      position = channel.readerPosition;
      watchdog.feed();
    } else if (!orderly || position === undefined || ticks * GRACE_MS >= MESSAGE_MS) {
      process.exit(1);
    }
  }).unref();
}
