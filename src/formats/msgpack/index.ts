import { CablegramError } from '../../../protocol/errors.ts';
import { wrongFormat } from '../common/detect.ts';
import type { Format, FormatContext } from '../format.ts';
import { Packer } from './packer.ts';
import { writePlain } from './plain.ts';
import { readMarks } from './reader.ts';
import { Unpacker } from './unpacker.ts';
import { writeTree } from './writer.ts';

/** A larger buffer is not kept for the next message. */
const KEPT_BYTES = 4 << 20;

/**
 * MessagePack, for programs in other languages. JSON-like data, dates and `Uint8Array`s are plain MessagePack. Other
 * values are maps with the key `$cg1`, which any library can parse.
 *
 * @example
 * const bytes = encode({ id: 7, when: new Date() }, { format: msgpack });
 * const value = decode(bytes, { format: msgpack });
 */
export const msgpack: Format<Uint8Array> = /* @__PURE__ */ createFormat();

function createFormat(): Format<Uint8Array> {
  let idle: Packer | undefined;
  return {
    name: 'msgpack',

    encode(value, context) {
      const { maxBytes } = context.limits;
      // Taken while it is in use, since a getter or a hook may encode too.
      const packer = idle ?? new Packer();
      idle = undefined;
      if (!writePlain(packer.start(maxBytes), value, context))
        writeTree(packer.start(maxBytes), context.describe(value));
      if (packer.capacity <= KEPT_BYTES) idle = packer;
      return packer.finish();
    },

    decode(bytes, context) {
      if (typeof bytes === 'string') {
        throw wrongFormat(bytes, 'msgpack') ?? new CablegramError('MALFORMED', 'MessagePack is bytes, not a string');
      }
      try {
        return read(bytes, context);
      } catch (error) {
        // Every other format begins with a byte that is a whole value in MessagePack, or no value at all.
        const mayBeOther = bytes[0] < 0x80 || bytes[0] >= 0xe0 || bytes[0] === 0xc1;
        throw (mayBeOther && wrongFormat(bytes, 'msgpack')) || error;
      }
    },
  };
}

function read(bytes: Uint8Array, context: FormatContext): unknown {
  const unpacker = new Unpacker(bytes, 0, context.limits);
  const data = unpacker.read();
  if (unpacker.at < bytes.length) {
    const problem = `The MessagePack value ends at byte ${unpacker.at} of ${bytes.length}`;
    throw new CablegramError('MALFORMED', `${problem}; pass it alone`);
  }
  const { budget, marked, objects } = unpacker;
  if (marked === undefined) return data;
  // Near the limit, `rebuild` has to count every object.
  const finished = objects <= context.limits.maxObjects ? context.finished : undefined;
  return context.rebuild(readMarks(data, { budget, marked, finished }));
}
