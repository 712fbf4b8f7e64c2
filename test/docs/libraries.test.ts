// The recipes of docs/reference/libraries.md, run as they stand there on the real libraries.
import { mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { MIMEType } from 'node:util';
import { Temporal } from '@js-temporal/polyfill';
import Big from 'big.js';
import dayjs from 'dayjs';
import Decimal from 'decimal.js';
import Immutable from 'immutable';
import knex from 'knex';
import { DateTime, Duration } from 'luxon';
import { observable } from 'mobx';
import moment from 'moment';
import { expect, test } from 'vitest';
import { Codec, clone, decode, encode } from '../../src/index.ts';
import { failure } from '../support/codecs.ts';
import { ROOT, scratch } from '../support/package.ts';
import { samplesOf } from '../support/pages.ts';

const PAGE = 'docs/reference/libraries.md';
const folder = join(scratch(), 'recipes');
mkdirSync(folder);
symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
const samples = samplesOf(ROOT, PAGE);
const source = JSON.stringify(join(ROOT, 'src/index.ts'));
for (const { name, code } of samples) writeFileSync(join(folder, name), code.replace("'cablegram'", source));
const modules = await Promise.all(samples.map(({ name }) => import(join(folder, name))));
const { Note, bytes, defineLike } = Object.assign({}, ...modules);
const types = modules.flatMap((module) => module.types ?? []);
const codec = new Codec({ types });

const form = new FormData();
for (const tag of ['a', 'b']) form.append('tag', tag);

/** By the name in its definition: a value, and a use of it. */
const TIMES = {
  dayjs: [dayjs(1e12), (at) => at.add(1, 'day').valueOf()],
  moment: [moment.parseZone('2020-01-02T03:04:05+09:00'), (at) => at.format()],
  'moment.Duration': [moment.duration(90, 'minutes'), (span) => span.humanize()],
  Duration: [Duration.fromObject({ hours: 2 }), (span) => span.toISO()],
  DateTime: [DateTime.fromMillis(1e12, { zone: 'Asia/Tokyo', locale: 'fr' }), (at) => at.toFormat('DDDD z')],
  'Temporal.PlainDate': [Temporal.PlainDate.from('2020-01-02'), (day) => day.add({ days: 1 }).toString()],
};
const CASES = {
  ...TIMES,
  Decimal: [new Decimal('0.1'), (number) => `${number.plus('0.2')}`],
  Big: [new Big('0.1'), (number) => `${number.plus('0.2')}`],
  'Immutable.List': [Immutable.List([1]), (list) => `${list.push(2)}`],
  'Immutable.Map': [Immutable.Map([[{ id: 1 }, 1]]), (map) => map.get([...map.keys()][0])],
  'Immutable.OrderedSet': [Immutable.OrderedSet([2, 1]), (set) => `${set}`],
  ObservableMap: [observable.map({ a: 1 }), (map) => map.get('a')],
  ObservableSet: [observable.set([1]), (set) => set.has(1)],
  ObjectId: [new Note()._id, (id) => id.toHexString()],
  Note: [new Note({ text: 'a' }), (note) => [note.get('text'), note.id]],
  FormData: [form, (data) => data.getAll('tag')],
  'Intl.Locale': [new Intl.Locale('de-CH'), (locale) => locale.region],
  MIMEType: [new MIMEType('text/csv;header=absent'), (type) => type.params.get('header')],
  Dirent: [readdirSync(import.meta.dirname, { withFileTypes: true })[0], (entry) => [entry.name, entry.isFile()]],
};

test('every recipe has a case', () => {
  expect(types.map(({ name }) => name)).toEqual(Object.keys(CASES));
});

test.each(Object.entries(CASES))('the error for %s points to a recipe that works', (_, [value, use]) => {
  expect(failure(() => encode(value)).message).toContain(`cablegram/${PAGE}`);
  for (const copy of [codec.decode(codec.encode(value)), codec.clone(value)]) {
    expect([use(copy), copy === value]).toEqual([use(value), false]);
  }
});

test.each(Object.entries(TIMES))('clone copies %s with no definition', (_, [value, use]) => {
  const copy = clone(value);
  expect([use(copy), copy === value]).toEqual([use(value), false]);
});

test("knex's query builder is refused, and its SQL travels", () => {
  expect(failure(() => encode(knex({ client: 'pg' })('notes'))).message).toContain(PAGE);
  expect(decode(bytes)).toEqual({ sql: 'select * from "notes" where "id" = $1', bindings: [7] });
});

test('a prototype that names no class can be defined', () => {
  const prototype = {
    twice() {
      return 2 * this.n;
    },
  };
  const value = Object.assign(Object.create(prototype), { n: 2 });
  expect(failure(() => encode(value)).message).toContain(PAGE);
  const own = new Codec({ types: [defineLike(value, 'Twice')] });
  expect(own.decode(own.encode(value)).twice()).toBe(4);
});
