import { isUtf8 } from 'node:buffer';
import { CablegramError, quote } from '../protocol/errors.ts';
import { PREAMBLE } from '../protocol/frames.ts';
import { RESUME_MAGIC } from '../protocol/resume.ts';
import { Codec } from '../src/codec/codec.ts';
import { LOCAL_LIMITS } from '../src/core/limits.ts';
import { isBinaryFile } from '../src/file/container.ts';
import {
  decodeAny,
  isOneDigit,
  isPowerShellText,
  recognise,
  redirected,
  refuseRedirected,
  unmistakable,
  widened,
} from '../src/file/recognise.ts';
import { decodeAscii } from '../src/formats/common/charset.ts';
import { wrongFormat } from '../src/formats/common/detect.ts';
import type { Format } from '../src/formats/format.ts';
import { msgpack } from '../src/formats/msgpack/index.ts';
import { splitValues } from '../src/formats/msgpack/unpacker.ts';
import { readableInFull } from '../src/formats/readable/index.ts';
import { mailText, urlText } from '../src/formats/text/index.ts';
import { xml } from '../src/formats/xml/index.ts';
import { type Input, reading, sourceOf } from './io.ts';
import { readJson } from './json-reader.ts';
import { writeJson } from './json-writer.ts';
import { note } from './report.ts';

export type OwnFormat = 'binary' | 'msgpack' | 'xml' | 'url' | 'mail';

export const FORMATS: Record<OwnFormat, Format | undefined> = {
  binary: undefined,
  msgpack,
  xml,
  url: urlText,
  mail: mailText,
};

export type FormatName = OwnFormat | 'json';

export const FORMAT_NAMES = [...Object.keys(FORMATS), 'json'];

/** A word as the first of JSON Lines; or a comment or a Markdown fence, where the JSON reader can say what is wrong. */
const STARTS_AS_JSON = /^\s*(?:(?:true|false|null)\s*\n|\/[/*]|```)/;

/** How much of an input is searched for its root element. */
const HEAD_BYTES = 1 << 16;

/** The name of an input's first element; empty if none is found, and `undefined` if the input is not XML. */
export function rootElement(bytes: Uint8Array): string | undefined {
  const head = decodeAscii(bytes.subarray(0, HEAD_BYTES)).trimStart();
  if (!head.startsWith('<')) return undefined;
  return /<([^?!][^\s/>]*)/.exec(head.replace(/<!--.*?(?:-->|$)/gs, ''))?.[1] ?? '';
}

/** A codec that needs no definitions, and writes again all that it has read. */
export function relayCodec(): Codec {
  return new Codec({ unknownClasses: 'keep', arrayProperties: true });
}

/** The value in a message of any of our formats. JSON and MessagePack may hold several, one after another. */
export function* readValues(input: Input, codec: Codec, from?: FormatName): Generator<unknown, void> {
  const { name, bytes } = input;
  reading(input, () => refuseRedirected(bytes));
  reading(input, () => refuseCapture(bytes));
  if (from === undefined && isOneDigit(bytes)) {
    note(`${name}: one digit could be JSON or MessagePack; it is read as JSON unless you give --from msgpack`);
    return yield* readValues(input, codec, 'json');
  }
  const kind = from ?? recognise(bytes) ?? (STARTS_AS_JSON.test(decodeAscii(bytes)) ? 'json' : undefined);
  if (kind === 'json') return yield* readJson(sourceOf(input), note);
  if (kind === 'msgpack' && isSequence(bytes, from !== undefined)) return yield* readSequence(input, codec);
  yield reading(input, () => {
    if (isPowerShellText(bytes) && (kind === undefined || kind === 'msgpack')) {
      throw redirected('If it is not some other text, it was');
    }
    if (kind === undefined && decodeAscii(bytes).trim() !== '') {
      const problem = `This is damaged, or in none of the formats ${FORMAT_NAMES.join(', ')}`;
      throw new CablegramError('MALFORMED', `${problem}; --from FORMAT shows what is wrong with it as that one`);
    }
    const root = kind === 'xml' && rootElement(bytes);
    if (root && root !== 'cablegram') {
      const problem = `This XML is not Cablegram's: its root is ${quote(root)}`;
      throw new CablegramError('MALFORMED', `${problem}. For a document of an XML Schema, give --schema FILE.xsd`);
    }
    const isNamed = from !== undefined && from !== 'json' && !(from === 'binary' && isBinaryFile(bytes));
    return isNamed ? codec.decode(bytes, { format: FORMATS[from] }) : decodeAny(bytes, codec);
  });
}

/** Whether MessagePack goes on after its first value. Every byte of a text is a value too, so text does not count. */
function isSequence(bytes: Uint8Array, isNamed: boolean): boolean {
  if (isPowerShellText(bytes) || (isNamed ? wrongFormat(bytes, 'msgpack') && bytes[0] < 0x80 : isUtf8(bytes)))
    return false;
  try {
    const [first = bytes] = splitValues(bytes, LOCAL_LIMITS);
    const rest = bytes.subarray(first.length);
    // A line end that an editor added would be the number 10.
    return isNamed ? rest.length > 0 : !rest.every((byte) => byte === 0x0a || byte === 0x0d);
  } catch {
    return false;
  }
}

function* readSequence({ name, bytes }: Input, codec: Codec): Generator<unknown, void> {
  const parts = splitValues(bytes, LOCAL_LIMITS);
  for (let number = 1; ; number++) {
    const place = { name: `${name}, value ${number}` };
    const part = reading(place, () => parts.next().value);
    if (!part) return;
    yield reading(place, () => codec.decode(part, { format: msgpack }));
  }
}

/** Writes a value so that `readValues` recognises its format. */
export function writeValue(value: unknown, codec: Codec, to: FormatName): string | Uint8Array {
  if (to === 'json') return writeJson(value);
  const data = codec.encode(value, { format: FORMATS[to] });
  return to === 'msgpack' ? unmistakable(data as Uint8Array) : data;
}

/**
 * Several values stay several in JSON, as JSON Lines, and in MessagePack. Any other format gets them as one array.
 * With `asLines`, a single value in JSON takes one line too.
 */
export function writeValues(values: unknown[], codec: Codec, to: FormatName, asLines = false): string | Uint8Array {
  if (values.length === 1 && !(asLines && to === 'json')) return writeValue(values[0], codec, to);
  const each = <Data>(write: (value: unknown) => Data): Data[] =>
    values.map((value, i) => reading({ name: `value ${i + 1}` }, () => write(value)));
  if (to === 'json') return each((value) => writeJson(value, false)).join('\n');
  if (to !== 'msgpack') {
    note(`the input holds ${values.length} values, which are written as one array`);
    return writeValue(values, codec, to);
  }
  // Small numbers, a byte each, would be taken for text.
  return Buffer.concat(each((value) => widened(codec.encode(value, { format: msgpack }))));
}

export function show(value: unknown, codec: Codec): string {
  return `${codec.encode(value, { format: readableInFull })}\n`;
}

/** Whether bytes begin as one direction of a channel does. No MessagePack begins with their first byte. */
export function isCapture(bytes: Uint8Array): boolean {
  return [PREAMBLE, RESUME_MAGIC].some((mark) => bytes[0] === mark[0] && bytes[1] === mark[1]);
}

function refuseCapture(bytes: Uint8Array): void {
  if (isCapture(bytes))
    throw new CablegramError('MALFORMED', 'This is a captured channel; "cablegram dump" explains it');
}
