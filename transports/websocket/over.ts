import { FramedChannel } from '../../src/channel/channel.ts';
import { badOption } from '../../src/channel/options.ts';
import { Watchdog } from '../../src/channel/timers.ts';
import type { Channel } from '../../src/channel/types.ts';
import { defaultCodec } from '../../src/codec/codec.ts';
import { handshakeTimedOut } from '../internal/network/client.ts';
import { fixedToken, type NetworkOptions, networkSettings, warnOfUnsetToken } from '../internal/network/options.ts';
import { CheckedTransport } from './checked.ts';
import { CONNECTING, checkWebSocket, ForeignWebSocket, type WebSocketLike, wsRole } from './foreign-socket.ts';

/** The options of `overWebSocket`. */
export interface OverWebSocketOptions<In = unknown> extends NetworkOptions<In> {
  /**
   * Which end this is: a client shows `token`, and a server demands it. It is needed with a `token` where the socket
   * does not prove which it is, as a wrapper does not.
   */
  role?: 'client' | 'server';
}

type Role = OverWebSocketOptions['role'];

/** How long an end of unknown role lets the other speak first, as a client that uses `reconnect` must. */
const FIRST_WORD_MS = 500;

/**
 * Opens a channel over a WebSocket that you made or accepted. Call it before any `await`, or the first message may be
 * lost. It takes clients that use `reconnect`, but only a server made by `listen` can resume their channels.
 *
 * @example
 * wss.on('connection', (socket) => {
 *   const channel = overWebSocket(socket, { role: 'server', token });
 *   channel.onMessage((message) => channel.send(message));
 * });
 */
export function overWebSocket<Out = unknown, In = Out>(
  socket: WebSocketLike,
  options?: OverWebSocketOptions<In>,
): Channel<Out, In> {
  const settings = networkSettings(options, ['role'], 'overWebSocket', defaultCodec);
  checkWebSocket(socket, 'overWebSocket');
  const { heartbeat, handshakeTimeout } = settings;
  const token = fixedToken(settings);
  const role = roleOf(socket, options?.role, token);
  if (role !== 'client') warnOfUnsetToken(options);
  const link = new ForeignWebSocket(socket);
  const handshake = role === 'client' ? undefined : new CheckedTransport(link, token);
  const channel = handshake
    ? new FramedChannel<Out, In>(handshake, settings, { heartbeat })
    : new FramedChannel<Out, In>(link, settings, { heartbeat, token });
  const timers = [Watchdog.deadline(handshakeTimeout, () => channel.fail(handshakeTimedOut(handshakeTimeout)))];
  if (!role) timers.push(Watchdog.deadline(Math.min(FIRST_WORD_MS, handshakeTimeout / 2), () => handshake?.skip()));
  const stop = (): void => {
    for (const timer of timers) timer.stop();
  };
  channel.opened.then(stop, stop);
  return channel;
}

/** With a token there is always a role, and it is never `'client'` by a guess, which would give the token away. */
function roleOf(socket: WebSocketLike, given: Role, token: string | undefined): Role {
  if (given !== undefined && given !== 'client' && given !== 'server') throw badOption('role', "'client' or 'server'");
  const known = given ?? wsRole(socket) ?? builtInRole(socket);
  if (known) return known;
  if (token === undefined) return hasAddress(socket) && socket.readyState === CONNECTING ? 'client' : undefined;
  if (!hasAddress(socket)) return 'server';
  throw badOption('With a token, and a socket that may be either end, role', "'client' or 'server'");
}

/** A standard `WebSocket` is a client, except where servers accept sockets of that same class. */
function builtInRole(socket: WebSocketLike): Role {
  const { WebSocket, Deno, Bun } = globalThis as { WebSocket?: { prototype: unknown }; Deno?: unknown; Bun?: unknown };
  const isOwn = Object.getPrototypeOf(socket) === WebSocket?.prototype;
  if (Deno) return isOwn ? denoRole(socket) : undefined;
  // Bun puts a class of its own in place of `ws`, and its servers accept sockets of another.
  if (Bun && !isOwn) return socket.constructor?.name === 'BunWebSocket' ? 'client' : undefined;
  // Those of undici and jsdom have the tag.
  const isStandard = isOwn || Object.prototype.toString.call(socket) === '[object WebSocket]';
  // workerd's accepted sockets have no URL, unless the application has given them one.
  return isStandard && hasAddress(socket) && !Object.hasOwn(socket, 'url') ? 'client' : undefined;
}

const hasAddress = ({ url }: WebSocketLike): boolean => /^(ws|http)s?:/i.test(url ?? '');

function denoRole(socket: WebSocketLike): Role {
  const key = Object.getOwnPropertySymbols(socket).find(({ description }) => description === '[[role]]');
  const role: unknown = key && Reflect.get(socket, key);
  return role === 1 ? 'client' : role === 0 ? 'server' : undefined;
}
