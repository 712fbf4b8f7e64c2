import { describe, expect, test } from 'vitest';
import { Cell, Cursor, clone } from '../../src/index.ts';
import { failure } from '../support/codecs.ts';
import { assertSame } from '../support/same.ts';
import { everyWay, release } from './support.ts';

const CONTAINERS = [
  ['an array', () => ['a', 'b', 'c']],
  ['a typed array', () => Float64Array.of(1, 2, 3)],
  ['a Set', () => new Set(['a', 'b', 'c'])],
  ['a Map', () => new Map(Object.entries({ a: 1, b: 2, c: 3 }))],
];

describe.each(everyWay)('$name', ({ write, read, trip }) => {
  test('two owners still share a Cell', () => {
    const count = new Cell(5);
    const [a, b, c] = trip([{ count }, { count }, { count: new Cell(5) }]);
    a.count.value++;
    expect([b.count, c.count]).toStrictEqual([new Cell(6), new Cell(5)]);
  });

  test.each(CONTAINERS)('a Cursor goes on from its place in %s that is also in the message', (_, make) => {
    const container = make();
    const cursor = new Cursor(container);
    cursor.next();
    const back = trip({ cursor, container });
    expect(back.cursor.container).toBe(back.container);
    expect(back.cursor.position).toBe(1);
    expect([...back.cursor]).toEqual([...container].slice(1));
    expect(back.cursor.next()).toEqual({ done: true, value: undefined });
  });

  test.each([
    ['an array', [], (list, cursor) => list.push(cursor, 'next')],
    ['a Set', new Set(), (set, cursor) => set.add(cursor).add('next')],
    ['a Map', new Map(), (map, cursor) => map.set(cursor, cursor).set('next', 1)],
  ])('a Cursor may lie inside %s, whichever is the root', (_, empty, insert) => {
    const container = structuredClone(empty);
    const cursor = new Cursor(container, 1);
    insert(container, cursor);
    assertSame(trip(container), container);
    const back = trip(cursor);
    assertSame(back, cursor);
    expect([...back]).toEqual([...container].slice(1));
  });

  test('data that is no place is refused', () => {
    for (const change of [{ position: -1 }, { position: '1' }, { container: {} }]) {
      const error = failure(() => read(write([Object.assign(new Cursor([]), change)])));
      expect(error).toMatchObject({ code: 'HOOK_FAILED', path: '[0]' });
    }
  });

  test("a Cursor passes a relay that does not know its container's class", () => {
    const { Class, type } = release({ name: 'List' }, Array);
    const cursor = new Cursor(Class.of(1, 2), 1);
    assertSame(read(write(read(write(cursor, [type]), [], { unknownClasses: 'keep' })), [type]), cursor);
  });
});

test.each(CONTAINERS)('a Cursor in %s follows its `position`, and its clone is independent', (_, make) => {
  const items = [...make()];
  const cursor = new Cursor(make(), 2);
  expect(cursor.next().value).toEqual(items[2]);
  cursor.position = 0;
  expect([...clone(cursor)]).toEqual(items);
  expect([...cursor]).toEqual(items);
});

test('a Cursor counts from the start of a Set that has changed', () => {
  const set = new Set(['a', 'b', 'c']);
  const cursor = new Cursor(set);
  cursor.next();
  set.delete('a');
  expect(cursor.next().value).toBe('c');
  set.add('d');
  expect([...cursor]).toEqual(['d']);
});

test.each([['text'], [{ length: 1 }], [new DataView(new ArrayBuffer(1))], [[], -1], [[], 0.5]])(
  'new Cursor(%j, %j) is refused',
  (...args) => expect(failure(() => new Cursor(...args)).code).toBe('BAD_OPTION'),
);
