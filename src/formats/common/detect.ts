// Tells the formats apart, to recognise a file and to tell users what they passed by mistake.
import { CablegramError } from '../../../protocol/errors.ts';
import { decodeAscii } from './charset.ts';

export type TextKind = 'xml' | 'url' | 'mail' | 'json';

const LOOK_AHEAD = 4096;

/** What a text seems to be. `json` is only a guess from the first character. */
export function kindOfText(text: string): TextKind | undefined {
  const start = text.trimStart().slice(0, LOOK_AHEAD);
  if (/^cg\d+\./.test(start)) return 'url';
  // Before mail, because a string in a document may hold a mail block.
  if (/<cablegram\s|<\/cablegram>/.test(text)) return 'xml';
  if (/(?:BEGIN|END)\s+CABLEGRAM/.test(text)) return 'mail';
  if (start.startsWith('<')) return 'xml';
  return /^(?:[[{"]|-?\d|(?:true|false|null)\s*$)/.test(start) ? 'json' : undefined;
}

const ADVICE = {
  binary: 'a binary message: decode it without a format',
  file: 'a binary file: read it with loadFile',
  xml: 'XML: decode it with { format: xml }',
  url: 'URL text: decode it with { format: urlText }',
  mail: 'mail text: decode it with { format: mailText }',
  json: 'JSON: read it with JSON.parse',
};

/** A `MALFORMED` error if the data seems to be in a format other than the one `expected`. */
export function wrongFormat(data: string | Uint8Array, expected: TextKind | 'msgpack'): CablegramError | undefined {
  const kind = kindOf(data);
  if (kind === undefined || kind === expected) return undefined;
  const name = { xml: 'XML', url: 'URL text', mail: 'mail text', json: 'JSON', msgpack: 'MessagePack' }[expected];
  return new CablegramError('MALFORMED', `This is not ${name}. It looks like ${ADVICE[kind]}`);
}

function kindOf(data: string | Uint8Array): keyof typeof ADVICE | undefined {
  if (typeof data === 'string') return kindOfText(data.slice(0, LOOK_AHEAD));
  if (data[0] === 0xc1 && data[1] === 0x43) return 'binary';
  if (data[0] === 0xc1 && data[1] === 0x46) return 'file';
  return kindOfText(decodeAscii(data.subarray(0, LOOK_AHEAD)));
}
