import type { ErrorCode } from '../../../protocol/errors.ts';

/** A fault in the element being read. The reader turns it into a `CablegramError` with line, column and path. */
export class ElementError extends Error {
  readonly code: ErrorCode;
  /** The last step of the path, if the element was refused as it opened. */
  step = '';

  constructor(message: string, code: ErrorCode = 'MALFORMED') {
    super(message);
    this.code = code;
  }
}
