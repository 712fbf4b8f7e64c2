import { CablegramError, reasonOf } from '../../../protocol/errors.ts';
import type { Compression } from '../../../src/channel/compression.ts';
import { badOption } from '../../../src/channel/options.ts';
import { fflateCompression } from './fflate.ts';
import { zlibCompression } from './zlib.ts';

let loading: Promise<Compression> | undefined;

/** Checks the `compress` option. */
export function compressOption(compress: unknown = false): boolean {
  if (typeof compress !== 'boolean') throw badOption('compress', 'true or false');
  return compress;
}

/** Node's zlib where it can be used, and else fflate, which a page fetches only when it needs it. */
export function loadCompression(): Promise<Compression> {
  loading ??= (async () => zlibCompression() ?? fflateCompression())().catch((cause) => {
    // A page may have failed to fetch it, and can try again.
    loading = undefined;
    throw new CablegramError('IO', `compress needs fflate, which could not be loaded: ${reasonOf(cause)}`, { cause });
  });
  return loading;
}
