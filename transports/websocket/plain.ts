// Ends that do not run Cablegram: one JSON or MessagePack message in each WebSocket message.
import {
  opening,
  readAbort,
  readClosing,
  readHello,
  readReport,
  writeClosing,
  writeHello,
  writeReport,
  writeRetry,
} from '../../protocol/control.ts';
import { CablegramError, reasonOf } from '../../protocol/errors.ts';
import { FrameReader } from '../../protocol/frame-reader.ts';
import { controlFrame, headerSize, Kind, MAX_HEADER_BYTES, VarintReader, writeHeader } from '../../protocol/frames.ts';
import { decodeUtf8, decodeValidUtf8, encodeUtf8 } from '../../protocol/utf8.ts';
import { badOption } from '../../src/channel/options.ts';
import { ignore } from '../../src/channel/promises.ts';
import type { Scale } from '../../src/channel/scale.ts';
import type { Receiver, Transport } from '../../src/channel/transport.ts';
import { Budget } from '../../src/core/budget.ts';
import { Time } from '../../src/core/costs.ts';
import { type Limits, overLimit } from '../../src/core/limits.ts';
import type { Format } from '../../src/formats/format.ts';
import {
  CloseCode,
  MAX_EARLY_BYTES,
  MESSAGE_OVERHEAD,
  WebSocketClosed,
  type WebSocketReceiver,
  type WebSocketTransport,
} from './transport.ts';

/** How an end without Cablegram writes its messages: JSON in text messages, or a format such as `msgpack` in binary ones. */
export type PlainFormat = 'json' | Format;

const json: Format<string> = {
  name: 'json',

  encode(value) {
    let text: string | undefined;
    try {
      text = JSON.stringify(value);
    } catch (cause) {
      throw new CablegramError('UNSUPPORTED_VALUE', `The message is not JSON: ${reasonOf(cause)}`, { cause });
    }
    if (text === undefined) throw new CablegramError('UNSUPPORTED_VALUE', `JSON has no ${typeof value}`);
    return text;
  },

  decode(data, { limits }) {
    const bytes = typeof data === 'string' ? encodeUtf8(data) : data;
    if (bytes.length > 2 * limits.maxObjects) checkCost(bytes, limits);
    const text = decodeValidUtf8(bytes);
    if (text === undefined) throw new CablegramError('MALFORMED', 'The message is not UTF-8, as JSON must be');
    return JSON.parse(text);
  },
};

/** Counts what makes JSON slow to parse. Arrays, objects and keys all count against `maxObjects`. */
function checkCost(bytes: Uint8Array, limits: Limits): void {
  const [QUOTE, BACKSLASH, BRACKET, BRACE, COLON, COMMA] = encodeUtf8('"\\[{:,');
  let [containers, quotes, commas] = [0, 0, 0];
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte === QUOTE) quotes++;
    else if (quotes & 1) at += Number(byte === BACKSLASH);
    else if (byte === COMMA) commas++;
    else if (byte === BRACKET || byte === BRACE || byte === COLON) containers++;
  }
  if (containers > limits.maxObjects) throw overLimit('maxObjects', limits.maxObjects);
  // `JSON.parse` looks each key and each short string up in a table.
  new Budget(limits).spend(0, Time.FarNumber * containers + (Time.FarMember * quotes) / 2 + Time.Member * commas);
}

export function plainFormat(given: PlainFormat): Format {
  if (given === 'json') return json;
  if (typeof given?.encode === 'function') return given;
  throw badOption('plain', "'json', or a format such as `msgpack` from 'cablegram/msgpack'");
}

const UNLIMITED = Number.MAX_SAFE_INTEGER;
const MAX_REASON_BYTES = 123;
/** How long the other end may take to answer a close frame that tells it of an error. */
const LINGER_MS = 1000;

const ERROR_CODES: Record<string, CloseCode> = {
  HOOK_FAILED: CloseCode.InternalError,
  MALFORMED: CloseCode.BadData,
  TYPE_MISMATCH: CloseCode.BadData,
};
const GRACEFUL_CODES: readonly number[] = [CloseCode.Normal, CloseCode.GoingAway, CloseCode.None];

/** As much of the text as a close frame holds. */
function shorten(text: string): string {
  const bytes = encodeUtf8(text);
  let end = Math.min(bytes.length, MAX_REASON_BYTES);
  while ((bytes[end] & 0xc0) === 0x80) end--;
  return decodeUtf8(bytes.subarray(0, end));
}

