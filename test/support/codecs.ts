import { expect } from 'vitest';
import { CablegramError, Codec } from '../../src/index.ts';

export const range = (length, item = (i) => i) => Array.from({ length }, (_, i) => item(i));

/** More uses of one shape than it takes for code to be generated. */
export const HOT = 500;

/** The error that `action` throws, which must be one of ours. */
export function failure(action) {
  try {
    action();
  } catch (error) {
    expect(error).toBeInstanceOf(CablegramError);
    return error;
  }
  throw new Error('It did not throw');
}

/** Shorthands for one row of `formats`. */
export function using({ format, options }) {
  const codec = (types, more) => new Codec({ ...options, ...more, types });
  const write = (value, types = [], more = {}) => codec(types, more).encode(value, { format });
  const read = (data, types = [], more = {}) => codec(types, more).decode(data, { format });
  return { codec, write, read, trip: (value, types = [], more = {}) => read(write(value, types, more), types, more) };
}
