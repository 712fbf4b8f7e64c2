import { connect, Socket, type SocketConstructorOpts } from 'node:net';
import { CablegramError } from '../../protocol/errors.ts';
import { FramedChannel } from '../../src/channel/channel.ts';
import { amountOption, channelSettings } from '../../src/channel/options.ts';
import { ignore } from '../../src/channel/promises.ts';
import type { Channel, ChannelOptions } from '../../src/channel/types.ts';
import { defaultCodec } from '../../src/codec/codec.ts';
import { LOCAL_LIMITS } from '../../src/core/limits.ts';
import { builtin } from '../internal/builtin.ts';
import { blockWrites, ipcDescriptor } from '../internal/streams/node-internals.ts';
import { directSocket } from '../internal/streams/socket-transport.ts';
import { orphanExit, reportProgress } from './orphan.ts';
import { type ChildSetup, LINK_VARIABLE, PROCESS_CONNECTION, SETUP_VARIABLE } from './setup.ts';

/** The options of {@link parent}: those of a channel, and one more. */
export interface ParentOptions<In = unknown> extends ChannelOptions<In> {
  /** How long, in ms, this process may outlive its parent. Default: what the parent gave to `fork`. */
  grace?: number;
}

/**
 * In a process started by `fork`, opens the channel to its parent. It can be called once.
 *
 * @example
 * ```ts
 * import { parent } from 'cablegram/process';
 *
 * const channel = parent<number>();
 * for await (const n of channel) await channel.send(n * n);
 * ```
 */
export function parent<Out = unknown, In = Out>(options?: ParentOptions<In>): Channel<Out, In> {
  return open(options, false);
}

/** As `parent`, for a child that may keep its thread for good after a send. Its writes wait for the system to take them. */
export const helperParent = (options: ParentOptions): Channel => open(options, true);

function open<Out, In>(options: ParentOptions<In> | undefined, blocks: boolean): Channel<Out, In> {
  const settings = channelSettings(options, ['grace'], 'parent', LOCAL_LIMITS, defaultCodec);
  amountOption(options?.grace, 'grace', 0);
  const [linkFd, lifelineFd] = process.env[LINK_VARIABLE]?.split(',').map(Number) ?? [];
  if (linkFd === undefined) throw notForked();
  const setup: ChildSetup = JSON.parse(process.env[SETUP_VARIABLE] ?? '{}');
  delete process.env[LINK_VARIABLE];
  delete process.env[SETUP_VARIABLE];
  const fallback = usableFallback(setup, linkFd);

  const { socket, transport } = directSocket((onread) =>
    fallback
      ? connect({ path: fallback.link, onread })
      : openDescriptor({ fd: linkFd, onread } as SocketConstructorOpts),
  );
  socket.unref();
  if (blocks) blockWrites(socket);
  const channel = new FramedChannel<Out, In>(transport, settings, {
    ...PROCESS_CONNECTION,
    onNeeded: (needed) => (needed ? socket.ref() : socket.unref()),
  });

  const close = (): void => void channel.close();
  process.once('beforeExit', close);
  channel.closed.then(() => process.off('beforeExit', close));
  if (lifelineFd !== undefined) {
    const lifeline = fallback?.lifeline ? connect(fallback.lifeline) : openDescriptor({ fd: lifelineFd });
    const grace = options?.grace ?? (setup.grace === undefined ? undefined : Number(setup.grace));
    lifeline.on('error', ignore).once('close', orphanExit(channel, grace)).resume().unref();
    if (setup.reportsDone) reportProgress(channel, lifeline);
  }
  return channel;
}

/** Behind a launcher the descriptors may be anything. One that changes the user or the root is left to pass them on. */
function usableFallback({ fallback }: ChildSetup, linkFd: number): ChildSetup['fallback'] {
  if (fallback === undefined || fallback.pid === process.ppid) return undefined;
  if (process.platform === 'win32' || builtin('node:fs').existsSync(fallback.link)) return fallback;
  // The launcher has started this program again, and the descriptor is now Node's own.
  if (ipcDescriptor() === linkFd) throw notForked();
  return undefined;
}

function notForked(details?: { cause: unknown }): CablegramError {
  const message = "parent() works once, in a process that was started by fork() from 'cablegram/process'";
  return new CablegramError('BAD_OPTION', message, details);
}

function openDescriptor(options: SocketConstructorOpts): Socket {
  try {
    // Bun opens a descriptor only by `connect`.
    if (process.versions.bun) return new Socket({ ...options, fd: undefined }).connect({ fd: options.fd } as never);
    return new Socket({ ...options, readable: true, writable: true });
  } catch (cause) {
    throw notForked({ cause });
  }
}
