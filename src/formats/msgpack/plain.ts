import type { FormatContext } from '../format.ts';
import { isPlainKey } from './convention.ts';
import type { Packer } from './packer.ts';

const MAX_PLAIN_DEPTH = 100;

/**
 * Writes JSON-like data, dates and bytes straight from the value. Returns false if the value needs the tree, which
 * takes several times as long. Anything that is wrong with the value, its size included, is left for that way to report.
 */
export function writePlain(packer: Packer, value: unknown, context: FormatContext): boolean {
  // `for…in`, which is the fastest way through an object, would take these for its own keys.
  for (const _ in Object.prototype) return false;
  try {
    return new PlainWriter(packer, context).value(value, 0);
  } catch {
    // A getter threw, an object only pretends to be a built-in, or there are too many bytes.
    return false;
  }
}

class PlainWriter {
  private readonly seen: Set<object> | undefined;
  private readonly arrayProperties: boolean;
  private objectsLeft: number;

  constructor(
    private readonly packer: Packer,
    { limits, references, arrayProperties }: FormatContext,
  ) {
    this.seen = references ? new Set() : undefined;
    this.arrayProperties = arrayProperties;
    this.objectsLeft = limits.maxObjects;
  }

  value(value: unknown, depth: number): boolean {
    if (typeof value === 'string') return this.packer.string(value);
    if (typeof value === 'number') this.packer.number(value);
    else if (typeof value === 'boolean') this.packer.boolean(value);
    else if (value === null) this.packer.nil();
    else return typeof value === 'object' && this.object(value, depth + 1);
    return true;
  }

  private object(object: object, depth: number): boolean {
    if (depth > MAX_PLAIN_DEPTH || --this.objectsLeft < 0) return false;
    const { seen } = this;
    if (seen !== undefined && seen.size === seen.add(object).size) return false;
    const prototype = Object.getPrototypeOf(object);
    if (Array.isArray(object)) return prototype === Array.prototype && this.array(object, depth);
    if (prototype === Object.prototype) return this.record(object as Record<string, unknown>, depth);
    if (prototype === Date.prototype) {
      const time = Date.prototype.getTime.call(object);
      if (Number.isNaN(time)) return false;
      this.packer.timestamp(time);
      return true;
    }
    if (prototype !== Uint8Array.prototype || !ArrayBuffer.isView(object)) return false;
    this.packer.bin(object as Uint8Array);
    return true;
  }

  private record(record: Record<string, unknown>, depth: number): boolean {
    let size = 0;
    for (const _ in record) size++;
    this.packer.map(size);
    for (const key in record) {
      if (!isPlainKey(key) || !this.packer.string(key) || !this.value(record[key], depth)) return false;
      size--;
    }
    // A getter may have deleted a key.
    return size === 0;
  }

  private array(array: unknown[], depth: number): boolean {
    const { length } = array;
    if (this.arrayProperties && Object.keys(array).length !== length) return false;
    this.packer.array(length);
    let i = typeof Array.prototype.at.call(array, 0) === 'number' ? this.numbers(array, length) : 0;
    for (; i < length; i++) if (!this.value(array[i], depth)) return false;
    return true;
  }

  /** Writes the leading numbers and counts them. Where one site indexes arrays of every kind, V8 boxes their floats. */
  private numbers(array: unknown[], length: number): number {
    for (let i = 0; i < length; i++) {
      const item = array[i];
      if (typeof item !== 'number') return i;
      this.packer.number(item);
    }
    return length;
  }
}
