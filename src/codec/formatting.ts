// Runs a `Format`, which may be a user's, within the limits and with coded errors.
import { CablegramError, quote, reasonOf } from '../../protocol/errors.ts';
import type { Engine } from '../binary/engine.ts';
import { describe } from '../tree/describe.ts';
import { rebuild } from '../tree/rebuild.ts';
import { hookFailed } from '../values/fault.ts';
import type { Format, FormatContext } from './format.ts';
import { type Limits, outOfRoom, overLimit } from './limits.ts';

export function checkFormat(format: Format, reading: boolean): void {
  if (typeof format?.name !== 'string' || typeof format.encode !== 'function') {
    throw new CablegramError('BAD_OPTION', "`format` takes a Format, such as `xml` from 'cablegram/xml', not its name");
  }
  if (reading && typeof format.decode !== 'function') {
    throw new CablegramError('BAD_OPTION', `The format ${quote(format.name)} is write-only`);
  }
}

export function contextOf(engine: Engine, limits: Limits, borrow: boolean): FormatContext {
  const { catalog, options } = engine;
  return {
    limits,
    ...options,
    describe: (value) => describe(value, catalog, options, limits),
    rebuild: (tree) => rebuild(tree, catalog, limits),
    toBinary: (value) => engine.encode(value, limits),
    fromBinary: (bytes) => engine.decode(bytes, limits, borrow),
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
