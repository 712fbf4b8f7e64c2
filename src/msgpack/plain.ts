import type { FormatContext } from '../codec/format.ts';
import { isPlainKey, isPlainString } from './convention.ts';

const MAX_PLAIN_DEPTH = 100;

/**
 * Whether msgpackr can be given a value as it is, which skips the tree and takes a fraction of the time. This only ever
 * says no: whatever is wrong with the value, its size included, is left for `describe` to report.
 */
export function isPlainData(value: unknown, context: FormatContext): boolean {
  return new PlainCheck(context).accepts(value, 0);
}

class PlainCheck {
  readonly #seen: Set<object> | undefined;
  readonly #arrayProperties: boolean;
  #objectsLeft: number;
  /** An estimate from below. */
  #bytesLeft: number;

  constructor({ limits, references, arrayProperties }: FormatContext) {
    this.#seen = references ? new Set() : undefined;
    this.#arrayProperties = arrayProperties;
    this.#objectsLeft = limits.maxObjects;
    this.#bytesLeft = limits.maxBytes;
  }

  accepts(value: unknown, depth: number): boolean {
    if (typeof value === 'string') return this.#takes(value.length) && isPlainString(value);
    if (typeof value === 'number') return value !== 0 || 1 / value > 0;
    if (typeof value === 'object') return value === null || this.#acceptsObject(value, depth + 1);
    return typeof value === 'boolean';
  }

  #takes(bytes: number): boolean {
    this.#bytesLeft -= bytes;
    return this.#bytesLeft >= 0;
  }

  #acceptsObject(object: object, depth: number): boolean {
    if (depth > MAX_PLAIN_DEPTH || --this.#objectsLeft < 0) return false;
    const seen = this.#seen;
    if (seen !== undefined && seen.size === seen.add(object).size) return false;
    const prototype = Object.getPrototypeOf(object);
    if (Array.isArray(object)) return prototype === Array.prototype && this.#acceptsArray(object, depth);
    if (prototype === Object.prototype) {
      for (const key in object) {
        if (!isPlainKey(key) || !this.accepts(object[key as keyof object], depth)) return false;
      }
      return true;
    }
    if (prototype === Date.prototype) return !Number.isNaN(Date.prototype.getTime.call(object));
    return prototype === Uint8Array.prototype && this.#takes((object as Uint8Array).length);
  }

  #acceptsArray(array: unknown[], depth: number): boolean {
    const { length } = array;
    if (!this.#takes(length)) return false;
    for (let i = 0; i < length; i++) if (!this.accepts(array[i], depth)) return false;
    return !this.#arrayProperties || Object.keys(array).length === length;
  }
}
