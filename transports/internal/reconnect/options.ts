import type { CablegramError } from '../../../protocol/errors.ts';
import { badOption, checkFunction } from '../../../src/channel/options.ts';
import type { Channel } from '../../../src/channel/types.ts';
import { checkOptions } from '../../../src/core/options.ts';

/** The `reconnect` option of `connect`. */
export interface ReconnectOptions {
  /** The ms after a cut at which to give up. Default: as long as the server keeps the channel. */
  timeout?: number;
  /** The longest pause between attempts, in ms. Default 2,000. */
  maxDelay?: number;
  /** Told of each cut. */
  onDown?(error: CablegramError): unknown;
  /** Told when the channel has resumed. */
  onUp?(): unknown;
}

/** The `reconnect` option of `listen`: how channels are kept for clients that may come back. */
export interface ServerReconnectOptions {
  /** The ms for which a broken channel is kept. Default 30,000. */
  timeout?: number;
  /** The memory that all broken channels together may hold; beyond it the largest are closed. Default 256 MiB. */
  maxBytes?: number;
  /** Told of each cut. */
  onDown?(error: CablegramError, channel: Channel): unknown;
  /** Told when a channel has resumed. */
  onUp?(channel: Channel): unknown;
}

const HOOKS = ['onDown', 'onUp'] as const;

/** Checks what both ends' options have in common. `false` gives `undefined`. */
export function reconnectOptions<Options extends ReconnectOptions | ServerReconnectOptions>(
  given: boolean | Options,
  ownName: keyof Options & string,
): Partial<Options> | undefined {
  if (typeof given === 'boolean') return given ? {} : undefined;
  if (typeof given !== 'object' || given === null) throw badOption('reconnect', 'true, false or an object of options');
  checkOptions(given, ['timeout', ownName, ...HOOKS], 'reconnect');
  for (const name of HOOKS) if (given[name] !== undefined) checkFunction(given[name], `reconnect.${name}`);
  return { ...given };
}
