// What one element stands for, from its attributes and its text.
import { quote } from '../../../protocol/errors.ts';
import { fromBase64 } from '../common/base64.ts';
import { removeEach } from '../common/regexp.ts';
import type { TreeItem, TreeObject } from '../tree/nodes.ts';
import { ElementError } from './element-error.ts';
import { isBlank } from './strings.ts';
import { INVALID_DATE } from './vocabulary.ts';

export type Attributes = Readonly<Record<string, string | undefined>>;

const TYPES =
  'string, number, boolean, null, undefined, bigint, symbol, object, array, map, set, date, regexp, url, params, boxed, bytes, error';

const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;
const DATE = /^((?:[+-]\d\d)?\d{4}-\d\d-(\d\d))(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d))?$/;

/** The empty node for an element that holds other elements, or `undefined` for one that holds text. */
export function openParent(attributes: Attributes): TreeObject | undefined {
  const { type, length } = attributes;
  if (attributes.class !== undefined) return { kind: 'instance', classes: [readClass(attributes)], fields: [] };
  switch (type) {
    case 'object':
      return { kind: type, fields: [], nullPrototype: attributes.prototype === 'null' };
    case 'array':
      if (length === undefined) return { kind: type, items: [] };
      return { kind: 'sparse', length: readWhole('length', length), fields: [] };
    case 'set':
      return { kind: type, items: [] };
    case 'map':
      return { kind: type, entries: [] };
    case 'boxed':
      return { kind: type, value: null };
    case 'error':
      return { kind: type, type: attributes.of ?? 'Error', hidden: [], fields: [] };
    default:
      return undefined;
  }
}

export function readClass({ class: name, version = '1' }: Attributes): { name: string; version: number } {
  if (name === undefined) throw new ElementError('A base class needs a class attribute');
  return { name, version: readWhole('version', version) };
}

export function readLeaf(attributes: Attributes, text: string): TreeItem {
  const { type = 'string', ref } = attributes;
  if (ref !== undefined || type === 'null' || type === 'undefined') {
    if (!isBlank(text)) {
      throw new ElementError(
        `This element can hold no text; to give it a value, change its ${ref ? 'ref' : 'type'} attribute`,
      );
    }
    return ref !== undefined ? { kind: 'ref', id: ref } : type === 'null' ? null : { kind: 'undefined' };
  }
  switch (type) {
    case 'string':
      return text;
    case 'number':
      return readNumber(text.trim());
    case 'boolean':
      return readBoolean(text.trim());
    case 'bigint':
      return { kind: type, text: readBigInt(text.trim()) };
    case 'symbol':
      return { kind: type, key: text };
    case 'date':
      return { kind: type, time: readDate(text.trim()) };
    case 'regexp':
      return { kind: type, source: text, flags: attributes.flags ?? '' };
    case 'url':
      return { kind: type, href: text };
    case 'params':
      return { kind: type, query: text };
    case 'bytes':
      return { kind: type, type: attributes.of ?? 'Uint8Array', bytes: readBytes(text) };
    default:
      throw new ElementError(`There is no type ${quote(type)}; the types are ${TYPES}`);
  }
}

function readWhole(name: string, text: string): number {
  if (!/^\d{1,15}$/.test(text.trim())) throw new ElementError(`${name} must be a whole number, not ${quote(text)}`);
  return Number(text);
}

function readNumber(text: string): TreeItem {
  if (text === 'NaN' || text === 'Infinity' || text === '-Infinity') return { kind: 'number', text };
  const number = Number(text);
  if (!NUMBER.test(text) || !Number.isFinite(number)) {
    throw new ElementError(
      `${quote(text)} is not a number; write one like -1234.5, or remove type="number" for a string`,
    );
  }
  return Object.is(number, -0) ? { kind: 'number', text: '-0' } : number;
}

function readBoolean(text: string): boolean {
  const word = text.toLowerCase();
  if (word === 'true' || word === '1') return true;
  if (word === 'false' || word === '0') return false;
  throw new ElementError(`${quote(text)} is not a boolean; write true or false`);
}

function readBigInt(text: string): string {
  if (!/^[+-]?\d+$/.test(text)) throw new ElementError(`${quote(text)} is not a bigint; write only a sign and digits`);
  const digits = text.replace(/^[+-]?0*/, '');
  return digits === '' ? '0' : text[0] === '-' ? `-${digits}` : digits;
}

function readDate(text: string): number | null {
  if (text === INVALID_DATE) return null;
  const [, date, day, clock = '00:00', zone = 'Z'] = DATE.exec(text) ?? [];
  const time = Date.parse(`${date}T${clock}${zone}`);
  // `Date.parse` takes the 30th of February for a day in March.
  if (Number.isNaN(time) || new Date(`${date}T00:00Z`).getUTCDate() !== Number(day)) {
    throw new ElementError(`${quote(text)} is not a date; write one like 2030-12-31T23:59:00Z, with Z or an offset`);
  }
  return time;
}

function readBytes(text: string): Uint8Array {
  const bytes = fromBase64(removeEach(text, /\s+/g).replace(/==?$/, ''), 'base64');
  if (!bytes) throw new ElementError('The text of this binary block is not base64');
  return bytes;
}
