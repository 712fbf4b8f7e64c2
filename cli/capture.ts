// Explains one direction of a captured channel, as protocol/channel.md specifies it.
import { readAbort, readClosing, readHello, readMark, readReport, readRetry } from '../protocol/control.ts';
import { CablegramError, printable, quote, reasonOf } from '../protocol/errors.ts';
import { type FrameHandler, FrameReader } from '../protocol/frame-reader.ts';
import { brokenProtocol, Kind, VarintReader } from '../protocol/frames.ts';
import { Piece, type PieceHandler, PieceReader, readAnswer } from '../protocol/pieces.ts';
import { RESUME_MAGIC } from '../protocol/resume.ts';
import { decodeUtf8 } from '../protocol/utf8.ts';
import { type Compression, Compressor } from '../src/channel/compression.ts';
import type { Codec } from '../src/codec/codec.ts';
import { type MessageCodec, openMessageCodec } from '../src/codec/messages.ts';
import { LOCAL_LIMITS } from '../src/core/limits.ts';
import type { Importer } from '../src/values/exports.ts';
import { FORMATS, show } from './formats.ts';

/** Lines are handed on after each step, so that a capture which inflates a great deal is never held whole. */
const STEP_BYTES = 4096;

/** Shows what calls send by reference, such as a remote object, as the vectors of their protocol do. */
const REFERENCES: Importer = {
  import: (reference) => reference && { value: { $reference: [reference.kind, reference.id] } },
};

