// Runs a `Format`, which may be a user's, within the limits and with coded errors.
import { CablegramError, quote, reasonOf } from '../../protocol/errors.ts';
import { type Limits, outOfRoom, overLimit } from '../core/limits.ts';
import { hookFailed } from '../core/value-error.ts';
import type { BinaryCodec } from '../formats/binary/binary-codec.ts';
import type { Format, FormatContext } from '../formats/format.ts';
import { describe } from '../formats/tree/describe.ts';
import { Finished, type TreeItem } from '../formats/tree/nodes.ts';
import { rebuild } from '../formats/tree/rebuild.ts';

export function checkFormat(format: Format, reading: boolean): void {
  if (typeof format?.name !== 'string' || typeof format.encode !== 'function') {
    throw new CablegramError('BAD_OPTION', "`format` takes a Format, such as `xml` from 'cablegram/xml', not its name");
  }
  if (reading && typeof format.decode !== 'function') {
    throw new CablegramError('BAD_OPTION', `The format ${quote(format.name)} is write-only`);
  }
}

export function contextOf(binary: BinaryCodec, limits: Limits, borrow: boolean): FormatContext {
  const { registry, options } = binary;
  return {
    limits,
    ...options,
    definitions: registry.definitions,
    describe: (value) => describe(value, registry, options, limits),
    rebuild: (tree) => rebuild(tree, registry, limits),
    finished: (value) => new Finished(value) as unknown as TreeItem,
    toBinary: (value) => binary.encode(value, limits),
    fromBinary: (bytes) => binary.decode(bytes, limits, borrow),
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
