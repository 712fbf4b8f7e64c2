import { CablegramError } from '../../../protocol/errors.ts';
import { checkOptions } from '../../core/options.ts';
import { forgettingMatches } from '../common/regexp.ts';
import type { Format } from '../format.ts';
import { readBlocks } from './mail-reader.ts';
import { writeBlocks } from './mail-writer.ts';
import { readPayload, writePayload } from './payload.ts';

/**
 * A block of text that survives email. `decode` finds it in a whole message.
 *
 * @example
 * const block = encode({ when: new Date() }, { format: mailText });
 * const value = decode(`Hello,\n\n${block}`, { format: mailText });
 */
export const mailText: Format<string> = {
  name: 'mailText',
  encode: (value, context) => writeBlocks(writePayload(value, context, 'base64'))[0],
  decode: (data, context) => forgettingMatches(() => readPayload(readBlocks(data), context, 'base64')),
};

/**
 * Cuts mail text into numbered parts of at most `maxBytes` each, even once their lines end in CR LF. `decode` takes the
 * parts joined in any order.
 */
export function splitMail(text: string, options: { maxBytes: number }): string[] {
  checkOptions(options, ['maxBytes'], 'splitMail');
  if (typeof text !== 'string') {
    throw new CablegramError('BAD_OPTION', 'splitMail takes the string from encode(value, { format: mailText })');
  }
  const maxBytes = options?.maxBytes;
  if (!(Number.isInteger(maxBytes) || maxBytes === Infinity) || maxBytes < 1) {
    throw new CablegramError('BAD_OPTION', 'splitMail needs maxBytes, a positive whole number');
  }
  return forgettingMatches(() => writeBlocks(readBlocks(text), maxBytes));
}
