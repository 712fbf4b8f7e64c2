import type { FormatContext } from '../format.ts';
import { isPlainKey, isPlainString } from './convention.ts';

const MAX_PLAIN_DEPTH = 100;
/** A longer array is searched for holes before it is copied, as it may have a billion. */
const FEW_ELEMENTS = 1024;

const { at, includes, slice } = Array.prototype;

/**
 * A copy of a value that msgpackr writes unchanged, or `undefined` if the value needs the tree, which takes several times
 * as long. It is a copy so that what was checked is what is written, whatever a getter or a proxy does in between.
 * Anything that is wrong with the value, its size included, is left for `describe` to report.
 */
export function copyIfPlain(value: unknown, context: FormatContext): unknown {
  // `for…in`, which is the fastest way through an object, would take these for its own keys.
  if (Object.keys(Object.prototype).length > 0) return undefined;
  try {
    return new PlainCopier(context).copy(value, 0);
  } catch {
    // A getter threw, or an object only pretends to be a built-in.
    return undefined;
  }
}

class PlainCopier {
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

  copy(value: unknown, depth: number): unknown {
    if (typeof value === 'object' && value !== null) return this.#copyObject(value, depth + 1);
    return this.#isPlain(value) ? value : undefined;
  }

  #isPlain(primitive: unknown): boolean {
    if (typeof primitive === 'string') return this.#takes(primitive.length) && isPlainString(primitive);
    if (typeof primitive === 'number') return primitive !== 0 || 1 / primitive > 0;
    return primitive === null || typeof primitive === 'boolean';
  }

  #takes(bytes: number): boolean {
    this.#bytesLeft -= bytes;
    return this.#bytesLeft >= 0;
  }

  #copyObject(object: object, depth: number): object | undefined {
    if (depth > MAX_PLAIN_DEPTH || --this.#objectsLeft < 0) return undefined;
    const seen = this.#seen;
    if (seen !== undefined && seen.size === seen.add(object).size) return undefined;
    const prototype = Object.getPrototypeOf(object);
    if (Array.isArray(object)) return prototype === Array.prototype ? this.#copyArray(object, depth) : undefined;
    if (prototype === Object.prototype) return this.#copyRecord(object, depth);
    if (prototype === Date.prototype) {
      const time = Date.prototype.getTime.call(object);
      return Number.isNaN(time) ? undefined : new Date(time);
    }
    const isBytes = prototype === Uint8Array.prototype && ArrayBuffer.isView(object);
    return isBytes && this.#takes(object.byteLength) ? new Uint8Array(object as Uint8Array) : undefined;
  }

  #copyRecord(record: object, depth: number): object | undefined {
    const copy: Record<string, unknown> = { ...record };
    for (const key in copy) {
      const value = copy[key];
      if (!isPlainKey(key) || !this.#takes(key.length)) return undefined;
      if (typeof value === 'object' && value !== null) {
        const inner = this.#copyObject(value, depth + 1);
        if (inner === undefined) return undefined;
        copy[key] = inner;
      } else if (!this.#isPlain(value)) return undefined;
    }
    return copy;
  }

  #copyArray(array: unknown[], depth: number): unknown[] | undefined {
    const { length } = array;
    if (!this.#takes(length) || (this.#arrayProperties && Object.keys(array).length !== length)) return undefined;
    if (length > FEW_ELEMENTS && includes.call(array, undefined)) return undefined;
    const copy: unknown[] = slice.call(array);
    if (typeof at.call(copy, 0) === 'number' && isPlainNumbers(copy)) return copy;
    for (let i = 0; i < copy.length; i++) {
      const item = this.copy(copy[i], depth);
      if (item === undefined) return undefined;
      copy[i] = item;
    }
    return copy;
  }
}

/** A loop of its own: where one site indexes arrays of several kinds, V8 boxes every float in them. */
function isPlainNumbers(array: unknown[]): boolean {
  for (let i = 0; i < array.length; i++) {
    const item = array[i];
    if (typeof item !== 'number' || (item === 0 && 1 / item < 0)) return false;
  }
  return true;
}
