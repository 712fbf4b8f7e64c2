// Between the text of a simple type and its value in JavaScript.

import { toBase64 } from '../../formats/common/base64.ts';
import { latin1 } from '../../formats/common/charset.ts';
import { unshared } from '../../formats/xml/strings.ts';
import type { Scalar } from '../scalars.ts';
import { formatDate, formatTime, localDayAt } from './dates.ts';
import { base64Bytes, DECIMAL, digitsOf, floatOf, momentOf, zoneOf } from './primitives.ts';
import { collapse, itemsOf, type SimpleType } from './simple-type.ts';

/** What each representation can hold, for errors. */
export const HOLDS: Record<Scalar, string> = {
  bool: 'a boolean',
  integer: 'a whole number',
  float: 'a number',
  bigint: 'a bigint',
  string: 'a string',
  time: 'a Date',
  bytes: 'a Uint8Array',
  void: 'a string',
};

/** Parsing digits takes more than linear time. No integer type that becomes a bigint by itself has more than 20. */
const MAX_BIGINT_DIGITS = 1000;
/** A number holds any decimal of this many digits. */
const EXACT_DIGITS = 15;
const USUAL_NUMBER = /^(?:0|-?[1-9]\d*(?:\.\d*[1-9])?|-?0\.(?!0{6})\d*[1-9])$/;
const USUAL_TIME = /^\d{4}-\d\d-\d\dT(?!24)\d\d:\d\d:\d\dZ$/;
const SPACE_FOR_T = /(?<=^\d{4}-\d\d-\d\d) (?=\d\d:)/;

/** The value of a valid, normalized text; `undefined` if `scalar` cannot hold it. */
export function parseValue(text: string, type: SimpleType, scalar: Scalar): unknown {
  const { item } = type;
  if (item) {
    const values = itemsOf(text).map((each) => parseValue(each, item, scalar));
    return values.includes(undefined) ? undefined : values;
  }
  switch (scalar) {
    case 'bool':
      return text === 'true' || text === '1' ? true : text === 'false' || text === '0' ? false : undefined;
    case 'integer': {
      const value = Number(text) + 0;
      return Number.isInteger(value) && text !== '' ? value : undefined;
    }
    case 'float': {
      const value = floatOf(type.labels?.get(type.identity(text)) ?? text);
      return text === '' || (Number.isNaN(value) && text !== 'NaN') ? undefined : value;
    }
    case 'bigint': {
      const { sign, whole, fraction } = digitsOf(text);
      const fits = DECIMAL.test(text) && fraction === '' && whole.length <= MAX_BIGINT_DIGITS;
      return fits ? BigInt(sign) * BigInt(whole) : undefined;
    }
    case 'time': {
      const value = new Date(momentOf(text));
      return Number.isNaN(value.getTime()) ? undefined : value;
    }
    case 'bytes':
      // The copy has a buffer of its own, where the host's decoder may give a part of a shared one.
      return type.primitive.name === 'hexBinary' ? hexBytes(text) : base64Bytes(text)?.slice();
    default:
      return type.labels?.get(type.identity(text)) ?? unshared(text);
  }
}

/**
 * The usual text of a value, which may still break the type's facets. A string is taken as the text itself. `old` is the
 * field's earlier text or its default, whose zone says which day a `Date` is.
 */
export function formatValue(value: unknown, type: SimpleType, old = ''): string | undefined {
  const { item, primitive } = type;
  if (typeof value === 'string') return type.hasNames ? unlabelled(value, type) : value;
  if (item) {
    if (!Array.isArray(value)) return undefined;
    const olds = item.primitive.name === 'date' ? itemsOf(collapse(old)) : [];
    const texts = Array.from(value, (each, i) => formatValue(each, item, olds[i] ?? olds.at(-1)));
    return texts.every((text) => text && !/[ \t\n\r]/.test(text)) ? texts.join(' ') : undefined;
  }
  if (typeof value === 'number') return formatNumber(value, primitive.name === 'decimal');
  if (typeof value === 'boolean' || typeof value === 'bigint') return String(value);
  if (isDate(value)) {
    return primitive.name === 'date'
      ? formatDate(value.getTime(), zoneOf(old.trim()))
      : formatTime(value.getTime(), 'Z');
  }
  if (!ArrayBuffer.isView(value)) return undefined;
  const bytes = new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  if (primitive.name === 'hexBinary') return hexText(bytes);
  return toBase64(bytes, 'base64').padEnd(Math.ceil(bytes.length / 3) * 4, '=');
}