interface PlainSettings {
  readonly format: Format;
  readonly maxQueuedBytes: number;
  /** What the channel is shown as the other end's token. */
  readonly token?: string;
}

/**
 * Plays the other end of the channel protocol, on behalf of a plain WebSocket. So a channel, a `Group` and the server's
 * bounds treat such an end like any other.
 */
export class PlainTransport implements Transport, WebSocketReceiver {
  readonly isPlain = true;
  private readonly link: WebSocketTransport;
  private readonly settings: PlainSettings;
  private receiver!: Receiver;

  // From the channel to the socket.
  private readonly frames: FrameReader;
  private readonly varint = new VarintReader();
  private outgoing: Uint8Array[] = [];
  private closeReason = '';
  private ownCode: number = CloseCode.Normal;
  private state: 'open' | 'closing' | 'ended' | 'aborted' = 'open';
  /** A message was written after the socket had closed. */
  private lostMessages = false;

  // From the socket to the channel.
  private maxBytes = MAX_EARLY_BYTES;
  /** None until the channel has greeted. */
  private credit = 0;
  private forwarded = 0;
  /** The message that is arriving, after room for its header. */
  private gathered: Uint8Array | undefined;
  private length = 0;
  private readonly waiting: Uint8Array[] = [];
  private waitingBytes = 0;
  private ending: { cause: unknown; announced: boolean; told: boolean } | undefined;

  constructor(link: WebSocketTransport, settings: PlainSettings) {
    this.link = link;
    this.settings = settings;
    this.frames = new FrameReader(this, Infinity);
    this.frames.credit = Infinity;
  }

  weigh(scale: Scale): void {
    scale.add(this.waitingBytes + (this.gathered?.length ?? 0));
  }

  /** The code that the socket has closed with, once it has. */
  get closeCode(): number | undefined {
    if (!this.ending) return undefined;
    return this.ending.cause instanceof WebSocketClosed ? this.ending.cause.code : CloseCode.Abnormal;
  }

  /** Sets the code for a graceful close that has not begun. */
  closeWith(code: number): void {
    if (this.state === 'open' && !this.ending) this.ownCode = code;
  }

  start(receiver: Receiver): void {
    const { format, token } = this.settings;
    const hello = { maxBytes: UNLIMITED, maxObjects: UNLIMITED, credit: UNLIMITED, heartbeat: 0 };
    this.receiver = receiver;
    receiver.data(opening(writeHello({ ...hello, format: format.name, token })));
    this.link.setPaused(true);
    this.link.start(this);
  }

  write(chunks: readonly Uint8Array[], done: () => void): void {
    for (const chunk of chunks) this.frames.push(chunk);
    this.sendOutgoing(done);
  }

  close(): Promise<void> {
    return this.link.close();
  }

  abort(): void {
    this.waiting.length = this.waitingBytes = 0;
    this.gathered = undefined;
    if (this.state === 'aborted') setTimeout(() => this.link.abort(), LINGER_MS).unref?.();
    else this.link.abort();
    this.state = 'aborted';
  }

  // What the channel writes.

  messages(bytes: Uint8Array, start: number, end: number): void {
    for (let at = start; at < end; ) {
      const body = this.varint.read(bytes, at + 1, end);
      if (bytes[at] === Kind.Message) this.outgoing.push(bytes.subarray(body, body + this.varint.value));
      at = body + this.varint.value;
    }
  }

  control(kind: Kind, body: Uint8Array): void {
    switch (kind) {
      case Kind.Hello:
        ({ maxBytes: this.maxBytes, credit: this.credit } = readHello(body));
        break;
      case Kind.Report:
        this.credit = Math.max(this.credit, readReport(body).credit);
        break;
      case Kind.Ping:
        // A socket that is not being read cannot be heard, which is not its fault.
        if (this.waiting.length > 0 || !this.link.ping()) this.data();
        break;
      case Kind.Closing:
        this.state = 'closing';
        this.closeReason = readClosing(body) ?? '';
        break;
      case Kind.Retry:
        this.ownCode = CloseCode.GoingAway;
        break;
      case Kind.End:
        this.sendOutgoing(ignore);
        this.state = 'ended';
        this.link.close(this.ownCode, shorten(this.closeReason));
        break;
      case Kind.Abort: {
        const { code, text } = readAbort(body);
        this.hangUp(ERROR_CODES[code] ?? CloseCode.Policy, text || code);
      }
    }
    this.forward();
  }

