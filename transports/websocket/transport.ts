import { CablegramError, quote } from '../../protocol/errors.ts';
import { Inlet } from '../../src/channel/inlet.ts';
import type { Receiver, Transport } from '../../src/channel/transport.ts';

/** The status codes of a close frame. */
export const enum CloseCode {
  Normal = 1000,
  GoingAway = 1001,
  ProtocolError = 1002,
  /** Reported, never sent: the frame had no code. */
  None = 1005,
  /** Reported, never sent: there was no frame. */
  Abnormal = 1006,
  BadData = 1007,
  Policy = 1008,
  TooBig = 1009,
  InternalError = 1011,
}

/** Whether a close frame may carry this code. */
export const isCloseCode = (code: number): boolean =>
  Number.isInteger(code) &&
  ((code >= 1000 && code <= 1014 && (code < 1004 || code > 1006)) || (code >= 3000 && code <= 4999));

/** Browsers and `ws` show nothing of a message until they have all of it, so a channel's large writes go in pieces. */
export const PIECE_BYTES = 256 * 1024;

/** A socket that cannot pause may bring this much before its client has been let in. */
export const MAX_EARLY_BYTES = 2 * 2 ** 20;
/** What a waiting message costs besides its bytes. */
export const MESSAGE_OVERHEAD = 128;

/** Why a WebSocket ended, when it was closed rather than failed. */
export class WebSocketClosed extends Error {
  readonly code: number;
  readonly reason: string;

  constructor(code: number, reason = '') {
    super(`the WebSocket closed with code ${code}${reason ? ` and reason ${quote(reason, 125)}` : ''}`);
    this.code = code;
    this.reason = reason;
  }
}

export interface WebSocketReceiver extends Receiver {
  /** If present, it takes the bytes of messages, with their kind and borders, and `data` is only told of pongs. */
  part?(bytes: Uint8Array, isText: boolean, isLast: boolean): void;
}

/**
 * An open WebSocket. As a transport it carries a channel's bytes in binary messages, whose borders mean nothing. Its
 * other methods are for an end that does not run Cablegram.
 */
export abstract class WebSocketTransport implements Transport {
  abstract readonly copies: boolean;
  /** The subprotocol that the two ends agreed on. */
  abstract readonly protocol: string | undefined;
  private readonly inlet = new Inlet<WebSocketReceiver>();

  abstract write(chunks: readonly Uint8Array[], done: () => void): void;
  /** Sends each as one message. */
  abstract sendMessages(messages: readonly Uint8Array[], isText: boolean, done: () => void): void;
  /** `reason` has at most 123 bytes. Messages still arrive until the other end answers. */
  abstract close(code?: CloseCode, reason?: string): Promise<void>;
  abstract abort(reason?: CablegramError): void;
  /** Returns `false` if this socket cannot. */
  abstract ping(): boolean;
  /** Stops or resumes reading, if this socket can. */
  abstract setPaused(isPaused: boolean): void;

  /** May be called again, to hand the socket on. */
  start(receiver: WebSocketReceiver): void {
    this.inlet.attach(receiver);
  }

  /** Text is passed on to a channel too, whose error then quotes it. */
  part(bytes: Uint8Array, isText: boolean, isLast: boolean): void {
    const { inlet } = this;
    if (inlet.isOver) return;
    // A receiver that hands the socket on gives this the part that it looked at, which comes before any that are kept.
    if (inlet.receiver) deliver(inlet.receiver, bytes, isText, isLast);
    else this.keep(new Uint8Array(bytes), isText, isLast);
  }

  private keep(bytes: Uint8Array, isText: boolean, isLast: boolean): void {
    this.inlet.keep((receiver) => deliver(receiver, bytes, isText, isLast), bytes.length + MESSAGE_OVERHEAD);
    if (this.inlet.heldBytes <= MAX_EARLY_BYTES) return;
    this.fail(new CablegramError('LIMIT', `The other end sent over ${MAX_EARLY_BYTES} bytes before it was let in`));
  }

  /** Gives the socket up, without waiting for it to say that it has closed. */
  fail(error: CablegramError): void {
    this.end(error);
    this.abort();
  }

  protected pong(): void {
    this.inlet.data(new Uint8Array(0));
  }

  protected end(cause: unknown): void {
    this.inlet.end(cause);
  }
}

function deliver(receiver: WebSocketReceiver, bytes: Uint8Array, isText: boolean, isLast: boolean): void {
  if (receiver.part) receiver.part(bytes, isText, isLast);
  else receiver.data(bytes);
}

/** The chunks in runs of at most `PIECE_BYTES`. */
export function piecesOf(chunks: readonly Uint8Array[]): Uint8Array[][] {
  const pieces: Uint8Array[][] = [];
  let room = 0;
  for (const chunk of chunks) {
    for (let at = 0; at < chunk.length; ) {
      if (room === 0) {
        pieces.push([]);
        room = PIECE_BYTES;
      }
      const count = Math.min(room, chunk.length - at);
      pieces[pieces.length - 1].push(count === chunk.length ? chunk : chunk.subarray(at, at + count));
      at += count;
      room -= count;
    }
  }
  return pieces;
}
