// Runs a `Format`, which may be a user's, within the limits and with coded errors.
import { CablegramError, quote, reasonOf } from '../../protocol/errors.ts';
import type { DefinedClasses } from '../classes/classes.ts';
import { type Limits, outOfRoom, overLimit } from '../core/limits.ts';
import { hookFailed } from '../core/value-error.ts';
import type { BinaryCodec } from '../formats/binary/binary-codec.ts';
import { attach, newReader, readMessage } from '../formats/binary/message-reader.ts';
import type { Format, FormatContext } from '../formats/format.ts';
import { describe } from '../formats/tree/describe.ts';
import { Finished, type TreeItem } from '../formats/tree/nodes.ts';
import { rebuild } from '../formats/tree/rebuild.ts';
import { type Importer, NO_EXPORTS } from '../values/exports.ts';

/** The binary format with all that the root entry gives it. */
export type FullBinary = BinaryCodec<DefinedClasses>;

export function checkFormat(format: Format, reading: boolean): void {
  if (typeof format?.name !== 'string' || typeof format.encode !== 'function') {
    throw new CablegramError('BAD_OPTION', "`format` takes a Format, such as `xml` from 'cablegram/xml', not its name");
  }
  if (reading && typeof format.decode !== 'function') {
    throw new CablegramError('BAD_OPTION', `The format ${quote(format.name)} is write-only`);
  }
}

export function contextOf(
  binary: FullBinary,
  limits: Limits,
  borrow: boolean,
  exporter = NO_EXPORTS,
  importer?: Importer,
): FormatContext {
  const { classes, options } = binary;
  const { maxObjects } = limits;
  return {
    limits,
    ...options,
    get definitions() {
      return classes.registry.definitions;
    },
    describe: (root) => describe(root, classes.saver({ root, options, maxObjects, exporter }), options),
    rebuild: (tree) => rebuild(tree, classes.registry, limits, importer),
    finished: (value) => new Finished(value) as unknown as TreeItem,
    toBinary: (value) => binary.encode(value, limits, exporter),
    fromBinary(bytes) {
      const reader = newReader(binary, bytes, 0, bytes.length, limits);
      reader.borrow = borrow;
      attach(reader, undefined, importer);
      return readMessage(reader, binary.known, undefined);
    },
  };
}

export function writeFormat(format: Format, value: unknown, context: FormatContext): string | Uint8Array {
  let data: string | Uint8Array;
  try {
    data = format.encode(value, context);
  } catch (thrown) {
    if (thrown instanceof CablegramError) throw thrown;
    throw outOfRoom(thrown) ?? hookFailed(`The format ${quote(format.name)}`, thrown).at(undefined);
  }
  if (typeof data !== 'string' && !ArrayBuffer.isView(data)) {
    throw new CablegramError('BAD_OPTION', `The format ${quote(format.name)} must give a string or a Uint8Array`);
  }
  if (data.length > context.limits.maxBytes) throw overLimit('maxBytes', context.limits.maxBytes);
  return data;
}

export function readFormat(format: Format, data: string | Uint8Array, context: FormatContext): unknown {
  if (data.length > context.limits.maxBytes) throw overLimit('maxBytes', context.limits.maxBytes);
  try {
    return format.decode?.(data, context);
  } catch (cause) {
    if (cause instanceof CablegramError) throw cause;
    throw (
      outOfRoom(cause) ??
      new CablegramError('MALFORMED', `The data is not ${quote(format.name)}: ${reasonOf(cause)}`, { cause })
    );
  }
}
