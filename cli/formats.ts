import { CablegramError } from '../protocol/errors.ts';
import { Codec } from '../src/codec/codec.ts';
import { isBinaryFile } from '../src/file/container.ts';
import { decodeAny, isOneDigit, recognise, unmistakable } from '../src/file/recognise.ts';
import { decodeAscii } from '../src/formats/common/charset.ts';
import type { Format } from '../src/formats/format.ts';
import { msgpack } from '../src/formats/msgpack/index.ts';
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

/** A comment or a Markdown fence: the JSON reader can say what is wrong with these, and where. */
const BEFORE_JSON = /^\s*(?:\/[/*]|```)/;

/** A codec that needs no definitions, and writes again all that it has read. */
export function relayCodec(): Codec {
  return new Codec({ unknownClasses: 'keep', arrayProperties: true });
}

/** The value in a message of any of our formats, or in JSON. */
export function readValue(input: Input, codec: Codec, from?: FormatName): unknown {
  const { name, bytes } = input;
  if (from === undefined && isOneDigit(bytes)) {
    note(`${name}: one digit could be JSON or MessagePack; it is read as JSON unless you give --from msgpack`);
    return readValue(input, codec, 'json');
  }
  const kind = from ?? recognise(bytes) ?? (BEFORE_JSON.test(decodeAscii(bytes)) ? 'json' : undefined);
  if (kind === 'json') return readJson(sourceOf(input), note);
  return reading(input, () => {
    if (kind === undefined && decodeAscii(bytes).trim() !== '') {
      const problem = `This is damaged, or in none of the formats ${FORMAT_NAMES.join(', ')}`;
      throw new CablegramError('MALFORMED', `${problem}; --from FORMAT shows what is wrong with it as that one`);
    }
    const isNamed = from !== undefined && from !== 'json' && !(from === 'binary' && isBinaryFile(bytes));
    return isNamed ? codec.decode(bytes, { format: FORMATS[from] }) : decodeAny(bytes, codec);
  });
}

/** Writes a value so that `readValue` recognises its format. */
export function writeValue(value: unknown, codec: Codec, to: FormatName): string | Uint8Array {
  if (to === 'json') return writeJson(value);
  const data = codec.encode(value, { format: FORMATS[to] });
  return to === 'msgpack' ? unmistakable(data as Uint8Array) : data;
}

export function show(value: unknown, codec: Codec): string {
  return `${codec.encode(value, { format: readableInFull })}\n`;
}
