import { CablegramError } from '../../../protocol/errors.ts';
import { Budget } from '../../core/budget.ts';
import { decodeText } from '../common/charset.ts';
import { wrongFormat } from '../common/detect.ts';
import { placeOf, withPlace } from '../common/errors.ts';
import { forgettingMatches } from '../common/regexp.ts';
import type { Format, FormatContext } from '../format.ts';
import { locate } from './locate.ts';
import { readDocument } from './reader.ts';
import { writeDocument } from './writer.ts';

/** XML, for XML tools and for editing by hand. `decode` takes a string or a file's bytes. */
export const xml: Format<string> = {
  name: 'xml',
  encode: (value, context) => forgettingMatches(() => writeDocument(context.describe(value), context.limits)),
  decode: (data, context) => forgettingMatches(() => read(data, context)),
};

function read(data: string | Uint8Array, context: FormatContext): unknown {
  const wrong = wrongFormat(data, 'xml');
  if (wrong) throw wrong;
  const text = typeof data === 'string' ? data : decodeText(data);
  const budget = new Budget(context.limits);
  const tree = readDocument(text, context.limits, budget);
  try {
    return context.rebuild(tree);
  } catch (error) {
    if (!(error instanceof CablegramError) || error.code === 'LIMIT') throw error;
    let offset: number;
    try {
      offset = locate(text, context.limits, budget, error.path ?? '');
    } catch {
      // There is no room to read the document again. The path still says where the fault is.
      throw error;
    }
    throw withPlace(error, `In ${placeOf(text, offset)}`);
  }
}