  private sendOutgoing(done: () => void): void {
    const { outgoing } = this;
    if (outgoing.length === 0 || this.ending) {
      this.lostMessages ||= outgoing.length > 0;
      outgoing.length = 0;
      done();
      return;
    }
    const { received } = this.frames;
    this.outgoing = [];
    this.link.sendMessages(outgoing, this.settings.format === json, () => {
      done();
      // A close gives up unless it sees progress.
      if (this.state !== 'open') this.receiver.data(writeReport({ credit: 0, received }));
    });
  }

  private hangUp(code: CloseCode, reason: string): void {
    if (this.state === 'aborted') return;
    this.state = 'aborted';
    this.link.close(code, shorten(reason));
    this.link.setPaused(false);
  }

  // What the socket brings.

  part(bytes: Uint8Array, isText: boolean, isLast: boolean): void {
    if (this.state === 'aborted') return;
    const length = this.length + bytes.length;
    const maxWaiting = this.credit === 0 ? MAX_EARLY_BYTES : this.settings.maxQueuedBytes;
    // Text would pass for MessagePack: '7' is the number 55.
    if (isText && this.settings.format.name === 'msgpack') {
      this.fail(new CablegramError('MALFORMED', 'A text message came, and MessagePack is binary'), CloseCode.BadData);
    } else if (length > this.maxBytes) this.fail(overLimit('maxBytes', this.maxBytes));
    else if (this.waitingBytes > maxWaiting && this.waitingBytes > MAX_EARLY_BYTES) {
      this.fail(new CablegramError('LIMIT', `More than ${maxWaiting} bytes were waiting to be read`));
    } else this.gather(bytes, length, isLast);
  }

  /** A sign of life. */
  data(): void {
    this.receiver.data(new Uint8Array(0));
  }

  space(): undefined {}

  end(cause?: unknown): void {
    this.ending ??= { cause, announced: false, told: false };
    this.forward();
  }

  private gather(bytes: Uint8Array, length: number, isLast: boolean): void {
    let { gathered } = this;
    if (!gathered || gathered.length < MAX_HEADER_BYTES + length) {
      gathered = new Uint8Array(MAX_HEADER_BYTES + (isLast ? length : Math.min(2 * length, this.maxBytes)));
      if (this.gathered) gathered.set(this.gathered);
    }
    gathered.set(bytes, MAX_HEADER_BYTES + this.length);
    this.gathered = isLast ? undefined : gathered;
    this.length = isLast ? 0 : length;
    if (!isLast) {
      this.data();
      return;
    }
    const start = MAX_HEADER_BYTES - headerSize(length);
    writeHeader(gathered, start, Kind.Message, length);
    const frame = gathered.subarray(start, MAX_HEADER_BYTES + length);
    this.waiting.push(frame);
    this.waitingBytes += frame.length + MESSAGE_OVERHEAD;
    this.forward();
  }

  private fail(error: CablegramError, code = CloseCode.TooBig): void {
    this.hangUp(code, error.message);
    this.receiver.end(error);
  }

  /** Gives the channel what it has room for, and after that the socket's end. */
  private forward(): void {
    if (this.credit === 0 || this.state === 'aborted') return;
    const { waiting, ending } = this;
    const closed = ending?.cause instanceof WebSocketClosed ? ending.cause : undefined;
    if (ending && !ending.announced) {
      ending.announced = true;
      if (closed?.code === CloseCode.GoingAway) this.receiver.data(writeRetry(0));
      // This also makes room for the last messages.
      this.receiver.data(writeClosing(closed?.reason));
    }
    while (waiting.length > 0 && this.forwarded < this.credit) {
      const frame = waiting.shift() as Uint8Array;
      this.forwarded += frame.length;
      this.waitingBytes -= frame.length + MESSAGE_OVERHEAD;
      this.receiver.data(frame);
    }
    this.link.setPaused(waiting.length > 0);
    if (!ending || waiting.length > 0) return;

    // An end answers a close frame with the code that it had, which a page may have had to change.
    const isAnswer = this.state === 'ended' && this.ownCode !== CloseCode.Normal && closed?.code !== CloseCode.Abnormal;
    if (!closed || !(isAnswer || GRACEFUL_CODES.includes(closed.code)) || this.lostMessages) {
      const details = { cause: closed, reason: closed?.reason || undefined };
      this.receiver.end(
        closed ? new CablegramError('CLOSED', `The link ended: ${closed.message}`, details) : ending.cause,
      );
      return;
    }
    if (!ending.told) {
      ending.told = true;
      this.receiver.data(controlFrame(Kind.End));
    }
    if (this.state === 'ended') this.receiver.data(controlFrame(Kind.EndAck));
  }
}