const fields = (values: object): string =>
  Object.entries(values)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name} ${typeof value === 'string' ? quote(value, 1000) : value}`)
    .join(', ');

function describe(kind: Kind, body: Uint8Array): string {
  switch (kind) {
    case Kind.Report:
      return `Report: ${fields(readReport(body))}`;
    case Kind.Ping:
      return 'Ping';
    case Kind.Closing:
      return body.length > 0 ? `Closing: ${fields({ reason: readClosing(body) })}` : 'Closing';
    case Kind.End:
      return 'End';
    case Kind.EndAck:
      return 'EndAck';
    case Kind.Abort:
      return `Abort: ${fields(readAbort(body))}`;
    case Kind.Mark:
      return `Mark: message ${readMark(body)}`;
    case Kind.Marked:
      return 'Marked';
    case Kind.Retry:
      return `Retry: after ${readRetry(body)} ms`;
    default:
      return `frame ${kind.toString(16)}`;
  }
}

/** The stream of one channel. */
class LaneExplainer implements FrameHandler {
  readonly frames = new FrameReader(this, LOCAL_LIMITS.maxBytes);
  compressor: Compressor | undefined;
  hasSwitched = false;
  hasEnded = false;
  private decoder: MessageCodec | undefined;
  private sequence = 0;

  constructor(
    private readonly codec: Codec,
    readonly say: (line: string) => void,
  ) {
    // The credit is in the other direction.
    this.frames.credit = Infinity;
  }

  messages(bytes: Uint8Array, start: number, end: number, blocks: readonly Uint8Array[] = []): void {
    const varint = new VarintReader();
    for (let at = start; at < end; ) {
      const isSkip = bytes[at] === Kind.Skip;
      const body = varint.read(bytes, at + 1, end);
      at = body + varint.value;
      const size = blocks.reduce((sum, block) => sum + block.length, at - body);
      const text = isSkip ? 'withdrawn' : this.value(bytes, body, at, blocks);
      this.say(`message ${++this.sequence}, ${size} bytes: ${text}`);
    }
  }

  control(kind: Kind, body: Uint8Array): void {
    if (kind === Kind.End || kind === Kind.Abort) this.hasEnded = true;
    this.say(kind === Kind.Hello ? this.greet(body) : describe(kind, body));
  }

  switched(): boolean {
    this.say('Switch');
    this.hasSwitched = true;
    return true;
  }

  private greet(body: Uint8Array): string {
    const hello = readHello(body);
    const format = Object.values(FORMATS).find((each) => each?.name === hello.format);
    if (format || hello.format === 'binary')
      this.decoder = openMessageCodec({ codec: this.codec, format }, LOCAL_LIMITS);
    return `Hello: ${fields({ ...hello, token: hello.token === undefined ? undefined : '(not shown)' })}`;
  }

  private value(bytes: Uint8Array, start: number, end: number, blocks: readonly Uint8Array[]): string {
    if (!this.decoder) return 'in an unknown format';
    try {
      return show(this.decoder.read(bytes, start, end, blocks, undefined, REFERENCES), this.codec).trimEnd();
    } catch (error) {
      return `cannot be read: ${printable(reasonOf(error))}`;
    }
  }
}

class CaptureExplainer implements PieceHandler {
  readonly lines: string[] = [];
  readonly first: LaneExplainer;
  readonly lanes = new Map<number, LaneExplainer>();
  private readonly pieces = new PieceReader(this);

  constructor(
    private readonly codec: Codec,
    private readonly compression: Compression,
  ) {
    this.first = this.open(0, '');
  }

  push(bytes: Uint8Array): void {
    const taken = this.first.hasSwitched ? 0 : this.first.frames.push(bytes);
    this.pieces.push(bytes.subarray(taken));
  }

  bytes(number: number, bytes: Uint8Array): void {
    this.lane(number).frames.push(bytes);
  }

  piece(type: Piece, number: number, body: Uint8Array): void {
    if (type === Piece.Open) {
      this.open(number, `[${quote(decodeUtf8(body), 300)}] `).say(`Open: lane ${number}`);
      return;
    }
    const lane = this.lane(number);
    if (type === Piece.Deflated || type === Piece.DeflatedAlone) {
      lane.compressor ??= new Compressor(this.compression);
      const bytes = lane.compressor.unpack(type, body);
      lane.say(`deflated${type === Piece.Deflated ? '' : ' alone'}: ${body.length} bytes for ${bytes.length}`);
      lane.frames.push(bytes);
    } else if (type === Piece.Close) {
      lane.compressor?.close();
      lane.say(body.length > 0 ? `Close: ${fields(readAbort(body))}` : 'Close');
    } else if (type === Piece.Answer) {
      lane.say(`Answer: ${readAnswer(body)}`);
    } else {
      lane.say(type === Piece.Ask ? 'Ask' : `piece ${type}`);
    }
  }

  private open(number: number, label: string): LaneExplainer {
    const lane = new LaneExplainer(this.codec, (line) => this.lines.push(`${label}${line}\n`));
    this.lanes.set(number, lane);
    return lane;
  }

  private lane(number: number): LaneExplainer {
    const lane = this.lanes.get(number);
    if (!lane) throw brokenProtocol('it used a lane that it had not opened');
    return lane;
  }
}

/** Gives a line for each frame and piece. If the capture is damaged, it throws after the lines before the damage. */
export function* explainCapture(bytes: Uint8Array, codec: Codec, compression: Compression): Generator<string> {
  if (bytes[1] === RESUME_MAGIC[1]) {
    const advice = 'Capture one made without reconnect, or log its messages with onTraffic';
    throw new CablegramError(
      'MALFORMED',
      `This is a captured channel with reconnect, which dump cannot read. ${advice}`,
    );
  }
  const capture = new CaptureExplainer(codec, compression);
  for (let at = 0; at < bytes.length; at += STEP_BYTES) {
    try {
      capture.push(bytes.subarray(at, at + STEP_BYTES));
    } finally {
      yield* capture.lines.splice(0);
    }
  }
  for (const lane of capture.lanes.values()) {
    if (lane.frames.inMessage) lane.say('the last message is cut off');
  }
  if (!capture.first.hasEnded) capture.first.say('the capture stops before the channel has ended');
  yield* capture.lines;
}
