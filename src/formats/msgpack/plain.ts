import { bytesOf } from '../../values/binary-data.ts';
import type { FormatContext } from '../format.ts';
import { isPlainKey } from './convention.ts';
import type { Packer } from './packer.ts';

const MAX_PLAIN_DEPTH = 100;
const { at: elementAt } = Array.prototype;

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
  private readonly symbolKeys: boolean;
  private objectsLeft: number;

  constructor(
    private readonly packer: Packer,
    { limits, references, arrayProperties, symbolKeys = false }: FormatContext,
  ) {
    this.seen = references ? new Set() : undefined;
    this.arrayProperties = arrayProperties;
    this.symbolKeys = symbolKeys;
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
    this.packer.bin(bytesOf(object));
    return true;
  }

  private record(record: Record<string, unknown>, depth: number): boolean {
    let size = 0;
    for (const _ in record) size++;
    if ((size === 0 || this.symbolKeys) && Object.getOwnPropertySymbols(record).length > 0) return false;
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
    // Not `array[i]`: where one site indexes arrays of several kinds, V8 boxes every double in them.
    for (let i = 0; i < length; i++) {
      const item: unknown = elementAt.call(array, i);
      if (typeof item === 'number') this.packer.number(item);
      // A getter has shortened the array, and starting again would lose what was written.
      else if (i >= array.length) this.packer.nil();
      else if (!this.value(item, depth)) return false;
    }
    return true;
  }
}
