import { CablegramError } from '../../../protocol/errors.ts';
import { Budget } from '../../core/budget.ts';
import { overLimit } from '../../core/limits.ts';
import { wrongFormat } from '../common/detect.ts';
import type { Format } from '../format.ts';
import { costOfUnpacking, needsMaps, pack, unpack } from './library.ts';
import { copyIfPlain } from './plain.ts';
import { readMarks } from './reader.ts';
import { type ScanResult, scan } from './scan.ts';
import { writeMarks } from './writer.ts';

/** A mark is made of at most this many maps, arrays and bins that are not objects of the value. */
const PARTS_OF_A_MARK = 4;

/** MessagePack, for other languages and byte orders. JSON-like data, dates and `Uint8Array`s are plain MessagePack. */
export const msgpack: Format<Uint8Array> = {
  name: 'msgpack',

  encode(value, context) {
    const plain = copyIfPlain(value, context);
    return pack(plain === undefined ? writeMarks(context.describe(value), context.limits) : plain);
  },

  decode(bytes, context) {
    if (typeof bytes === 'string') {
      throw wrongFormat(bytes, 'msgpack') ?? new CablegramError('MALFORMED', 'MessagePack is bytes, not a string');
    }
    const found = scanOrExplain(bytes);
    const { maxObjects } = context.limits;
    if (found.objects - PARTS_OF_A_MARK * found.marks > maxObjects) throw overLimit('maxObjects', maxObjects);
    const budget = new Budget(context.limits);
    budget.spend(costOfUnpacking(found));
    const data = unpack(bytes, found);
    return found.marks === 0 && !needsMaps(found) ? data : context.rebuild(readMarks(data, budget));
  },
};

function scanOrExplain(bytes: Uint8Array): ScanResult {
  try {
    return scan(bytes);
  } catch (error) {
    // Every other format begins with a byte that is a whole value in MessagePack, or no value at all.
    const mayBeOther = bytes[0] < 0x80 || bytes[0] >= 0xe0 || bytes[0] === 0xc1;
    throw (mayBeOther && wrongFormat(bytes, 'msgpack')) || error;
  }
}
