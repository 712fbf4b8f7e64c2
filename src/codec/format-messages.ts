import { CablegramError, quote } from '../../protocol/errors.ts';
import { encodeUtf8 } from '../../protocol/utf8.ts';
import { type Limits, overLimit } from '../core/limits.ts';
import { toBytes, toUnfinished, writeMessage } from '../formats/binary/message-writer.ts';
import type { MessageSink } from '../formats/binary/sink.ts';
import type { Format, FormatContext } from '../formats/format.ts';
import { copyOf } from '../values/binary-data.ts';
import type { Exporter, Importer } from '../values/exports.ts';
import { Finished, MessageExporter, MessageWaits, type WaitingMessage } from './blobs.ts';
import { contextOf, type FullBinary, readFormat, writeFormat } from './formatting.ts';
import { type Expect, type MessageCodec, sendFinished, waitingIn } from './message-codec.ts';

/** What a format is given, once the Blobs have been read, in the place of a message that may have changed meanwhile. */
class Snapshot {}

/** The codec's side of a channel that has a `format`. */
export class FormatMessages implements MessageCodec {
  readonly formatName: string;
  readonly takesHooks = true;
  /** A format does not count its objects, so only the reading end applies that limit. */
  readonly objectsWritten = 0;

  constructor(
    private readonly codec: { readonly binary: FullBinary },
    readonly limits: Limits,
    private readonly expect: Expect | undefined,
    private readonly format: Format,
  ) {
    this.formatName = format.name;
  }

  write(message: unknown, limits: Limits, sink: MessageSink, next?: Exporter): void {
    const exporter = new MessageExporter(false, limits.maxBytes, next);
    try {
      sendFinished(
        message instanceof Finished ? message : this.encode(message, this.contextFor(message, limits, exporter)),
        sink,
      );
    } catch (error) {
      if (!(error instanceof MessageWaits)) exporter.undo();
      throw error;
    }
  }

  writeAlone(message: unknown, limits: Limits, sink: MessageSink, exporter?: Exporter): void {
    this.write(message, limits, sink, exporter);
  }

  defer(_message: unknown, error: unknown): WaitingMessage | undefined {
    return waitingIn(error);
  }

  read(
    bytes: Uint8Array,
    start: number,
    end: number,
    _blocks?: unknown,
    _attachments?: unknown,
    importer?: Importer,
  ): unknown {
    try {
      const context = contextOf(this.codec.binary, this.limits, false, undefined, importer);
      const message = readFormat(this.format, copyOf(bytes.subarray(start, end)), context);
      return this.expect === undefined ? message : this.expect(message);
    } catch (error) {
      importer?.undo?.();
      throw error;
    }
  }

  private encode(message: unknown, context: FormatContext): Finished {
    const data = writeFormat(this.format, message, context);
    if (typeof data === 'string' && /\p{Cs}/u.test(data)) {
      const problem = `The format ${quote(this.formatName)} wrote a lone surrogate, which UTF-8 cannot carry`;
      throw new CablegramError('UNSUPPORTED_VALUE', problem);
    }
    const bytes = typeof data === 'string' ? encodeUtf8(data) : data;
    if (bytes.length > context.limits.maxBytes) throw overLimit('maxBytes', context.limits.maxBytes);
    return new Finished(bytes);
  }

  /** If the walk of the value meets a Blob, the format is stopped, and later run again on what that walk gave. */
  private contextFor(message: unknown, limits: Limits, exporter: MessageExporter): FormatContext {
    const { binary } = this.codec;
    const context = contextOf(binary, limits, false, exporter);
    const { describe } = context;
    const waitFor = (value: unknown, replay: Partial<FormatContext>): MessageWaits =>
      exporter.waitFor(() =>
        this.encode(
          value === message ? new Snapshot() : message,
          Object.assign(contextOf(binary, limits, false), replay),
        ),
      );
    context.describe = (value) => {
      const tree = describe(value);
      if (exporter.blobs) throw waitFor(value, { describe: () => tree });
      return tree;
    };
    context.toBinary = (value) => {
      const writer = binary.beginWriting(value, limits, exporter);
      try {
        writeMessage(writer);
        if (!exporter.blobs) return toBytes(writer);
        const finish = toUnfinished(writer);
        throw waitFor(value, { toBinary: () => finish().bytes });
      } finally {
        binary.endWriting(writer);
      }
    };
    return context;
  }
}
