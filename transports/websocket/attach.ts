// Sharing an application's HTTP server with its other upgrade listeners.
import type { Server as HttpServer, IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { CablegramError } from '../../protocol/errors.ts';
import { badOption } from '../../src/channel/options.ts';
import { ignore } from '../../src/channel/promises.ts';
import { MAX_DELAY } from '../../src/channel/timers.ts';
import { hangUp } from '../internal/network/listener.ts';
import { declineUpgrades, offersWebSocket, serveWithoutUpgrade } from './other-upgrades.ts';
import { refusal } from './refusal.ts';

export type OnUpgrade = (request: IncomingMessage, socket: Socket, head: Buffer) => void;

/** Marks our upgrade listeners with the path that each answers, or `undefined` for all. */
const ANSWERS = Symbol.for('cablegram.path');

const TAKEN =
  "Another 'upgrade' listener of the HTTP server answered this client; make it pass over this path, or give listen exclusive: true";

const answers = (listener: object, path: string | undefined): boolean =>
  ANSWERS in listener && (listener[ANSWERS] === undefined || path === undefined || listener[ANSWERS] === path);

export const pathOf = ({ url = '' }: IncomingMessage): string => url.split('?')[0];

export interface Attachment {
  readonly server: HttpServer;
  /** `undefined` for all paths. */
  readonly path: string | undefined;
  /** No other listener sees an upgrade to the path. */
  readonly exclusive: boolean;
  /** How long, in ms, an upgrade waits for the promises that the other listeners return. */
  readonly patience: number;
  readonly onUpgrade: OnUpgrade;
  /** Told of an upgrade that another listener has answered, and left open. */
  onTaken(error: CablegramError, request: IncomingMessage): void;
}

/**
 * Takes the server's upgrades to a path until the returned function is called. The application's own listeners see each
 * one first, and may refuse it. Other WebSocket servers do not see it, since they would answer it themselves.
 */
export async function attach(attachment: Attachment): Promise<() => void> {
  const { server, path, exclusive } = attachment;
  const { isServerListener } = await import('./neighbours.ts');
  if (server.listeners('upgrade').some((other) => answers(other, path))) {
    throw badOption('Where listen is attached to one server twice, path', 'given, and different each time');
  }
  // Node emits 'upgrade' only if it has a listener, and leaves one that nobody answers open for good.
  const listener: OnUpgrade = (request, socket) => {
    const mayAnswer = (other: object): boolean => !(ANSWERS in other) || answers(other, pathOf(request));
    if (!server.listeners('upgrade').some(mayAnswer) && socket.writable) hangUp(socket, refusal(404));
  };
  server.on('upgrade', Object.assign(listener, { [ANSWERS]: path }));

  const verdicts = new WeakMap<object, boolean>();
  const isSkipped = (other: object): boolean => {
    if (!verdicts.has(other)) verdicts.set(other, exclusive || ANSWERS in other || (!!path && isServerListener(other)));
    return verdicts.get(other) as boolean;
  };

  // Without our listeners, Node would not have taken such a request for an upgrade.
  const isOrdinary = (request: IncomingMessage): boolean =>
    !offersWebSocket(request) && server.listeners('upgrade').every((other) => ANSWERS in other);
  const stopDeclining = declineUpgrades(server, isOrdinary);

  // An event cannot be stopped once it is emitted, so this goes in front of `emit`.
  const emit = server.emit as (event: string, ...args: unknown[]) => boolean;
  let isAttached = true;
  const filter: typeof emit = (event, ...args) => {
    const upgrade = args as Parameters<OnUpgrade>;
    if (event !== 'upgrade' || !isAttached) return emit.call(server, event, ...args);
    if (isOrdinary(upgrade[0]) && serveWithoutUpgrade(server, ...upgrade)) return true;
    if (path !== undefined && pathOf(upgrade[0]) !== path) return emit.call(server, event, ...args);
    const guards = server.rawListeners('upgrade').filter((other) => !isSkipped(other));
    passGuards(attachment, guards as OnUpgrade[], upgrade);
    return true;
  };
  server.emit = filter;
  return () => {
    isAttached = false;
    stopDeclining();
    server.off('upgrade', listener);
    if (server.emit === filter) server.emit = emit;
  };
}

/** A listener refuses an upgrade by ending or destroying the socket, or by writing an answer of its own. */
function passGuards(attachment: Attachment, guards: readonly OnUpgrade[], upgrade: Parameters<OnUpgrade>): void {
  const [request, socket] = upgrade;
  const { bytesWritten } = socket;
  const outcomes: unknown[] = guards.map((guard) => guard.apply(attachment.server, upgrade));
  const proceed = (): void => {
    if (!socket.writable || socket.destroyed) return;
    if (socket.bytesWritten !== bytesWritten) {
      attachment.onTaken(new CablegramError('REFUSED', TAKEN), request);
      return;
    }
    socket.off('error', ignore);
    if (offersWebSocket(request) || !serveWithoutUpgrade(attachment.server, ...upgrade))
      attachment.onUpgrade(...upgrade);
  };
  const promises = outcomes.filter((outcome) => outcome instanceof Promise);
  if (promises.length === 0) {
    proceed();
    return;
  }
  // Node leaves an upgraded socket with no listener for errors.
  socket.on('error', ignore);
  let timer: ReturnType<typeof setTimeout>;
  const tooLong = new Promise((resolve) => {
    timer = setTimeout(resolve, Math.min(attachment.patience, MAX_DELAY));
  });
  Promise.race([Promise.all(promises), tooLong])
    .finally(() => clearTimeout(timer))
    .then(proceed, (error) => {
      socket.destroy();
      // It stays the application's unhandled rejection.
      throw error;
    });
}
