import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { CablegramError, quote } from '../../protocol/errors.ts';
import { PREAMBLE } from '../../protocol/frames.ts';
import { badOption, checkFunction } from '../../src/channel/options.ts';
import { ignore } from '../../src/channel/promises.ts';
import type { Format } from '../../src/formats/format.ts';
import { hangUp, type Peer, peerOf } from '../internal/network/listener.ts';
import { checkedToken, type NetworkSettings } from '../internal/network/options.ts';
import { type ChannelServer, serverHookFailed } from '../internal/network/server.ts';
import { socketFacts } from './details.ts';
import { originAllowed, originList } from './origins.ts';
import { type PlainFormat, PlainTransport, plainFormat } from './plain.ts';
import { noProtocol, protocolList } from './protocols.ts';
import { type RefusalDetails, refusal } from './refusal.ts';
import { CloseCode, type WebSocketTransport } from './transport.ts';
import { type AcceptUpgrade, protocolsOf, upgradeProblem } from './upgrade.ts';

/** A WebSocket client, as its server sees it. */
export interface WebSocketPeer extends Peer {
  /** The upgrade request, with its URL, headers and cookies. */
  readonly request: IncomingMessage;
  /** For a client that does not run Cablegram, the name of its format, such as `'json'`. */
  readonly plain?: string;
}

/** The options that decide what becomes of an upgrade request. */
export interface UpgradeOptions {
  /** The origins whose pages may connect, or `['*']`. Your own HTTP server's pages always may. Default: none. */
  origins?: readonly string[];
  /**
   * Judges the HTTP request before the WebSocket opens, also at each reconnect. `true` lets it in, a number from 400 to
   * 599 is the status to refuse it with, and anything else gives 403. `refuse(status, { headers, body })` throws, and
   * gives a fuller answer. The server passes one `refuse`. It is a rest parameter so that a wrapper may leave it out.
   *
   * @example
   * beforeUpgrade: async (request) => (await hasSession(request.headers.cookie)) || 401
   */
  beforeUpgrade?(
    request: IncomingMessage,
    ...refuse: ((status: number, details?: RefusalDetails) => never)[]
  ): boolean | number | Promise<boolean | number>;
  /**
   * Also takes clients that do not run Cablegram, with one message in each WebSocket message: `'json'`, a format such
   * as `msgpack`, or a list of them. Their token is an `Authorization: Bearer` header, or `?token=` in the URL.
   */
  plain?: PlainFormat | readonly PlainFormat[];
  /** The subprotocols that this server speaks, best first. A client that offers none of them is refused with 400. */
  protocols?: readonly string[];
  /**
   * With `plain`, compresses messages for the clients that offer permessage-deflate: `true`, or the options that the
   * package ws takes for it. Default `false`.
   */
  perMessageDeflate?: boolean | object;
}

export const UPGRADE_OPTIONS = ['origins', 'beforeUpgrade', 'plain', 'protocols', 'perMessageDeflate'] as const;

/**
 * A Cablegram client speaks as soon as its socket is open, so one that is silent for this long after it has answered a
 * ping is plain. A browser answers while the page's script may still be busy.
 */
const SILENCE_MS = { program: 100, page: 1000, withoutPing: 1000 };

type Channels = Pick<ChannelServer<WebSocketPeer>, 'admit' | 'refused' | 'pending' | 'settings'>;

interface PlainKind {
  readonly format: Format;
  readonly isText: boolean;
  readonly settings: NetworkSettings;
}

/** `response` is the HTTP response, for a client that has not been upgraded yet. */
type TurnAway = (error: CablegramError, response: string) => void;

const isStatusFrom = (least: number, status: unknown): status is number =>
  typeof status === 'number' && Number.isInteger(status) && status >= least && status < 600;

const refusedByHook = (status: number): CablegramError =>
  new CablegramError('REFUSED', `The server's beforeUpgrade refused a client with status ${status}`);

interface Answer {
  readonly error: CablegramError;
  readonly response: string;
}

const hookFailure = (cause: unknown): Answer => ({
  error: serverHookFailed('beforeUpgrade', cause),
  response: refusal(500),
});

