import { readAbort, readHello, readMark, readReport, readRetry } from '../../protocol/control.ts';
import { FrameReader } from '../../protocol/frame-reader.ts';
import { Kind, VarintReader } from '../../protocol/frames.ts';

const CONTROLS = {
  [Kind.Hello]: (body) => ({ kind: 'Hello', ...readHello(body) }),
  [Kind.Report]: (body) => ({ kind: 'Report', ...readReport(body) }),
  [Kind.Ping]: () => ({ kind: 'Ping' }),
  [Kind.Closing]: () => ({ kind: 'Closing' }),
  [Kind.End]: () => ({ kind: 'End' }),
  [Kind.EndAck]: () => ({ kind: 'EndAck' }),
  [Kind.Mark]: (body) => ({ kind: 'Mark', message: readMark(body) }),
  [Kind.Marked]: () => ({ kind: 'Marked' }),
  [Kind.Retry]: (body) => ({ kind: 'Retry', delay: readRetry(body) }),
  [Kind.Abort]: (body) => ({ kind: 'Abort', ...readAbort(body) }),
};

export const toHex = (bytes: Uint8Array): string => Buffer.from(bytes).toString('hex');

/** The notation of the vectors, in which `11*3` is `111111`. */
export const fromHex = (text: string): Buffer =>
  Buffer.from(text.replace(/(\w+)\*(\d+)/g, (_, hex, count) => hex.repeat(count)).replaceAll(' ', ''), 'hex');

export function* piecesOf(bytes: Uint8Array, size: () => number): Generator<Uint8Array> {
  for (let at = 0; at < bytes.length; ) {
    const piece = bytes.subarray(at, at + size());
    at += piece.length;
    yield piece;
  }
}

/** The frames of a stream, described as in the vectors. */
export function readFrames(pieces: Iterable<Uint8Array>, maxBytes = Infinity): object[] {
  const frames = [];
  const length = new VarintReader();
  const messages = (bytes, start, end, blocks) => {
    for (let at = start; at < end; ) {
      const kind = bytes[at];
      const body = length.read(bytes, at + 1, end);
      at = body + length.value;
      const message = { kind: 'Message', body: toHex(bytes.subarray(body, at)) };
      frames.push(
        kind === Kind.Skip ? { kind: 'Skip' } : blocks?.length ? { ...message, blocks: blocks.map(toHex) } : message,
      );
    }
  };
  const control = (kind, body) => frames.push(CONTROLS[kind](body));
  let rest: { kind: 'Switch'; pieces: string } | undefined;
  const switched = () => {
    if (!frames[0].lanes) return false;
    rest = { kind: 'Switch', pieces: '' };
    frames.push(rest);
    return true;
  };
  const reader = new FrameReader({ messages, control, switched }, maxBytes);
  reader.credit = Infinity;
  for (const piece of pieces) {
    const taken = rest ? 0 : reader.push(piece);
    if (rest) rest.pieces += toHex(piece.subarray(taken));
  }
  return frames;
}
