import { CablegramError, quote } from '../../../protocol/errors.ts';
import { decodeAscii } from '../common/charset.ts';
import { wrongFormat } from '../common/detect.ts';
import { tooNew } from '../common/errors.ts';
import type { Format } from '../format.ts';
import { checksumOf, readPayload, TEXT_VERSION, writePayload } from './payload.ts';

const CHECKSUM_LENGTH = 8;

/**
 * One word that is safe in URLs, forms, HTML and shells.
 *
 * @example
 * const link = `https://example.com/map?view=${encode({ zoom: 4 }, { format: urlText })}`;
 */
export const urlText: Format<string> = {
  name: 'urlText',

  encode(value, context) {
    const checked = `cg${TEXT_VERSION}.${writePayload(value, context, 'base64url')}`;
    return `${checked}.${checksumOf(checked)}`;
  },

  decode(data, context) {
    const word = decodeAscii(data).trim();
    if (!/^cg\d{1,9}\./.test(word.slice(0, 12))) {
      if (/^(?:c|cg\d*)?$/.test(word)) throw cutOff();
      throw wrongFormat(data, 'url') ?? malformed(`it must begin with "cg${TEXT_VERSION}."`);
    }
    const stray = word.search(/[^\w.-]/);
    if (stray >= 0) throw malformed(`character ${stray + 1} is ${quote(word[stray])}; pass the one word alone`);
    const [mark, payload, checksum = '', surplus] = word.split('.', 4);
    if (surplus !== undefined || checksum.length > CHECKSUM_LENGTH) throw malformed('something follows its checksum');
    if (checksum.length < CHECKSUM_LENGTH) throw cutOff();
    // Before the version, so that a damaged digit is not taken for a later one.
    if (checksum !== checksumOf(word.slice(0, -CHECKSUM_LENGTH - 1))) {
      throw new CablegramError('CHECKSUM', 'The URL text was changed on its way; get a fresh copy');
    }
    const version = Number(mark.slice(2));
    if (version > TEXT_VERSION) throw tooNew('URL text', version, TEXT_VERSION);
    if (mark !== `cg${TEXT_VERSION}`) throw malformed(`there is no version ${mark.slice(2)}`);
    return readPayload(payload, context, 'base64url');
  },
};

function malformed(reason: string): CablegramError {
  return new CablegramError('MALFORMED', `This is not URL text: ${reason}`);
}

function cutOff(): CablegramError {
  return new CablegramError(
    'INCOMPLETE',
    'The URL text is cut off before the end of its checksum; copy the whole word',
  );
}
