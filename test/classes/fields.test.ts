import { describe, expect, test } from 'vitest';
import { Cell, defineClass, t } from '../../src/index.ts';
import { failure, HOT, range } from '../support/codecs.ts';
import { assertSame } from '../support/same.ts';
import { everyFormat, everyWay, fieldsOf, release } from './support.ts';

/** A type, a value that fits, one that does not, and the path to the misfit within it. */
const TYPES = [
  ['bool', t.bool(), false, 0],
  ['int', t.int(), -(2 ** 40), 1.5],
  ['float', t.float(), Number.NaN, '1'],
  ['bigint', t.bigint(), 2n ** 70n, 1],
  ['string', t.string(), '', null],
  ['date', t.date(), new Date(5), 5],
  ['bytes', t.bytes(), Buffer.of(1), Int8Array.of(1)],
  ['bytes of a length', t.bytes({ length: 1 }), Uint8Array.of(1), Uint8Array.of(1, 2)],
  ['enum', t.enum(['a', 1]), 1, '1'],
  ['optional', t.optional(t.int()), undefined, null],
  ['nullable', t.nullable(t.int()), null, undefined],
  ['union', t.union(t.int(), t.string()), 'a', true],
  ['union of containers', t.union(t.int(), t.array(t.int())), [1], ['a'], '[0]'],
  ['object', t.object({ x: t.int(), y: t.optional(t.int()) }), { x: 1, more: 2 }, { y: 1 }, '.x'],
  ['record', t.record(t.int()), { a: 1 }, { a: 1, 'b c': 'x' }, '["b c"]'],
  ['record, not an array', t.record(t.int()), {}, []],
  ['array', t.array(t.int()), [1], [1, , 3], '[1]'],
  ['array of a length', t.array(t.any(), { length: 2 }), [1, 'a'], [1]],
  ['set', t.set(t.int()), new Set([1]), new Set([1, 'a']), '.values()[1]'],
  ['map', t.map(t.string(), t.int()), new Map([['a', 1]]), new Map([['a', 'b']]), '.get("a")'],
  ['map keys', t.map(t.string(), t.int()), new Map(), new Map([[1, 1]]), '.keys()[0]'],
  ['typedArray', t.typedArray(Float64Array), Float64Array.of(1), Float32Array.of(1)],
  ['instance', t.instance(() => Cell), new Cell(1), { value: 1 }],
].map(([kind, type, good, bad, within = '']) => ({ kind, type, good, bad, within }));

describe.each(everyFormat)('$name', ({ format, write, read, trip }) => {
  // Only the binary format changes its way after many instances.
  const count = format ? 1 : HOT;

  test.each(TYPES)('$kind is checked on both ends', ({ type, good, bad, within }) => {
    const { Class, type: unchecked, make } = release({ name: 'A' });
    const goods = range(count, () => make({ field: good }));
    const mixed = [...goods, make({ field: bad })];
    const expected = { code: 'TYPE_MISMATCH', path: `[${count}].field${within}` };
    for (const hooks of [{}, { create: make }, { save: fieldsOf, load: Object.assign }]) {
      const checked = [defineClass(Class, { name: 'A', fields: { field: type }, ...hooks })];
      assertSame(trip(goods, checked), goods);
      expect(failure(() => write(mixed, checked))).toMatchObject(expected);
      expect(failure(() => read(write(mixed, [unchecked]), checked))).toMatchObject(expected);
    }
  });
});

