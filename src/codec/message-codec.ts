import { CablegramError } from '../../protocol/errors.ts';
import type { Limits } from '../core/limits.ts';
import type { BinaryCodec } from '../formats/binary/binary-codec.ts';
import { attach, newReader, readMessage } from '../formats/binary/message-reader.ts';
import {
  forChannel,
  type MessageWriter,
  sendTo,
  toUnfinished,
  writeMessage,
} from '../formats/binary/message-writer.ts';
import { ShapeTable } from '../formats/binary/reader-shapes.ts';
import type { MessageSink } from '../formats/binary/sink.ts';
import { SentShapes } from '../formats/binary/writer-shapes.ts';
import { type Exporter, type Importer, importerOf } from '../values/exports.ts';
import { Finished, MessageExporter, MessageWaits, type WaitingMessage } from './blobs.ts';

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
  /** Whether it takes an exporter and an importer. That of an older copy of the package does not. */
  readonly takesHooks?: boolean;
  /** Encodes within `limits` (the other end's). `maxBytes` counts the message's `length` plus its blocks. */
  write(message: unknown, limits: Limits, sink: MessageSink, exporter?: Exporter): void;
  /** As `write`, but it neither uses nor changes the connection's shapes, so the message may be dropped unsent. */
  writeAlone(message: unknown, limits: Limits, sink: MessageSink, exporter?: Exporter): void;
  /** Given what `write` threw: if the message only waits for its Blobs, what `writeAlone` is to be given then. */
  defer(message: unknown, error: unknown, limits: Limits): WaitingMessage | undefined;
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
    importer?: Importer,
  ): unknown;
}

/** Checks a `codec` option. It may come from another copy of the package. */
export function checkCodec(codec: { openMessages?: unknown } | null): void {
  if (typeof codec?.openMessages !== 'function') throw new CablegramError('BAD_OPTION', '`codec` must be a Codec');
}

/** Applies the `as` option. */
export type Expect = (message: unknown) => unknown;

export const waitingIn = (error: unknown): WaitingMessage | undefined =>
  error instanceof MessageWaits ? error.waiting : undefined;

export function sendFinished({ bytes, blocks, attachments }: Finished, sink: MessageSink): void {
  const at = sink.reserve(bytes.length, blocks, attachments);
  sink.bytes.set(bytes, at);
}

export class BinaryMessages implements MessageCodec {
  readonly formatName = 'binary';
  readonly takesHooks = true;
  objectsWritten = 0;
  private readonly table = new ShapeTable();
  /** Taken while a message is being written, so that one sent by its hooks, which leaves first, does without. */
  private sent: SentShapes | undefined = new SentShapes();

  constructor(
    private readonly codec: { readonly binary: BinaryCodec },
    readonly limits: Limits,
    private readonly expect: Expect | undefined,
  ) {}

  write(message: unknown, limits: Limits, sink: MessageSink, exporter?: Exporter): void {
    const { sent } = this;
    this.sent = undefined;
    try {
      this.send(message, limits, sink, sent, exporter);
    } finally {
      this.sent = sent;
    }
  }

  writeAlone(message: unknown, limits: Limits, sink: MessageSink, exporter?: Exporter): void {
    if (message instanceof Finished) {
      sendFinished(message, sink);
      this.objectsWritten = message.objects;
    } else {
      this.send(message, limits, sink, undefined, exporter);
    }
  }

  defer(_message: unknown, error: unknown): WaitingMessage | undefined {
    return waitingIn(error);
  }

  read(
    bytes: Uint8Array,
    start: number,
    end: number,
    blocks?: readonly Uint8Array[],
    attachments?: readonly unknown[],
    next?: Importer,
  ): unknown {
    const importer = attachments === undefined ? next : importerOf(attachments, next);
    try {
      const { binary } = this.codec;
      const reader = newReader(binary, bytes, start, end, this.limits);
      attach(reader, blocks, importer);
      const message = readMessage(reader, binary.known, this.table);
      return this.expect === undefined ? message : this.expect(message);
    } catch (error) {
      importer?.undo?.();
      throw error;
    }
  }

  private send(
    message: unknown,
    limits: Limits,
    sink: MessageSink,
    sent: SentShapes | undefined,
    next: Exporter | undefined,
  ): void {
    const { binary } = this.codec;
    const exporter = new MessageExporter(sink.sharesMemory === true, limits.maxBytes, next);
    const writer = binary.beginWriting(message, limits, exporter);
    let waits: MessageWaits;
    try {
      forChannel(writer, sent);
      writeMessage(writer);
      if (writer.attachments !== null) next?.commit?.(writer.blocks?.uncopied.map(({ view }) => view) ?? []);
      this.objectsWritten = writer.objectCount;
      if (exporter.blobs === undefined) {
        sendTo(writer, sink);
        return;
      }
      waits = waitFor(exporter, writer);
      // It may never leave, so later messages cannot rely on the shapes that it defines.
      sent?.empty();
    } catch (error) {
      exporter.undo();
      throw error;
    } finally {
      binary.endWriting(writer);
    }
    throw waits;
  }
}

function waitFor(exporter: MessageExporter, writer: MessageWriter): MessageWaits {
  const { objectCount, attachments } = writer;
  const finish = toUnfinished(writer);
  return exporter.waitFor(() => {
    const { bytes, blocks } = finish();
    return new Finished(bytes, blocks, attachments ?? undefined, objectCount);
  });
}
