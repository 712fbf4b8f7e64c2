import { CablegramError } from '../../protocol/errors.ts';
import type { Format } from '../codec/format.ts';
import { decodeText } from '../text/charset.ts';
import { placeOf, withPlace } from '../text/mistakes.ts';
import { wrongFormat } from '../text/signs.ts';
import { locate } from './locate.ts';
import { readDocument } from './reader.ts';
import { writeDocument } from './writer.ts';

/** XML, for XML tools and for editing by hand. `decode` takes a string or a file's bytes. */
export const xml: Format<string> = {
  name: 'xml',

  encode: (value, context) => writeDocument(context.describe(value), context.limits),

  decode(data, context) {
    const mistaken = wrongFormat(data, 'xml');
    if (mistaken) throw mistaken;
    const text = typeof data === 'string' ? data : decodeText(data);
    const tree = readDocument(text, context.limits);
    try {
      return context.rebuild(tree);
    } catch (error) {
      if (!(error instanceof CablegramError) || error.code === 'LIMIT') throw error;
      throw withPlace(error, `In ${placeOf(text, locate(text, context.limits, error.path ?? ''))}`);
    }
  },
};
