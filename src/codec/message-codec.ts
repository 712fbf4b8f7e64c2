import { CablegramError, quote } from '../../protocol/errors.ts';
import { encodeUtf8 } from '../../protocol/utf8.ts';
import { type Limits, overLimit } from '../core/limits.ts';
import { type BinaryCodec, receiveMessage, sendMessage } from '../formats/binary/binary-codec.ts';
import { SenderShapes } from '../formats/binary/flat-writer.ts';
import { ShapeTable } from '../formats/binary/reader-shapes.ts';
import type { MessageSink } from '../formats/binary/sink.ts';
import type { Format } from '../formats/format.ts';
import { copyOf } from '../values/binary-data.ts';
import { type Deferred, defer } from './deferred.ts';
import type { expecter } from './expect.ts';
import { contextOf, readFormat, writeFormat } from './formatting.ts';

/**
 * The codec's side of one channel. In the native format each shape is sent once, so every message that was reserved
 * must be given to the other end's `read`, in order. A message that fails on either end harms no other, and a getter
 * or hook may call either method again.
 */
export interface MessageCodec {
  /** `'binary'`, or the format's name. */
  readonly formatName: string;
  /** What this end accepts. */
  readonly limits: Limits;
  /** Encodes within `limits` (the other end's). `maxBytes` counts the message's `length` plus its blocks. */
  write(message: unknown, limits: Limits, sink: MessageSink): void;
  /** As `write`, but it neither uses nor changes the connection's shapes, so the message may be dropped unsent. */
  writeAlone(message: unknown, limits: Limits, sink: MessageSink): void;
  /** Given what `write` threw: if the cause was a Blob, a stand-in for the message that can be written later. */
  defer(message: unknown, error: unknown, limits: Limits): Deferred | undefined;
  /** The number of objects in the message last written, for a check against limits that are learnt later. */
  readonly objectsWritten: number;
  /**
   * Decodes `bytes[start..end)` and applies `as`. Nothing in the result refers to `bytes`. Each of `blocks` should fill
   * an `ArrayBuffer` of its own, which the result then takes over; any other view is copied.
   */
  read(
    bytes: Uint8Array,
    start: number,
    end: number,
    blocks?: readonly Uint8Array[],
    attachments?: readonly unknown[],
  ): unknown;
}

type Expect = ReturnType<typeof expecter>;

export class BinaryMessages implements MessageCodec {
  readonly formatName = 'binary';
  objectsWritten = 0;
  private readonly received = new ShapeTable();
  /** Taken while a message is being written, so that one sent by its hooks, which leaves first, does without. */
  private sent: SenderShapes | undefined = new SenderShapes();

  constructor(
    private readonly codec: { readonly binary: BinaryCodec },
    readonly limits: Limits,
    private readonly expect: Expect | undefined,
  ) {}

  write(message: unknown, limits: Limits, sink: MessageSink): void {
    const { sent } = this;
    this.sent = undefined;
    try {
      sendMessage(this.codec.binary, message, limits, sink, sent, this);
    } finally {
      this.sent = sent;
    }
  }

  defer(message: unknown, error: unknown, limits: Limits): Deferred | undefined {
    return defer(message, error, this.codec.binary, limits);
  }

  writeAlone(message: unknown, limits: Limits, sink: MessageSink): void {
    sendMessage(this.codec.binary, message, limits, sink, undefined, this);
  }

  read(
    bytes: Uint8Array,
    start: number,
    end: number,
    blocks?: readonly Uint8Array[],
    attachments?: readonly unknown[],
  ): unknown {
    const { binary } = this.codec;
    const message = receiveMessage(binary, bytes, start, end, this.limits, this.received, blocks, attachments);
    return this.expect === undefined ? message : this.expect(message, binary.checking);
  }
}

export class FormatMessages implements MessageCodec {
  readonly formatName: string;
  /** A format does not tell; the reading end applies its own limit. */
  readonly objectsWritten = 0;

  constructor(
    private readonly codec: { readonly binary: BinaryCodec },
    readonly limits: Limits,
    private readonly expect: Expect | undefined,
    private readonly format: Format,
  ) {
    this.formatName = format.name;
  }

  write(message: unknown, limits: Limits, sink: MessageSink): void {
    const data = writeFormat(this.format, message, contextOf(this.codec.binary, limits, false));
    const bytes = typeof data === 'string' ? toUtf8(data, this.format) : data;
    if (bytes.length > limits.maxBytes) throw overLimit('maxBytes', limits.maxBytes);
    const at = sink.reserve(bytes.length, []);
    sink.bytes.set(bytes, at);
  }

  defer(message: unknown, error: unknown, limits: Limits): Deferred | undefined {
    return defer(message, error, this.codec.binary, limits);
  }

  writeAlone(message: unknown, limits: Limits, sink: MessageSink): void {
    this.write(message, limits, sink);
  }

  read(bytes: Uint8Array, start: number, end: number): unknown {
    const { binary } = this.codec;
    const message = readFormat(this.format, copyOf(bytes.subarray(start, end)), contextOf(binary, this.limits, false));
    return this.expect === undefined ? message : this.expect(message, binary.checking);
  }
}

function toUtf8(text: string, { name }: Format): Uint8Array {
  if (!/\p{Cs}/u.test(text)) return encodeUtf8(text);
  throw new CablegramError(
    'UNSUPPORTED_VALUE',
    `The format ${quote(name)} wrote a lone surrogate, which UTF-8 cannot carry`,
  );
}