/** The status for a connection that was refused before its upgrade. */
export const statusFor = (error: CablegramError): number => (error.code === 'TIMEOUT' ? 408 : 503);

export const peerFor = (request: IncomingMessage): WebSocketPeer => Object.assign(peerOf(request.socket), { request });

/** Takes a request from its upgrade to the server's handshake. */
export class Upgrader {
  private readonly channels: Channels;
  private readonly acceptUpgrade: AcceptUpgrade;
  private readonly origins: readonly string[];
  private readonly protocols: readonly string[];
  private readonly servesPages: boolean;
  private readonly beforeUpgrade: UpgradeOptions['beforeUpgrade'];
  private readonly plainKinds: readonly PlainKind[];

  /** `servesPages` is true on the application's own HTTP server. */
  constructor(
    channels: Channels,
    acceptUpgrade: AcceptUpgrade,
    { origins, beforeUpgrade, plain = [], protocols }: UpgradeOptions,
    servesPages: boolean,
    settingsFor: (format: Format) => NetworkSettings,
  ) {
    if (beforeUpgrade !== undefined) checkFunction(beforeUpgrade, 'beforeUpgrade');
    this.channels = channels;
    this.acceptUpgrade = acceptUpgrade;
    this.origins = originList(origins);
    this.protocols = protocolList(protocols);
    this.servesPages = servesPages;
    this.beforeUpgrade = beforeUpgrade;
    this.plainKinds = [plain].flat().map((given) => {
      const format = plainFormat(given);
      return { format, isText: given === 'json', settings: settingsFor(format) };
    });
  }

  handleUpgrade(request: IncomingMessage, socket: Socket, head: Buffer): void {
    // Node leaves an upgraded socket with no listener for errors.
    socket.on('error', ignore);
    const peer = peerFor(request);
    const turnAway: TurnAway = (error, response) => {
      this.channels.refused(error, peer);
      hangUp(socket, response);
    };
    const problem = upgradeProblem(request);
    if (problem) {
      turnAway(new CablegramError('MALFORMED', `A bad upgrade request came: ${problem}`), refusal(400));
      return;
    }
    const offered = protocolsOf(request);
    this.judge(request, offered, turnAway, () => {
      // The client has left, or one of the application's own listeners has refused it.
      if (!socket.writable || socket.destroyed) return;
      const format = offered.find((name) => this.kindNamed(name));
      const protocol = this.protocols.find((name) => offered.includes(name)) ?? format ?? offered[0];
      const named = this.kindNamed(protocol) ?? this.kindNamed(format);
      socket.off('error', ignore);
      this.acceptUpgrade({ request, socket, head, protocol }, (link) => this.route(link, peer, named));
    });
  }

  /** For a WebSocket that a framework has already opened. */
  handleSocket(link: WebSocketTransport, request: IncomingMessage): void {
    const { protocol } = link;
    const peer = peerFor(request);
    this.judge(
      request,
      protocol ? [protocol] : [],
      (error) => this.turnAway(link, peer, error),
      () => this.route(link, peer, this.kindNamed(protocol)),
    );
  }

  /** Calls one of `turnAway` and `proceed`, at once unless there is a hook to wait for. */
  private async judge(
    request: IncomingMessage,
    offered: readonly string[],
    turnAway: TurnAway,
    proceed: () => void,
  ): Promise<void> {
    if (!originAllowed(request, this.origins, this.servesPages)) {
      const message = `A page from ${quote(request.headers.origin ?? '')} was refused; to let it in, add that to origins`;
      return turnAway(new CablegramError('REFUSED', message), refusal(403));
    }
    if (this.protocols.length > 0 && !this.protocols.some((name) => offered.includes(name))) {
      const error = noProtocol('The client offers', this.protocols);
      return turnAway(error, refusal(400, { body: error.message }));
    }
    const { pending } = this.channels;
    const refuse = (error: CablegramError): void => turnAway(error, refusal(statusFor(error)));
    if (!pending.add(refuse)) return;
    let verdict: unknown = true;
    let answer: Answer | undefined;
    // A refusal holds even if it is badly given, or `beforeUpgrade` catches it.
    const refuseWith = (status: number, details?: RefusalDetails): never => {
      try {
        if (!isStatusFrom(300, status)) throw badOption("refuse's status", 'from 300 to 599');
        answer = { error: refusedByHook(status), response: refusal(status, details) };
      } catch (cause) {
        answer = hookFailure(cause);
      }
      throw answer.error;
    };
    try {
      if (this.beforeUpgrade) verdict = await this.beforeUpgrade(request, refuseWith);
    } catch (cause) {
      answer ??= hookFailure(cause);
    }
    if (!pending.delete(refuse)) return;
    if (answer) return turnAway(answer.error, answer.response);
    if (verdict === true) return proceed();
    const status = isStatusFrom(400, verdict) ? verdict : 403;
    turnAway(refusedByHook(status), refusal(status));
  }

