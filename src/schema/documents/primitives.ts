// The primitive types of XML Schema: which texts each allows, and how their values compare.

import { fromBase64 } from '../../formats/common/base64.ts';
import { isLocalName, splitName } from './names.ts';

export interface Primitive {
  name: string;
  /** How an error names it. */
  expected: string;
  allows(text: string): boolean;
  /** The same for two texts exactly if they spell one value. Default: the text. */
  identity?(text: string): string;
  /** Negative, zero or positive; `NaN` if they have no order. */
  compare?(a: string, b: string): number;
  /** What the length facets measure. Default: characters. */
  length?(text: string): number;
}

export const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)$/;
const FLOAT = /^(?:[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?|-?INF|NaN)$/;
const DURATION =
  /^(-?)P(?=.)(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?(?:T(?=.)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d*)?|\.\d+)S)?)?$/;
const DATE_TIME = /^-?(?:[1-9]\d{4,}|\d{4})-\d\d-\d\d(?:T\d\d:\d\d:\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)?$/;

export const MINUTE = 60_000;
export const MAX_OFFSET = 14 * 60 * MINUTE;
export const DAY = 86_400_000;
/** The calendar repeats after 400 years, which are this many days. */
const DAYS_PER_CYCLE = 146_097;

export function floatOf(text: string): number {
  const value = Number(text);
  return Number.isNaN(value) && /^[+-]?INF$/.test(text) ? (text[0] === '-' ? -Infinity : Infinity) : value;
}

/** The digits of a decimal, without the zeros that change nothing. */
export function digitsOf(text: string): { sign: number; whole: string; fraction: string } {
  const [whole, fraction = ''] = text.replace(/^[+-]?0*/, '').split('.');
  const kept = withoutTrailingZeros(fraction);
  return { sign: whole === '' && kept === '' ? 0 : text[0] === '-' ? -1 : 1, whole, fraction: kept };
}

function withoutTrailingZeros(digits: string): string {
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  return digits.slice(0, end);
}

function compareDecimals(a: string, b: string): number {
  const [x, y] = [digitsOf(a), digitsOf(b)];
  const order = (p: string, q: string) => (p < q ? -1 : Number(p > q));
  const magnitude = x.whole.length - y.whole.length || order(x.whole + x.fraction, y.whole + y.fraction);
  return x.sign - y.sign || x.sign * magnitude;
}

/** Milliseconds since 1970 for a `date` or `dateTime`, taking one without a zone as UTC. `NaN` if it is neither. */
export function momentOf(text: string): number {
  if (!DATE_TIME.test(text)) return NaN;
  const at = text.indexOf('-', 1);
  const year = at === 4 ? pairAt(text, 0) * 100 + pairAt(text, 2) : Number(text.slice(0, at));
  const month = pairAt(text, at + 1);
  const day = pairAt(text, at + 4);
  const hasTime = text[at + 6] === 'T';
  const hour = hasTime ? pairAt(text, at + 7) : 0;
  const minute = hasTime ? pairAt(text, at + 10) : 0;
  const second = hasTime ? pairAt(text, at + 13) : 0;
  const zone = zoneOf(text);
  const fraction = hasTime ? text.slice(at + 16, text.length - zone.length) : '';
  const offset = offsetOf(zone);
  const isLeap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  const days = month === 2 ? 28 + Number(isLeap) : 30 + ((month + (month >> 3)) & 1);
  if (year === 0 || month < 1 || month > 12 || day < 1 || day > days) return NaN;
  if (minute > 59 || second > 59 || !(Math.abs(offset) <= MAX_OFFSET)) return NaN;
  if (hour > 23 && (hour > 24 || minute + second + +fraction > 0)) return NaN;
  // `Date.UTC` takes the years before 100 for those of the 1900s, and ends at 275760.
  const cycles = Math.floor(year / 400) - 5;
  const milliseconds = fraction === '' ? 0 : +fraction.slice(0, 3).padEnd(3, '0');
  const local = Date.UTC(year - cycles * 400, month - 1, day, hour, minute, second, milliseconds);
  return local + cycles * DAYS_PER_CYCLE * DAY - offset;
}

function pairAt(text: string, at: number): number {
  return (text.charCodeAt(at) - 48) * 10 + text.charCodeAt(at + 1) - 48;
}

/** `Z`, an offset such as `+02:00`, or nothing. */
export function zoneOf(text: string): string {
  if (text.endsWith('Z')) return 'Z';
  const sign = text[text.length - 6];
  return (sign === '+' || sign === '-') && text[text.length - 3] === ':' ? text.slice(-6) : '';
}

/** The milliseconds by which a zone is ahead of UTC. */
export function offsetOf(zone: string): number {
  if (zone.length < 2) return 0;
  const minutes = pairAt(zone, 4) > 59 ? NaN : pairAt(zone, 1) * 60 + pairAt(zone, 4);
  return (zone[0] === '-' ? -minutes : minutes) * MINUTE;
}