/** Whether writing a value gives the text that it was read from. Common texts show that, which saves writing it. */
export function isUsualText(text: string, value: unknown, type: SimpleType): boolean {
  if (value === text || type.primitive.name === 'base64Binary') return true;
  // Without its zone, another computer could take a date for another day.
  if ((type.item ?? type).primitive.name === 'date' && /[Z:]/.test(text)) return false;
  if (typeof value === 'number' && text.length <= EXACT_DIGITS && !type.labels) {
    if (USUAL_NUMBER.test(text)) return true;
    if (text.endsWith('0') && type.primitive.name === 'decimal') return false;
  }
  return (type.primitive.name === 'dateTime' && USUAL_TIME.test(text)) || formatValue(value, type) === text;
}

/** Other texts for a value, for a type that refuses the usual one. */
export function otherSpellings(value: unknown, usual: string): string[] {
  if (typeof value === 'boolean') return [value ? '1' : '0'];
  if (isDate(value)) {
    const isLocalDay = !usual.includes('T') && localDayAt(value.getTime()) !== undefined;
    const [time, local] = [value.toISOString(), usual.replace(isLocalDay ? /Z$|[+-]\d\d:\d\d$/ : /Z$/, '')];
    return [local, `${local}Z`, `${local}+00:00`, ...(usual.includes('T') ? [time, time.slice(0, -1)] : [])];
  }
  if (ArrayBuffer.isView(value)) return /^[\dA-F]*$/.test(usual) ? [usual.toLowerCase()] : [];
  if (typeof value === 'string') return [usual.replace(SPACE_FOR_T, 'T')];
  if (!DECIMAL.test(usual)) return [];
  const zeros = Array.from({ length: 20 }, (_, i) => '0'.repeat(i + 1));
  const point = usual.includes('.') ? '' : '.';
  return zeros.flatMap((padding) => [usual + point + padding, usual.replace(/^-?/, `$&${padding}`)]);
}

/** A changed time, in the zone that the text of its old value had, or without one if that had none. */
export function inZoneOf(old: string, value: unknown, type: SimpleType): string | undefined {
  return isDate(value) && type.primitive.name === 'dateTime' ? formatTime(value.getTime(), zoneOf(old)) : undefined;
}

export function isSameValue(a: unknown, b: unknown): boolean {
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return Object.is(a, b);
  if (isDate(a) || isDate(b)) return isDate(a) && isDate(b) && a.getTime() === b.getTime();
  const [x, y] = [a as unknown[], b as unknown[]];
  return x.length === y.length && x.every((each, i) => isSameValue(each, y[i]));
}

function isDate(value: unknown): value is Date {
  return value instanceof Date || Object.prototype.toString.call(value) === '[object Date]';
}

function unlabelled(value: string, { labels }: SimpleType): string {
  for (const [name, label] of labels ?? []) if (label === value) return name;
  return value;
}

function formatNumber(value: number, isDecimal: boolean): string {
  if (value === Infinity || value === -Infinity) return value > 0 ? 'INF' : '-INF';
  const text = Object.is(value, -0) && !isDecimal ? '-0' : String(value);
  if (!isDecimal || !text.includes('e')) return text;
  const [mantissa, exponent] = text.split('e');
  const [sign, digits, power] = [value < 0 ? '-' : '', mantissa.replace(/\D/g, ''), Number(exponent)];
  return sign + (power > 0 ? digits.padEnd(power + 1, '0') : `0.${'0'.repeat(-power - 1)}${digits}`);
}

function hexBytes(text: string): Uint8Array {
  const digit = (at: number) => (text.charCodeAt(at) & 15) + (text.charCodeAt(at) >> 6) * 9;
  return new Uint8Array(text.length / 2).map((_, i) => digit(2 * i) * 16 + digit(2 * i + 1));
}

function hexText(bytes: Uint8Array): string {
  const digit = (half: number) => half + (half < 10 ? 48 : 55);
  return latin1(new Uint8Array(bytes.length * 2).map((_, i) => digit(i & 1 ? bytes[i >> 1] & 15 : bytes[i >> 1] >> 4)));
}