  private turnAway(link: WebSocketTransport, peer: WebSocketPeer, error: CablegramError): void {
    this.channels.refused(error, peer);
    link.start({ data: ignore, space: () => undefined, end: () => link.abort() });
    link.close(CloseCode.Policy, error.code);
    setTimeout(() => link.abort(), SILENCE_MS.withoutPing).unref();
  }

  private kindNamed(name: string | undefined): PlainKind | undefined {
    return this.plainKinds.find(({ format }) => format.name === name);
  }

  private route(link: WebSocketTransport, peer: WebSocketPeer, named: PlainKind | undefined): void {
    if (named || this.plainKinds.length === 0) this.admit(link, peer, named);
    else this.detect(link, peer);
  }

  /** Tells a Cablegram client by its first byte, with which neither UTF-8 nor MessagePack can begin. */
  private detect(link: WebSocketTransport, peer: WebSocketPeer): void {
    const { plainKinds } = this;
    const { pending } = this.channels;
    let timer: ReturnType<typeof setTimeout> | undefined;
    const refuse = (error: CablegramError): void => {
      clearTimeout(timer);
      this.turnAway(link, peer, error);
    };
    const stop = (): boolean => {
      clearTimeout(timer);
      return pending.delete(refuse);
    };
    const awaitSilence = (ms: number): void => {
      // What arrived during a stall of this process is read between the timer and the immediate.
      timer ??= setTimeout(() => setImmediate(() => stop() && this.admit(link, peer, plainKinds[0])), ms);
    };
    if (!pending.add(refuse)) return;
    if (!link.ping()) awaitSilence(SILENCE_MS.withoutPing);
    link.start({
      part: (bytes, isText, isLast) => {
        if (!stop()) return;
        const kind = plainKinds.find((kind) => kind.isText === isText) ?? plainKinds[0];
        this.admit(link, peer, bytes[0] === PREAMBLE[0] ? undefined : kind);
        link.part(bytes, isText, isLast);
      },
      data: () => awaitSilence(peer.request.headers.origin ? SILENCE_MS.page : SILENCE_MS.program),
      space: () => undefined,
      end: () => {
        stop();
        link.abort();
      },
    });
  }

  private admit(link: WebSocketTransport, peer: WebSocketPeer, kind: PlainKind | undefined): void {
    const { protocol } = link;
    if (!kind) {
      if (protocol) socketFacts.set(peer, { protocol });
      this.channels.admit(link, peer);
      return;
    }
    const { format, settings } = kind;
    const { maxQueuedBytes } = settings;
    const transport = new PlainTransport(link, { format, maxQueuedBytes, token: tokenOf(peer.request) });
    socketFacts.set(peer, { protocol, plain: transport });
    this.channels.admit(transport, Object.assign(peer, { plain: format.name }), settings);
  }
}

/** The token of a plain client. One that no Cablegram client could show counts as none. */
function tokenOf({ headers, url = '' }: IncomingMessage): string | undefined {
  const bearer = /^Bearer +(.+)$/i.exec(headers.authorization ?? '')?.[1];
  try {
    return checkedToken(bearer ?? new URLSearchParams(url.slice(url.indexOf('?') + 1)).get('token') ?? undefined);
  } catch {
    return undefined;
  }
}
