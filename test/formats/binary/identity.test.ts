import { describe, expect, test } from 'vitest';
import { Codec, defineClass } from '../../../src/index.ts';
import { failure, range } from '../../support/codecs.ts';
import { assertSame } from '../../support/same.ts';

class Spot {
  constructor(public at: number) {}
}
const types = [defineClass(Spot, { name: 'Spot' })];

const kinds = {
  'records that differ': (i) => ({ id: i, name: `n${i}` }),
  'records that are equal': () => ({ id: 1 }),
  'empty arrays': () => [],
  'pairs of numbers that differ': (i) => [i / 7, -i],
  'pairs of numbers that are equal': () => [1, 2],
  'long arrays of numbers': (i) => range(9, () => i),
  'arrays of strings': (i) => [`s${i}`, 'x'],
  'rows that start with a number': (i) => [i, 'x'],
  'records whose numbers come to repeat': (i) => ({ id: i < 35_000 ? i : i % 3 }),
  'many pairs, then records': (i) => (i < 1000 ? [i, 0.5] : { id: i }),
  instances: (i) => new Spot(i),
  dates: (i) => new Date(i),
};

// The sizes lie on both sides of each change in how objects are looked up.
describe.each([5, 12, 13, 79, 81, 5000, 40_000])('among %i objects', (count) => {
  const codec = new Codec({ types });

  test.each(Object.entries(kinds))('%s stay apart, and shared where they were', (_, make) => {
    const first = range(count, make);
    const [once, again] = codec.decode(codec.encode([first, first.toReversed()]));
    expect(new Set(once).size).toBe(count);
    expect(again.findIndex((object, i) => object !== once[count - 1 - i])).toBe(-1);
    expect([once[0], once.at(-1)]).toEqual([first[0], first.at(-1)]);
  });
});

test('a message shares nothing with the one before', () => {
  const codec = new Codec();
  const pairs = range(1000, (i) => [i, 0.5]);
  const bytes = codec.encode(pairs);
  expect(codec.decode(codec.encode([{}, ...pairs.toReversed()]))).toEqual([{}, ...pairs.toReversed()]);
  expect(codec.encode(pairs)).toEqual(bytes);
});

test('a getter is read once, however often its object is met among many', () => {
  let reads = 0;
  const counters = range(40_000, () => ({
    get id() {
      return reads++;
    },
  }));
  const [once, again] = new Codec().clone([counters, [...counters]]);
  expect(reads).toBe(40_000);
  expect(again.every((object, i) => object === once[i])).toBe(true);
});

test("a plain object's field is written before its next getter runs, which may reuse the memory", () => {
  const codec = new Codec();
  const scratch = new Uint8Array(2);
  const record = {
    get ones() {
      return scratch.fill(1).subarray();
    },
    get twos() {
      return scratch.fill(2).subarray();
    },
  };
  const manyShapes = range(100, (i) => ({ [`key${i}`]: i }));
  for (const before of [[], manyShapes]) {
    const [, copy] = codec.decode(codec.encode([before, record]));
    expect(copy).toEqual({ ones: Uint8Array.of(1, 1), twos: Uint8Array.of(2, 2) });
  }
});

test('without references, a long cycle is refused and a long chain is not', () => {
  const codec = new Codec({ references: false });
  const nodes = range(1000, (id) => ({ id, next: null }));
  for (const node of nodes) node.next = nodes[node.id + 1] ?? null;
  expect(codec.decode(codec.encode(nodes[0])).next.next.id).toBe(2);
  nodes[999].next = nodes[400];
  expect(failure(() => codec.encode(nodes[0])).code).toBe('UNSUPPORTED_VALUE');
});

test('objects that first come after very many shared ones are shared too', () => {
  const early = range(5000, () => ({}));
  const late = {};
  const codec = new Codec();
  const copy = codec.decode(codec.encode([early, [...early], late, late]));
  expect(copy[3]).toBe(copy[2]);
});

test('a record that its own fields refer to is whole, with odd keys too', () => {
  const record = JSON.parse('{"__proto__":1,"inner":{"up":null},"last":2}');
  record.inner.up = record;
  const codec = new Codec();
  assertSame(codec.decode(codec.encode([record, record])), [record, record]);
});
