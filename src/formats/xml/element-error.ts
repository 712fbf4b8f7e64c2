import type { ErrorCode } from '../../../protocol/errors.ts';

/** A fault in the element being read. The parser turns it into a `CablegramError` with line, column and path. */
export class ElementError extends Error {
  readonly code: ErrorCode;
  /** The last step of the path, if the fault is in an attribute or the element was refused as it opened. */
  step = '';

  constructor(message: string, code: ErrorCode = 'MALFORMED') {
    super(message);
    this.code = code;
  }
}
