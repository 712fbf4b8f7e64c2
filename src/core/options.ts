import { CablegramError, type ErrorCode, quote } from '../../protocol/errors.ts';

/** Refuses options that are not an object or have an unknown name, so that a misspelling cannot pass unnoticed. */
export function checkOptions(
  options: unknown,
  known: readonly string[],
  owner: string,
  code: ErrorCode = 'BAD_OPTION',
): void {
  if (options === undefined) return;
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new CablegramError(code, `${owner} takes an object with any of: ${known.join(', ')}`);
  }
  for (const name of Object.keys(options)) {
    if (!known.includes(name)) {
      throw new CablegramError(code, `${owner} has no option ${quote(name)}; it takes ${known.join(', ')}`);
    }
  }
}
