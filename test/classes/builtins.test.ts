import { describe, expect, test } from 'vitest';
import { defineClass, t } from '../../src/index.ts';
import { failure } from '../support/codecs.ts';
import { assertSame } from '../support/same.ts';
import { everyWay, release } from './support.ts';

const BASES = [
  [Error, 'failed', { cause: new RangeError('why') }],
  [AggregateError, [new Error('one')], 'several'],
  [Array, 1, 'two', { three: 3 }],
  [Map, [[{ key: 1 }, 'value']]],
  [Set, [1, [2]]],
  [Date, 5],
  [RegExp, 'a+', 'gi'],
  [URL, 'https://example.com/a?b'],
  [URLSearchParams, 'a=1&a=2'],
  [String, 'text'],
  [Number, -0],
  [Float64Array, [1, 2.5]],
].map(([Base, ...args]) => ({ base: Base.name, Base, args }));

describe.each(everyWay)('$name', ({ write, read, trip }) => {
  test.each(BASES)('a subclass of $base keeps its contents and its fields', ({ Base, args }) => {
    class Sub extends Base {}
    const value = Object.assign(new Sub(...args), { label: 'mine' });
    for (const options of [{}, { fields: { label: t.string() } }, { save: ({ label }) => ({ label }) }]) {
      assertSame(trip([value, value], [defineClass(Sub, { name: 'Sub', ...options })]), [value, value]);
    }
  });

  test.each([
    [Array, (list) => list.push(list)],
    [Map, (map) => map.set(map, map)],
    [Set, (set) => set.add(set)],
    [Error, (error) => Object.defineProperty(error, 'cause', { value: error })],
  ])('a subclass of %o may contain itself, with or without `create`', (Base, close) => {
    const { Class, type, make } = release({ name: 'Sub' }, Base);
    const value = make();
    close(value);
    assertSame(trip(value, [type]), value);
    assertSame(trip(value, [defineClass(Class, { name: 'Sub', create: () => make() })]), value);
  });

  test('a subclass of Array is a real array, with its holes', () => {
    const { type, make } = release({ name: 'List' }, Array);
    const value = make({ 1: 'a', 1000000000: 'b' });
    const back = trip(value, [type]);
    expect(Array.isArray(back)).toBe(true);
    assertSame(back, value);
  });

  test('contents replace what the constructor put in, and no override runs', () => {
    class Counting extends Map {
      #sets = 0;
      constructor() {
        super();
        super.set('initial', 0);
      }
      set(key, value) {
        this.#sets++;
        return super.set(key, value);
      }
      get sets() {
        return this.#sets;
      }
    }
    const value = new Counting().set('a', 1);
    value.delete('initial');
    const back = trip(value, [defineClass(Counting, { name: 'Counting', create: () => new Counting() })]);
    expect([[...back], back.sets]).toEqual([[['a', 1]], 0]);
  });

  test('`load` sees the contents', () => {
    const { Class, type } = release({ name: 'Bag', load: (bag) => Object.assign(bag, { seen: [...bag] }) }, Set);
    expect(trip(new Class([1, 2]), [type]).seen).toEqual([1, 2]);
  });

  test('an error whose constructor builds its message keeps the message and stack that it had', () => {
    class HttpError extends Error {
      name = 'HttpError';
      #status;
      constructor(status) {
        super(`Status ${status}`);
        this.#status = status;
      }
      get status() {
        return this.#status;
      }
    }
    const create = ({ status }) => new HttpError(status);
    const value = new HttpError(404);
    value.message += ', twice';
    const back = trip(value, [defineClass(HttpError, { name: 'HttpError', fields: { status: t.int() }, create })]);
    assertSame(back, value);
    expect(back.status).toBe(404);
  });

  test("`create` may ask for an error's message", () => {
    const create = ({ message }) => Object.assign(new Class(), { given: message });
    const { Class, type } = release({ name: 'Oops', fields: {}, createFrom: ['message'], create }, Error);
    expect(trip(new Class('why'), [type]).given).toBe('why');
  });

  test('an error of an undefined subclass arrives as its nearest defined class, with its name and fields', () => {
    const { Class, type } = release({ name: 'Oops', fields: { code: t.int() } }, Error);
    class Worse extends Class {
      name = 'Worse';
      code = 1;
      extra = 2;
    }
    const back = trip(new Worse('why'), [type]);
    expect(Object.getPrototypeOf(back)).toBe(Class.prototype);
    expect(back).toMatchObject({ name: 'Worse', message: 'why', code: 1, extra: 2 });
  });

  test('a subclass fits the type of its built-in, and its contents are checked', () => {
    const [list, open] = [release({ name: 'List' }, Array), release({ name: 'A' })];
    const { type } = release({ name: 'A', fields: { list: t.array(t.int()) } });
    const across = (item) =>
      read(write(open.make({ list: list.Class.of(item) }), [open.type, list.type]), [type, list.type]);
    assertSame(across(1).list, list.Class.of(1));
    expect(failure(() => across('x'))).toMatchObject({ code: 'TYPE_MISMATCH', path: '.list[0]' });
  });

  test('a class may gain a container as its base, but not lose or swap one', () => {
    const [plain, map, set] = [Object, Map, Set].map((Base) => release({ name: 'A' }, Base));
    assertSame(read(write(plain.make({ a: 1 }), [plain.type]), [map.type]), map.make({ a: 1 }));
    for (const { type } of [plain, set]) {
      expect(failure(() => read(write([map.make()], [map.type]), [type]))).toMatchObject({
        code: 'TYPE_MISMATCH',
        path: '[0]',
      });
    }
  });

  test('a failure in the contents has its path', () => {
    const { Class, type } = release({ name: 'Table' }, Map);
    expect(failure(() => write({ table: new Class([['a', () => {}]]) }, [type])).path).toBe('.table.get("a")');
  });
});
