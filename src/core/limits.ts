import { CablegramError, reasonOf } from '../../protocol/errors.ts';
import { checkOptions } from './options.ts';

/** Bounds on one message. */
export interface Limits {
  /** Its size in bytes, also after decompression. */
  readonly maxBytes: number;
  /** The objects in it (arrays, dates and the like included). This bounds nesting too. */
  readonly maxObjects: number;
}

/** For data from the program itself, its files, its workers and its child processes. */
export const LOCAL_LIMITS: Limits = Object.freeze({ maxBytes: 2 ** 30, maxObjects: 16_000_000 });

/** For data received from a socket, WebSocket, serial port or NATS. */
export const NETWORK_LIMITS: Limits = Object.freeze({ maxBytes: 64 * 2 ** 20, maxObjects: 4_000_000 });

/** Checks a `limits` option and returns only the limits that it sets, ready to be spread over defaults. */
export function givenLimits(limits: Partial<Limits> | undefined): Partial<Limits> {
  const given: { -readonly [Name in keyof Limits]?: number } = {};
  checkOptions(limits, ['maxBytes', 'maxObjects'], 'limits');
  for (const name of ['maxBytes', 'maxObjects'] as const) {
    const limit = limits?.[name];
    if (limit === undefined) continue;
    if (!(Number.isInteger(limit) || limit === Infinity) || limit < 1) {
      throw new CablegramError('BAD_OPTION', `limits.${name} must be a positive whole number or Infinity`);
    }
    given[name] = limit;
  }
  return given;
}

export function overLimit(name: keyof Limits, limit: number): CablegramError {
  const unit = name === 'maxBytes' ? 'bytes' : 'objects';
  return new CablegramError('LIMIT', `The message has more than ${limit} ${unit}; split it, or raise limits.${name}`);
}

/** The error for a failure that is one of the engine's own bounds: on a string, a `Map`, a buffer or the stack. */
export function outOfRoom(thrown: unknown): CablegramError | undefined {
  const isBound =
    thrown instanceof Error &&
    /maximum (call stack )?size|allocation failed|invalid .*length|string longer than/i.test(thrown.message);
  return isBound
    ? new CablegramError('LIMIT', `The engine has no room: ${reasonOf(thrown)}`, { cause: thrown })
    : undefined;
}
