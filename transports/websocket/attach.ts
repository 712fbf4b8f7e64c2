// Sharing an application's HTTP server with its other upgrade listeners.
import type { Server as HttpServer, IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { badOption } from '../../src/channel/options.ts';
import { hangUp } from '../internal/network/listener.ts';
import { refusal } from './upgrade.ts';

export type OnUpgrade = (request: IncomingMessage, socket: Socket, head: Buffer) => void;

/** Marks our upgrade listeners with the path that each answers, or `undefined` for all. */
const ANSWERS = Symbol.for('cablegram.path');

/** A listener that answers an upgrade needs `head`, its third parameter. One that logs or guards does not. */
const ANSWERING_ARITY = 3;

const answers = (listener: object, path: string | undefined): boolean =>
  ANSWERS in listener && (listener[ANSWERS] === undefined || path === undefined || listener[ANSWERS] === path);

export const pathOf = ({ url = '' }: IncomingMessage): string => url.split('?')[0];

/** Gives `onUpgrade` the server's upgrades to `path`, or all of them, until the returned function is called. */
export function attach(server: HttpServer, path: string | undefined, onUpgrade: OnUpgrade): () => void {
  if (server.listeners('upgrade').some((other) => answers(other, path))) {
    throw badOption('Where listen is attached to one server twice, path', 'given, and different each time');
  }
  const listener: OnUpgrade = (request, socket, head) => {
    const wanted = pathOf(request);
    const mayAnswer = (other: object): boolean => !(ANSWERS in other) || answers(other, wanted);
    if (path === undefined || wanted === path) onUpgrade(request, socket, head);
    // Node leaves an upgrade that nobody answers open for good.
    else if (!server.listeners('upgrade').some(mayAnswer) && socket.writable) hangUp(socket, refusal(404));
  };
  server.on('upgrade', Object.assign(listener, { [ANSWERS]: path }));
  const release = path === undefined ? undefined : reserve(server, path, listener);
  return () => {
    server.off('upgrade', listener);
    release?.();
  };
}

/**
 * Keeps upgrades to `path` from the other listeners that would answer them, as those of `ws` and of frameworks do with
 * every path. An event cannot be stopped once it is emitted, so this goes in front of `emit`.
 */
function reserve(server: HttpServer, path: string, listener: OnUpgrade): () => void {
  const emit = server.emit as (event: string, ...args: unknown[]) => boolean;
  let isReserved = true;
  const filter: typeof emit = (event, ...args) => {
    if (event !== 'upgrade' || !isReserved || pathOf(args[0] as IncomingMessage) !== path) {
      return emit.call(server, event, ...args);
    }
    for (const other of server.rawListeners('upgrade')) {
      // A listener given to `once` is wrapped.
      const { length } = (other as { listener?: OnUpgrade }).listener ?? other;
      if (other === listener || length < ANSWERING_ARITY) Reflect.apply(other, server, args);
    }
    return true;
  };
  server.emit = filter;
  return () => {
    isReserved = false;
    if (server.emit === filter) server.emit = emit;
  };
}
