import { CablegramError } from '../protocol/errors.ts';
import { FILE_HEADER_BYTES, unwrapFile } from '../src/file/container.ts';
import { recognise, refuseRedirected } from '../src/file/recognise.ts';
import { loadCompression } from '../transports/internal/compression/load.ts';
import { explainCapture } from './capture.ts';
import { explain, type Span } from './explain.ts';
import { isCapture, show } from './formats.ts';
import { type Input, printEach, readInput, reading } from './io.ts';
import { type InputFlags, openReader, type Reader } from './values.ts';

const BYTES_PER_ROW = 8;

/** Deeper spans are indented no further. */
const MAX_INDENT = 30;

export async function dump(file: string | undefined, options: InputFlags & { bytes?: boolean }): Promise<void> {
  const reader = await openReader(options);
  const input = await readInput(file);
  if (isCapture(input.bytes)) return printEach(explainCapture(input.bytes, reader.codec, await loadCompression()));
  await printEach(options.bytes ? byteRows(input) : shownValues(input, reader));
}

function* shownValues(input: Input, { codec, read }: Reader): Generator<string> {
  for (const value of read(input)) yield show(value, codec);
}

/** A row is an offset, up to eight bytes, and what they mean. */
function* byteRows(input: Input): Generator<string> {
  const bytes = Buffer.from(input.bytes.buffer, input.bytes.byteOffset, input.bytes.length);
  const offsetWidth = Math.max(4, bytes.length.toString(16).length);
  for (const { start, end, depth, text } of reading(input, () => spansOf(bytes))) {
    for (let at = start; at === start || at < end; at += BYTES_PER_ROW) {
      const offset = at.toString(16).padStart(offsetWidth, '0');
      const hex = bytes.toString('hex', at, Math.min(end, at + BYTES_PER_ROW)).replace(/../g, '$& ');
      const meaning = at === start ? '  '.repeat(Math.min(depth, MAX_INDENT)) + text : '';
      yield `${`${offset}  ${hex.padEnd(3 * BYTES_PER_ROW)} ${meaning}`.trimEnd()}\n`;
    }
  }
}

function spansOf(bytes: Uint8Array): Span[] {
  refuseRedirected(bytes);
  const kind = recognise(bytes);
  if (kind === 'file') {
    const header = { start: 0, end: FILE_HEADER_BYTES, depth: 0, text: 'file: signature, checksum, version, length' };
    const shift = (span: Span) => ({ ...span, start: span.start + header.end, end: span.end + header.end });
    return [header, ...explain(unwrapFile(bytes)).map(shift)];
  }
  if (kind === 'binary' || kind === undefined) return explain(bytes);
  const advice = 'pass it through "cablegram convert --to binary" first';
  throw new CablegramError('MALFORMED', `--bytes explains binary messages, and this looks like ${kind}; ${advice}`);
}
