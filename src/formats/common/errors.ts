// What the formats' errors have in common.
import { CablegramError } from '../../../protocol/errors.ts';

/** `line 3, column 14` for an offset in a text. Both count from 1. */
export function placeOf(text: string, offset: number): string {
  let line = 1;
  let lineStart = 0;
  for (let i = 0; i < offset; i++) {
    if (text[i] === '\n' || (text[i] === '\r' && text[i + 1] !== '\n')) {
      line++;
      lineStart = i + 1;
    }
  }
  return `line ${line}, column ${offset - lineStart + 1}`;
}

/** The same error, with words before its message that say where it happened, and perhaps advice after it. */
export function withPlace(error: CablegramError, place: string, advice = ''): CablegramError {
  const details = 'cause' in error ? { cause: error.cause } : {};
  return Object.assign(new CablegramError(error.code, `${place}: ${error.message}${advice}`, details), error);
}

export function tooNew(format: string, version: number | string, known: number): CablegramError {
  const message = `This ${format} is of format version ${version}, but this Cablegram reads up to version ${known}`;
  return new CablegramError('VERSION_TOO_NEW', `${message}; upgrade it`);
}

/** The longest string that V8 holds, less room for a format's own marks. */
const MAX_TEXT_LENGTH = 2 ** 29 - 1024;

export function checkTextLength(length: number): void {
  if (length > MAX_TEXT_LENGTH) {
    throw new CablegramError('LIMIT', 'The text would be longer than a string can be; use a binary format');
  }
}
