import { amountOption, type ChannelSettings, channelSettings, checkedText } from '../../../src/channel/options.ts';
import type { ChannelOptions } from '../../../src/channel/types.ts';
import type { Codec } from '../../../src/codec/codec.ts';
import { NETWORK_LIMITS } from '../../../src/core/limits.ts';
import { warn } from '../../../src/core/warn.ts';

/** A value, or a function that gives it anew for each connection. */
export type Refreshable<Value> = Value | (() => Value | Promise<Value>);

/** The options of both ends of a socket or WebSocket. */
export interface NetworkOptions<In = unknown> extends ChannelOptions<In> {
  /** A shared secret that a client must show. It travels as it is, so use TLS on a network that you do not trust. */
  token?: string;
  /** An interval in ms. The other end is taken for dead after three with no byte from it. Default 15,000; 0 for none. */
  heartbeat?: number;
  /** The ms that opening a channel may take. Default: three heartbeats, but from 1,000 to 10,000. */
  handshakeTimeout?: number;
}

export interface NetworkSettings extends ChannelSettings {
  readonly token: Refreshable<string | undefined>;
  readonly heartbeat: number;
  readonly handshakeTimeout: number;
}

const MAX_TOKEN_BYTES = 3072;

/** Checks the options that `owner` was given, among which those in `ownNames` are the transport's own. */
export function networkSettings(
  options: (Omit<NetworkOptions, 'token'> & Partial<Pick<NetworkSettings, 'token'>>) | undefined,
  ownNames: readonly string[],
  owner: string,
  defaultCodec: Codec,
): NetworkSettings {
  const names = [...ownNames, 'token', 'heartbeat', 'handshakeTimeout'];
  const settings = channelSettings(options, names, owner, NETWORK_LIMITS, defaultCodec);
  const token = options?.token;
  if (typeof token !== 'function') checkedToken(token);
  const heartbeat = amountOption(options?.heartbeat, 'heartbeat', 15_000);
  const usualTimeout = Math.min(10_000, Math.max(1000, 3 * (heartbeat || Infinity)));
  return {
    ...settings,
    token,
    heartbeat: heartbeat === Infinity ? 0 : Math.ceil(heartbeat),
    handshakeTimeout: amountOption(options?.handshakeTimeout, 'handshakeTimeout', usualTimeout, 1),
  };
}

export function checkedToken(token: unknown): string | undefined {
  return token === undefined ? token : checkedText(token, 'token', MAX_TOKEN_BYTES);
}

/** The token of an end that does not dial, and so has no use for a function. */
export const fixedToken = (settings: NetworkSettings): string | undefined => checkedToken(settings.token);

let hasWarned = false;

/** For a server, once in a process. `token: process.env.SECRET` looks like a lock, and is none where the variable is not set. */
export function warnOfUnsetToken(options: { token?: unknown; accept?: unknown } | undefined): void {
  if (hasWarned || !options || !('token' in options) || options.token !== undefined || options.accept) return;
  hasWarned = true;
  warn("A server's token is undefined, so it lets in clients that have none. Give it a value, or leave the option out");
}
