import { CablegramError, type ErrorCode, reasonOf } from '../../protocol/errors.ts';

/**
 * A failure whose path is not known yet. Hot paths do not track where they are: they throw this, and the path is found
 * afterwards by a walk of the graph. It never leaves the library.
 */
export class ValueError {
  constructor(
    readonly code: ErrorCode,
    readonly message: string,
    readonly details: {
      /** The object to look for. */
      culprit?: object;
      /** The path from that object on. */
      suffix?: string;
      cause?: unknown;
    } = {},
  ) {}

  /** `sequence` is the number of the message on a channel. */
  at(path: string | undefined, sequence?: number): CablegramError {
    const { details } = this;
    return new CablegramError(this.code, this.message, {
      path: path === undefined ? undefined : path + (details.suffix ?? ''),
      sequence,
      ...('cause' in details && { cause: details.cause }),
    });
  }
}

export function hookFailed(hook: string, cause: unknown, culprit?: object, suffix?: string): ValueError {
  return new ValueError('HOOK_FAILED', `${hook} threw: ${reasonOf(cause)}`, { culprit, suffix, cause });
}

/** The key of a registered symbol. Any other symbol, and any function, is refused. */
export function symbolKey(value: unknown): string {
  const key = typeof value === 'symbol' ? Symbol.keyFor(value) : undefined;
  if (key !== undefined) return key;
  throw new ValueError(
    'UNSUPPORTED_VALUE',
    typeof value === 'symbol'
      ? 'A unique symbol cannot be encoded; use Symbol.for'
      : "A function cannot be encoded; leave it out, or list the member under `transient` in its class's definition",
  );
}