describe.each(everyWay)('$name', ({ write, read, trip }) => {
  const open = release({ name: 'A' });
  const readAs = (state, fields, more = {}) =>
    read(write(open.make(state), [open.type]), [release({ name: 'A', fields, ...more }).type]);

  test('only the listed fields are written, and an absent optional one stays absent', () => {
    const { type, make } = release({ name: 'A', fields: { id: t.int(), note: t.optional(t.string()) } });
    assertSame(trip(make({ id: 1, helper: () => {} }), [type]), make({ id: 1 }));
  });

  test('a missing field is refused on both ends, and the message says what was expected', () => {
    const { type, make } = release({ name: 'A', fields: { id: t.int() } });
    for (const error of [failure(() => write(make(), [type])), failure(() => readAs({}, type.fields))]) {
      expect(error).toMatchObject({ code: 'TYPE_MISMATCH', path: '.id' });
      expect(error.message).toMatch(/an integer.*"A".*the field is missing/);
    }
  });

  test('`create` and `load` never see a value that does not fit', () => {
    for (const hook of ['create', 'load']) {
      const error = failure(() => readAs({ id: 'x' }, { id: t.int() }, { [hook]: () => expect.unreachable() }));
      expect(error.code).toBe('TYPE_MISMATCH');
    }
  });

  test('fields are checked within a cycle', () => {
    const a = open.make();
    a.peers = [a, 'stranger'];
    for (const hooks of [{}, { load: Object.assign }]) {
      const { Class, type } = release({ name: 'A', fields: { peers: t.array(t.instance(() => Class)) }, ...hooks });
      const error = failure(() => read(write(a, [open.type]), [type]));
      expect(error).toMatchObject({ code: 'TYPE_MISMATCH', path: '.peers[1]' });
    }
  });

  test('each instance gets a fresh default, to any depth', () => {
    const given = { tags: [] };
    const fields = { copied: t.any({ default: given }), made: t.set(t.int(), { default: () => new Set() }) };
    const [a, b] = read(write([open.make(), open.make()], [open.type]), [release({ name: 'A', fields }).type]);
    a.copied.tags.push(1);
    a.made.add(1);
    expect([fieldsOf(b), given]).toEqual([{ copied: { tags: [] }, made: new Set() }, { tags: [] }]);
  });

  test('a default is for a field that is missing, not for one that is undefined or null', () => {
    const fields = { a: t.optional(t.int(), { default: 1 }), b: t.nullable(t.int({ default: 2 })) };
    expect(fieldsOf(readAs({}, fields))).toEqual({ a: 1, b: 2 });
    expect(fieldsOf(readAs({ a: undefined, b: null }, fields))).toStrictEqual({ a: undefined, b: null });
  });

  test('defaults apply inside `t.object`, but only those of the alternative that fits', () => {
    const place = t.union(
      t.object({ zone: t.int({ default: 1 }), x: t.int() }),
      t.object({ floor: t.int({ default: 2 }), room: t.string() }),
    );
    expect(readAs({ place: { room: 'a' } }, { place }).place).toEqual({ room: 'a', floor: 2 });
  });

  describe('units', () => {
    const [m, s] = [t.float({ unit: 'm' }), t.float({ unit: 's' })];
    const across = (value, saved, wanted, more = {}) => {
      const { type, make } = release({ name: 'A', fields: { size: saved } });
      const reader = release({ name: 'A', fields: { size: wanted }, ...more });
      return read(write([make(value === undefined ? {} : { size: value })], [type]), [reader.type])[0].size;
    };

    test.each([
      ['a number', 1, (unit) => unit],
      ['a nullable', 1, t.nullable],
      ['a union', 1, (unit) => t.union(t.string(), unit)],
      ['an array', [1], t.array],
      ['a map', new Map([['a', 1]]), (unit) => t.map(t.string(), unit)],
      ['an object', { x: 1, y: 2 }, (unit) => t.object({ x: m, y: unit })],
      ['a typed array', Float64Array.of(1), ({ unit }) => t.typedArray(Float64Array, { unit })],
    ])('%s saved in metres and read as seconds is UNIT_MISMATCH', (_, value, of) => {
      expect(across(value, of(m), of(m))).toEqual(value);
      const error = failure(() => across(value, of(m), of(s)));
      expect(error).toMatchObject({ code: 'UNIT_MISMATCH', path: '[0].size' });
      expect(error.message).toMatch(/m".*s"/);
    });

    test('a unit may be added or dropped, and so may a member that has one', () => {
      expect([across(1, t.float(), m), across(1, m, t.float())]).toEqual([1, 1]);
      expect(across({ x: 1 }, t.object({ x: m }), t.object({ x: m, time: t.optional(s) }))).toEqual({ x: 1 });
    });

    test('a field that the data lacks has no unit to disagree with', () => {
      expect(across(undefined, t.optional(m), t.optional(s, { default: 3 }))).toBe(3);
    });

    test('a migration converts', () => {
      const migrate = { 1: ({ size }) => ({ size: size / 100 }) };
      expect(across(250, t.float({ unit: 'cm' }), m, { version: 2, migrate })).toBe(2.5);
    });

    test("a base's migration does not excuse a subclass's field", () => {
      const [oldBase, base] = [release({ name: 'B' }), release({ name: 'B', version: 2, migrate: { 1: fieldsOf } })];
      const old = release({ name: 'A', fields: { size: m } }, oldBase.Class);
      const data = write(old.make({ size: 1 }), [old.type, oldBase.type]);
      const { type } = release({ name: 'A', fields: { size: s } }, base.Class);
      expect(failure(() => read(data, [type, base.type])).code).toBe('UNIT_MISMATCH');
    });
  });
});
