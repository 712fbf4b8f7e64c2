import { Dirent, readdirSync, readFileSync } from 'node:fs';
import { MIMEType } from 'node:util';
import { Temporal } from '@js-temporal/polyfill';
import Big from 'big.js';
import { ObjectId } from 'bson';
import dayjs from 'dayjs';
import Decimal from 'decimal.js';
import Immutable from 'immutable';
import { DateTime, Duration } from 'luxon';
import moment from 'moment';
import mongoose from 'mongoose';
import { Temporal as Lighter } from 'temporal-polyfill';
import { expect, test } from 'vitest';
import { Codec, clone, defineClass } from '../../src/index.ts';
import { failure } from '../support/codecs.ts';

class Account {
  #sum: number;
  note = 'kept';
  constructor(sum = 0) {
    this.#sum = sum;
  }
  get sum() {
    return this.#sum;
  }
}

class Colour {
  #hex = '';
  static parse(text) {
    const colour = new Colour();
    colour.#hex = text;
    return colour;
  }
  toString() {
    return this.#hex;
  }
}

class Counter {
  constructor(public count: number) {}
  next = () => this.count + 1;
}

const Note = mongoose.model('Note', new mongoose.Schema({ text: String }, { _id: false }));
const libraries = { Big, DateTime, Decimal, Dirent, Duration, Immutable, ObjectId, Temporal, dayjs, moment };

/** The definition in a message, run where a program has the library's usual imports. */
function pasted(message, more = {}) {
  const scope = { ...libraries, Account, Colour, Counter, Note, defineClass, ...more };
  const [line] = /defineClass\(.*\}\)/.exec(message) ?? [message];
  return new Function(...Object.keys(scope), `return ${line}`)(...Object.values(scope));
}

const form = new FormData();
for (const tag of ['a', 'b']) form.append('tag', tag);

const key = { id: 1 };
const CASES: [string, object, (value) => unknown, object?][] = [
  ['Temporal', Temporal.PlainDate.from('2020-01-02'), (day) => day.add({ days: 1 }).toString()],
  ['another Temporal', Lighter.Instant.from('2020-01-02T00:00Z'), (at) => at.epochMilliseconds, { Temporal: Lighter }],
  ['moment', moment.parseZone('2020-01-02T03:04:05+09:00'), (at) => at.format()],
  ["moment's duration", moment.duration(90, 'minutes'), (span) => span.humanize()],
  ['dayjs', dayjs(1e12), (at) => at.add(1, 'day').valueOf()],
  ["luxon's DateTime", DateTime.fromMillis(1e12, { zone: 'Asia/Tokyo', locale: 'fr' }), (at) => at.toFormat('DDDD z')],
  ["luxon's Duration", Duration.fromObject({ hours: 2 }), (span) => span.toISO()],
  ['Immutable.Map', Immutable.Map([[key, 1]]), (map) => map.get([...map.keys()][0])],
  ['Immutable.OrderedSet', Immutable.OrderedSet([2, 1]), (set) => `${set}`],
  ['Immutable.List', Immutable.List([1]), (list) => `${list.push(2)}`],
  ['ObjectId', new ObjectId(), (id) => id.toHexString()],
  ['a mongoose document', new Note({ text: 'a' }), (note) => note.get('text')],
  ['decimal.js', new Decimal('0.1'), (number) => `${number.plus('0.2')}`],
  ['big.js', new Big('0.1'), (number) => `${number.plus('0.2')}`],
  ['Dirent', readdirSync(import.meta.dirname, { withFileTypes: true })[0], (entry) => [entry.name, entry.isFile()]],
  ['FormData', form, (data) => data.getAll('tag')],
  ['Intl.Locale', new Intl.Locale('de-CH'), (locale) => locale.region],
  ['MIMEType', new MIMEType('text/csv;header=absent'), (type) => type.params.get('header'), { MIMEType }],
  ['#private behind getters', Object.assign(new Account(5), { note: 'changed' }), ({ sum, note }) => [sum, note]],
  ['#private behind text', Colour.parse('#fff'), String],
  ['a method in a field', new Counter(1), (counter) => counter.next()],
];

