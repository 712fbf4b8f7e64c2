/** What went wrong. Codes are stable; messages are for people and may be reworded. */
export type ErrorCode =
  | 'UNSUPPORTED_VALUE'
  | 'UNKNOWN_CLASS'
  | 'CYCLE_IN_CREATE'
  | 'BAD_DEFINITION'
  | 'BAD_OPTION'
  | 'BAD_SCHEMA'
  | 'TYPE_MISMATCH'
  | 'UNIT_MISMATCH'
  | 'VERSION_TOO_NEW'
  | 'HOOK_FAILED'
  | 'MALFORMED'
  | 'INCOMPLETE'
  | 'CHECKSUM'
  | 'LIMIT'
  | 'NOT_FOUND'
  | 'IO'
  | 'CLOSED'
  | 'TIMEOUT'
  | 'REFUSED'
  | 'UNKNOWN_METHOD';

const SHOWN_PATH = 200;

const BRAND = /* @__PURE__ */ Symbol.for('cablegram.Error');

/**
 * Every failure of the library. Tell them apart by `code`.
 *
 * @example
 * ```ts
 * if (error instanceof CablegramError && error.code === 'CLOSED') reconnect();
 * ```
 */
export class CablegramError extends Error {
  /** What went wrong. */
  readonly code: ErrorCode;
  /** Where in the value it happened, such as `.log[3].when`. The value itself is `''`. */
  declare readonly path?: string;
  /** On a channel, the number of the message that could not be read. */
  declare readonly sequence?: number;
  /** The text that was given for closing or refusing a channel. */
  declare readonly reason?: string;
  /** True if the other end of a call threw this. */
  declare readonly remote?: boolean;

  /** Makes an error, as a transport or a format of your own may need to. */
  constructor(
    code: ErrorCode,
    message: string,
    details: {
      /** Becomes `path`, and is added to the message. */
      path?: string;
      /** Becomes `sequence`. */
      sequence?: number;
      /** Becomes `reason`. */
      reason?: string;
      /** Becomes `cause`. */
      cause?: unknown;
    } = {},
  ) {
    const { path, sequence, reason } = details;
    super(path ? `${message} (at ${shorten(path)})` : message, 'cause' in details ? { cause: details.cause } : {});
    this.code = code;
    if (path !== undefined) this.path = path;
    if (sequence !== undefined) this.sequence = sequence;
    if (reason !== undefined) this.reason = reason;
  }

  static {
    Object.defineProperties(CablegramError.prototype, {
      name: { value: 'CablegramError', writable: true, configurable: true },
      [BRAND]: { value: true },
    });
    // An error from another copy of the package counts too, though not for a subclass.
    Object.defineProperty(CablegramError, Symbol.hasInstance, {
      value(this: unknown, value: unknown): boolean {
        if (this !== CablegramError) return Function.prototype[Symbol.hasInstance].call(this, value);
        if (typeof value !== 'object' || value === null) return false;
        // Release 1.0.0 has only the name.
        const prototype = Object(Object.getPrototypeOf(value));
        return BRAND in prototype || Object.getOwnPropertyDescriptor(prototype, 'name')?.value === 'CablegramError';
      },
    });
  }
}

function shorten(path: string): string {
  return path.length <= SHOWN_PATH ? path : `${path.slice(0, SHOWN_PATH / 2)}…${path.slice(-SHOWN_PATH / 2)}`;
}

/** Control characters, and the invisible ones that reorder or break a line of text. */
const UNPRINTABLE = /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

/** Makes text from outside safe to show in a terminal. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Text from outside as a short, printable string literal for an error message. */
export function quote(text: string, maxLength = 80): string {
  return printable(JSON.stringify(text.length > maxLength ? `${text.slice(0, maxLength)}…` : text));
}

/** The printable message of anything that was thrown. */
export function reasonOf(thrown: unknown): string {
  try {
    return printable(String((thrown as Error | undefined)?.message ?? thrown));
  } catch {
    return 'an unprintable value';
  }
}