/** A type of dates or times. `complete` makes a `date` or `dateTime` of a text without its zone. */
function calendar(name: string, example: string, complete?: (text: string) => string): Primitive {
  const hasTime = example.includes(':');
  const moment = complete
    ? (text: string) => momentOf(complete(text.slice(0, text.length - zoneOf(text).length)) + zoneOf(text))
    : momentOf;
  const beyondMilliseconds = (text: string) => withoutTrailingZeros(/\.\d{3}(\d+)/.exec(text)?.[1] ?? '');
  return {
    name,
    expected: `a ${name} such as ${example}`,
    allows: (text) => (name === 'time' || text.includes('T') === hasTime) && !Number.isNaN(moment(text)),
    identity: (text) => `${moment(text)}.${beyondMilliseconds(text)}${zoneOf(text) && 'Z'}`,
    compare: (a, b) => moment(a) - moment(b) || +`0.${beyondMilliseconds(a)}` - +`0.${beyondMilliseconds(b)}`,
  };
}

function durationOf(text: string): [months: number, seconds: number] {
  const [, minus, ...parts] = DURATION.exec(text) ?? [];
  const [years, months, days, hours, minutes, seconds] = parts.map((part) => (minus ? -1 : 1) * Number(part ?? 0));
  return [years * 12 + months, ((days * 24 + hours) * 60 + minutes) * 60 + seconds];
}

/** Months differ in length, so durations have an order only if it is the same from each of four starts (3.2.6.2). */
function compareDurations(a: string, b: string): number {
  const [x, y] = [durationOf(a), durationOf(b)];
  const starts = [1696 * 12 + 8, 1697 * 12 + 1, 1903 * 12 + 2, 1903 * 12 + 6];
  const end = (start: number, [months, seconds]: number[]) => Date.UTC(1000, start - 12_000 + months) + seconds * 1000;
  const signs = starts.map((start) => Math.sign(end(start, x) - end(start, y)));
  return signs.every((sign) => sign === signs[0]) ? signs[0] : NaN;
}

/** Characters that a URI must escape are allowed, which leaves a bad scheme, a bad escape and a second fragment. */
function isUri(text: string): boolean {
  return !/^(?![a-z][a-z\d+.-]*:)[^/?#:]*:|%(?![\da-f]{2})|#[^#]*#/i.test(text);
}

export function base64Bytes(text: string): Uint8Array | undefined {
  const packed = text.replaceAll(' ', '');
  const padding = packed.endsWith('==') ? 2 : Number(packed.endsWith('='));
  return packed.length % 4 === 0 ? fromBase64(packed.slice(0, packed.length - padding), 'base64') : undefined;
}

function countCharacters(text: string): number {
  let count = text.length;
  for (let at = 0; at < text.length; at++) if ((text.charCodeAt(at) & 0xfc00) === 0xdc00) count--;
  return count;
}

export function lengthOf(primitive: Primitive, text: string): number {
  return (primitive.length ?? countCharacters)(text);
}

export function createPrimitives(): Primitive[] {
  const anyText = (name: string): Primitive => ({ name, expected: 'text', allows: () => true });
  const floating = (name: string, round: (value: number) => number): Primitive => ({
    name,
    expected: 'a number',
    allows: (text) => FLOAT.test(text),
    identity: (text) => String(round(floatOf(text))),
    compare: (a, b) => (a === b ? 0 : round(floatOf(a)) - round(floatOf(b))),
  });
  // These are checked as expanded names. Length facets do not apply to them.
  const qualified = (name: string): Primitive => ({
    name,
    expected: 'a name whose prefix is declared',
    allows: (text) => isLocalName(splitName(text).local),
    length: () => NaN,
  });
  const after = (prefix: string, text: string) => (text.startsWith(prefix) ? text.slice(prefix.length) : '');
  return [
    ...['anySimpleType', 'string'].map(anyText),
    { name: 'anyURI', expected: 'a URI', allows: isUri },
    ...['QName', 'NOTATION'].map(qualified),
    floating('float', Math.fround),
    floating('double', Number),
    {
      name: 'boolean',
      expected: 'true, false, 1 or 0',
      allows: (text) => /^(?:true|false|1|0)$/.test(text),
      identity: (text) => String(text === 'true' || text === '1'),
    },
    {
      name: 'decimal',
      expected: 'a decimal number',
      allows: (text) => DECIMAL.test(text),
      identity: (text) => Object.values(digitsOf(text)).join(),
      compare: compareDecimals,
    },
    {
      name: 'duration',
      expected: 'a duration such as P1DT12H',
      allows: (text) => DURATION.test(text),
      identity: (text) => durationOf(text).join(),
      compare: compareDurations,
    },
    {
      name: 'hexBinary',
      expected: 'pairs of hexadecimal digits',
      allows: (text) => text.length % 2 === 0 && !/[^\da-f]/i.test(text),
      identity: (text) => text.toUpperCase(),
      length: (text) => text.length / 2,
    },
    {
      name: 'base64Binary',
      expected: 'base64',
      allows: (text) => base64Bytes(text) !== undefined,
      identity: (text) => text.replaceAll(' ', ''),
      length: (text) => base64Bytes(text)?.length ?? 0,
    },
    calendar('dateTime', '2030-01-31T12:00:00Z'),
    calendar('date', '2030-01-31'),
    calendar('time', '12:00:00', (text) => `2000-01-01T${text}`),
    calendar('gYear', '2030', (text) => `${text}-01-01`),
    calendar('gYearMonth', '2030-01', (text) => `${text}-01`),
    calendar('gMonth', '--01', (text) => `2000-${after('--', text)}-01`),
    calendar('gMonthDay', '--01-31', (text) => `2000-${after('--', text)}`),
    calendar('gDay', '---31', (text) => `2000-01-${after('---', text)}`),
  ];
}