test.each(CASES)('the advice works for %s', (_, value, use, scope) => {
  const { code, message } = failure(() => new Codec().encode(value));
  const codec = new Codec({ types: [pasted(message, scope)] });
  expect([code, use(codec.decode(codec.encode(value)))]).toEqual(['UNKNOWN_CLASS', use(value)]);
});

test.each(CASES.slice(0, -1))('clone copies %s, or its advice works', (_, value, use, scope) => {
  let copy: unknown;
  try {
    copy = clone(value);
  } catch (error) {
    copy = new Codec({ types: [pasted((error as Error).message, scope)] }).clone(value);
  }
  expect([use(copy), copy === value]).toEqual([use(value), false]);
});

test('the recipes in the guide work', () => {
  const guide = readFileSync(new URL('../../docs/classes.md', import.meta.url), 'utf8');
  const [, source] = /## Recipes.*?```js\n(.*?)```/s.exec(guide) ?? [];
  const scope = { ...libraries, Codec, defineClass };
  const body = source.replace(/^import .*/gm, '').replace('export const codec =', 'return');
  const codec = new Function(...Object.keys(scope), body)(...Object.values(scope));
  const covered = CASES.filter(([name]) =>
    /^(Temporal|moment|dayjs|Immutable.(Map|List)|ObjectId|\w+\.js)$/.test(name),
  );
  covered.push(['luxon', DateTime.fromMillis(1e12, { zone: 'Asia/Tokyo' }), (at) => at.toFormat('ff z')]);
  expect(covered).toHaveLength(source.match(/^ {4}(via|defineClass)\(/gm)?.length as number);
  for (const [name, value, use] of covered) expect(use(codec.decode(codec.encode(value))), name).toEqual(use(value));
});

test('the advice works for a prototype that names no class', () => {
  const prototype = {
    twice(this: { n: number }) {
      return 2 * this.n;
    },
  };
  const value = Object.assign(Object.create(prototype), { n: 2 });
  const codec = new Codec({ types: [pasted(failure(() => new Codec().encode(value)).message, { value })] });
  expect(codec.decode<typeof value>(codec.encode(value)).twice()).toBe(4);
});

test('no advice calls a constructor that would lose a callback', () => {
  class Angle {
    constructor(public degrees: number) {}
    onChange() {}
  }
  const angle = Object.assign(new Angle(1), { onChange: () => 'turned' });
  const codec = new Codec({ types: [pasted(failure(() => new Codec().encode(angle)).message, { Angle })] });
  expect(failure(() => codec.encode(angle)).path).toBe('.onChange');
});

test('the advice for a definition that is not enough keeps its name', () => {
  const day = Temporal.PlainDate.from('2020-01-02');
  const codec = new Codec({ types: [defineClass(Temporal.PlainDate, { name: "Ann's" })] });
  expect(pasted(failure(() => codec.encode(day)).message).name).toBe("Ann's");
});

test('the advice for a class from a second copy of its package names the cause, and works', () => {
  const [First, Point] = [0, 1].map(
    () =>
      class Point {
        x = 1;
      },
  );
  const codec = new Codec({ types: [defineClass(First, { name: 'Point' })] });
  const { message } = failure(() => codec.encode(new Point()));
  expect(message).toContain('second installed copy');
  codec.add(pasted(message, { Point }));
  expect(codec.decode(codec.encode(new Point()))).toBeInstanceOf(Point);
});

test.each(['', ' ', "a'); evil(); ('\x1b"])('a class called %j is named, and its name is never code', (name) => {
  const value = new (Object.defineProperty(class {}, 'name', { value: name }))();
  const { message } = failure(() => new Codec().encode(value));
  expect(message).toMatch(/^The class \S[^\p{Cc}]*$/u);
  expect(pasted(message, { value }).name).toBe('Anonymous');
});
