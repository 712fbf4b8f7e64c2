// Writes only what `readJson` reads back as the same value.

import { CablegramError, printable, quote } from '../protocol/errors.ts';
import { UnknownInstance } from '../src/classes/unknown-instance.ts';
import { LOCAL_LIMITS } from '../src/core/limits.ts';
import { keyStep } from '../src/core/path.ts';
import { indentation, TextOutput } from '../src/formats/common/output.ts';
import { type Fields, sparseKeys } from '../src/values/properties.ts';

interface Frame {
  container: Fields;
  /** Absent for an array. */
  keys?: string[];
  length: number;
  next: number;
}

/** JSON of any depth, indented or on one line. What JSON cannot hold is `UNSUPPORTED_VALUE`, with its path. */
export function writeJson(root: unknown, isIndented = true): string {
  const [lineStart, colon] = isIndented ? [indentation, ': '] : [() => '', ':'];
  const output = new TextOutput(LOCAL_LIMITS);
  const open: Frame[] = [];
  const seen = new Set<unknown>();

  function begin(value: unknown): void {
    const problem = seen.has(value) ? 'a second reference to one object' : problemWith(value);
    if (problem) {
      const path = open.map(({ keys, next }) => keyStep(keys?.[next - 1] ?? next - 1)).join('');
      throw new CablegramError('UNSUPPORTED_VALUE', `JSON cannot hold ${problem}; convert to xml or msgpack`, { path });
    }
    if (typeof value !== 'object' || value === null) {
      output.add(primitive(value));
      return;
    }
    seen.add(value);
    const keys = Array.isArray(value) ? undefined : Object.keys(value);
    open.push({ container: value as Fields, keys, length: (keys ?? (value as unknown[])).length, next: 0 });
    output.add(keys ? '{' : '[');
  }

  begin(root);
  for (let frame = open.at(-1); frame; frame = open.at(-1)) {
    const { container, keys, length } = frame;
    const index = frame.next++;
    if (index === length) {
      open.pop();
      output.add((length > 0 ? lineStart(open.length) : '') + (keys ? '}' : ']'));
    } else {
      output.add((index > 0 ? ',' : '') + lineStart(open.length) + (keys ? primitive(keys[index]) + colon : ''));
      begin(container[keys ? keys[index] : index]);
    }
  }
  return output.text();
}

function primitive(value: unknown): string {
  if (typeof value === 'string') return printable(JSON.stringify(value));
  if (Object.is(value, -0)) return '-0';
  // In digits alone, a number this large would be read as a bigint.
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER) return value.toExponential();
  return String(value);
}

function problemWith(value: unknown): string | undefined {
  if (value === undefined) return 'undefined';
  if (typeof value === 'symbol') return 'a symbol';
  if (typeof value === 'number') return Number.isFinite(value) ? undefined : String(value);
  if (typeof value === 'bigint') {
    return Number.isSafeInteger(Number(value)) ? `the bigint ${value}n, which would come back as a number` : undefined;
  }
  if (typeof value !== 'object' || value === null) return undefined;
  if (Array.isArray(value)) return sparseKeys(value, true) && 'an array with holes or named properties';
  if (value instanceof UnknownInstance) return `an instance of ${quote(value.classes[0].name)}`;
  const prototype = Object.getPrototypeOf(value);
  if (prototype === null) return 'an object without a prototype';
  return prototype === Object.prototype ? undefined : `an instance of ${prototype.constructor.name}`;
}
