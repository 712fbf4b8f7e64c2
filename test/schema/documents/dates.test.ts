import fc from 'fast-check';
import { afterAll, describe, expect, test } from 'vitest';
import { plainDocument } from '../../../cli/plain.ts';
import { Schema } from '../../../src/schema/documents/schema.ts';
import { open, root } from './support.ts';

const PARTIAL = ['gYear', 'gYearMonth', 'gMonth', 'gMonthDay', 'gDay'];
const { load, write, xmlSchema, R } = open(
  root(`<attribute name="due" type="date"/><attribute name="at" type="dateTime"/>
    <attribute name="from" type="date" default="2030-01-31+13:00"/>
    <attribute name="days"><simpleType><list itemType="date"/></simpleType></attribute>
    <attribute name="bare"><simpleType><restriction base="date"><pattern value="[0-9\\-]{10}"/></restriction></simpleType></attribute>
    ${PARTIAL.map((type) => `<attribute name="${type}" type="${type}"/>`).join('')}`),
);
const textOf = (value, name = 'due') => new RegExp(` ${name}="(.*?)"`).exec(write(value))?.[1];
const plain = (value) => plainDocument(value, new Schema(xmlSchema.components));

const DAY = 86_400_000;
const ZONES = Intl.supportedValuesOf('timeZone');
const OFFSETS = Array.from({ length: 113 }, (_, i) => {
  const clock = new Date(Math.abs(i - 56) * 900_000).toISOString().slice(11, 16);
  return (i < 56 ? '-' : '+') + clock;
});
const dayOf = (time) => new Date(time).toISOString().slice(0, 10);
const day = fc.integer({ min: -50_000, max: 30_000 }).map((days) => dayOf(days * DAY));
const offset = fc.oneof(fc.constantFrom('', 'Z', '+12:00', '+13:00', '+14:00', '-11:00'), fc.constantFrom(...OFFSETS));

const { TZ } = process.env;
afterAll(() => {
  if (TZ === undefined) delete process.env.TZ;
  else process.env.TZ = TZ;
});

function inEveryZone(property) {
  for (const [seed, zone] of ZONES.entries()) {
    process.env.TZ = zone;
    fc.assert(property, { seed, numRuns: 6 });
  }
}

describe('in every zone', () => {
  test('a local midnight and a midnight in UTC are their own day', () => {
    inEveryZone(
      fc.property(day, (text) => {
        const local = new Date(`${text}T00:00`);
        // A few zones have skipped a day.
        fc.pre(local.getDate() === Number(text.slice(8)));
        expect(textOf({ due: local }).slice(0, 10)).toBe(text);
        expect(textOf({ bare: local }, 'bare')).toBe(text);
        expect(textOf({ due: new Date(text) })).toBe(text);
      }),
    );
  });

  test('noon in UTC is that day, unless it is a local midnight', () => {
    inEveryZone(
      fc.property(day, (text) => {
        const due = new Date(`${text}T12:00Z`);
        if (Math.abs(due.getTimezoneOffset()) !== 720) expect(textOf({ due })).toBe(`${text}-12:00`);
      }),
    );
  });

  test('a date that is moved by days keeps its zone, also in a list', () => {
    inEveryZone(
      fc.property(day, offset, fc.integer({ min: -400, max: 400 }), (text, zone, days) => {
        const loaded = load(`<r due="${text}${zone}" days="${text} ${text}${zone}"/>`);
        for (const date of [loaded.due, loaded.days[1]]) date.setUTCDate(date.getUTCDate() + days);
        const moved = dayOf(Date.parse(text) + days * DAY) + zone;
        expect([textOf(loaded), textOf(loaded, 'days')]).toEqual([moved, `${text} ${moved}`]);
      }),
    );
  });

  test('dates and partial dates stay as they are, also through JSON, and a partial one takes no Date', () => {
    inEveryZone(
      fc.property(day, offset, (text, zone) => {
        const [year, month, date] = text.split('-');
        const parts = [year, `${year}-${month}`, `--${month}`, `--${month}-${date}`, `---${date}`];
        const fields = [['due', text + zone], ...PARTIAL.map((name, i) => [name, parts[i] + zone])];
        const loaded = load(`<r ${fields.map(([name, value]) => `${name}="${value}"`).join(' ')}/>`);
        expect(plain(loaded)).toEqual({ ...Object.fromEntries(fields), from: '2030-01-31+13:00' });
        const [name, value] = fields[Number(date) % fields.length];
        expect([textOf(loaded, name), textOf(plain(loaded), name)]).toEqual([value, value]);
        if (name !== 'due') expect(() => write({ [name]: new Date(text) })).toThrow(`Expected a ${name}`);
      }),
    );
  });
});

test.each([
  ['Pacific/Auckland', '2030-01-31', '2030-01-31+13:00'],
  ['Pacific/Auckland', '2030-07-31', '2030-07-31+12:00'],
  ['Pacific/Pago_Pago', '2030-01-30', '2030-01-30-11:00'],
  // This day began at 01:00.
  ['America/Sao_Paulo', '2018-11-04', '2018-11-04-03:00'],
  // The offset had seconds.
  ['America/New_York', '1880-01-31', '1880-01-31'],
])('in %s, the start of %s is %s', (zone, local, text) => {
  process.env.TZ = zone;
  expect(textOf({ due: new Date(`${local}T00:00`) })).toBe(text);
});

test('a date that was read on one computer is the same day on another', () => {
  process.env.TZ = 'UTC';
  const loaded = load('<r due="2030-01-30-11:00"/>');
  process.env.TZ = 'Pacific/Auckland';
  expect(textOf(loaded)).toBe('2030-01-30-11:00');
});

test('a date that is moved over a change of the local clock is still the day that was meant', () => {
  process.env.TZ = 'Europe/Berlin';
  const loaded = load('<r due="2030-03-20+13:00"/>');
  loaded.due.setDate(loaded.due.getDate() + 30);
  expect(textOf(loaded)).toMatch(/^2030-04-19/);
});

test('the zone of a default counts as that of the old text', () => {
  process.env.TZ = 'UTC';
  const made = new R();
  expect([textOf(made, 'from'), textOf(plain(made), 'from')]).toEqual([undefined, undefined]);
  made.from.setUTCDate(31);
  expect(textOf(made, 'from')).toBe('2030-02-01+13:00');
});

test('a time that is given as text may have a space for its T, and one in a document may not', () => {
  expect(textOf({ at: '2030-01-31 12:00:00+01:00' }, 'at')).toBe('2030-01-31T12:00:00+01:00');
  expect(() => write({ at: '2030-01-32 12:00:00' })).toThrow('found "2030-01-32 12:00:00"');
  expect(() => load('<r at="2030-01-31 12:00:00"/>')).toThrow('Expected a dateTime');
});
