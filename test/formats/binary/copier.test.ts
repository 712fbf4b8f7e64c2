// `clone` copies plain data directly. The copy through a buffer gives the results to match.
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { cloneThroughBuffer } from '../../../src/formats/binary/copier.ts';
import { Codec } from '../../../src/index.ts';
import { failure, HOT, range } from '../../support/codecs.ts';
import { graphs, Thing } from '../../support/graphs.ts';
import { assertSame } from '../../support/same.ts';

const throughBuffer = (codec, value) => cloneThroughBuffer(codec.binary, value, codec.limits);

function outcome(run) {
  try {
    return run();
  } catch (error) {
    return `${error.code} ${error.path}`;
  }
}

function objectsIn(root) {
  const found = new Set([root]);
  for (const object of found) {
    const inner = object instanceof Map || object instanceof Set ? [...object].flat(object instanceof Map ? 1 : 0) : [];
    for (const value of [...inner, ...Object.values(object)]) if (typeof value === 'object' && value) found.add(value);
  }
  return found;
}

test.each([{}, { references: false, limits: { maxObjects: 300 } }, { limits: { maxObjects: 9, maxBytes: 300 } }])(
  'any graph gives the same copy or error either way: %j',
  (options) => {
    const codec = new Codec(options);
    const property = fc.property(graphs, (graph) => {
      const copy = outcome(() => codec.clone(graph));
      assertSame(
        copy,
        outcome(() => throughBuffer(codec, graph)),
      );
      if (typeof copy === 'string') return;
      const originals = objectsIn(graph);
      expect([...objectsIn(copy)].filter((object) => originals.has(object))).toEqual([]);
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  },
);

test('plain data does without the writer', () => {
  const codec = new Codec();
  const general = vi.spyOn(codec.binary, 'beginWriting');
  const value = [
    { a: [1, 0.5], 7: 1n },
    new Map([[{}, new Set([new Date(0)])]]),
    Object.create(null),
    Uint8Array.of(1),
  ];
  assertSame(codec.clone(value), value);
  expect(general).not.toHaveBeenCalled();
  general.mockRestore();
});

describe.each([1, HOT, 7000])('after %i records of its shape', (count) => {
  const wide = Object.fromEntries(range(11, (i) => [`k${i}`, i]));

  test.each([{}, wide])('a record keeps its cycles, odd keys and symbol keys', (more) => {
    const make = () => Object.assign(JSON.parse('{"__proto__":{"a":1},"toString":-0,"self":null}'), more);
    const codec = new Codec();
    codec.clone(range(count, make));
    const record = make();
    record.self = record;
    assertSame(codec.clone(record), record);
    const key = Symbol('key');
    record[key] = [record];
    const copy = codec.clone(record);
    expect(copy[key][0]).toBe(copy);
    expect(failure(() => codec.clone([{ ...make(), self() {} }])).path).toBe('[0].self');
  });
});

test.each([true, false])('a getter is read once, though an instance follows (references: %s)', (references) => {
  let reads = 0;
  const counter = () => ({
    get count() {
      return ++reads;
    },
  });
  const first = counter();
  const copy = new Codec({ references }).clone([first, new Thing(), counter()]);
  expect([copy[0].count, copy[2].count, reads]).toEqual([1, 2, 2]);
});

test('an instance shares what was copied before it was met', () => {
  const shared = { list: [] };
  const value = { shared, thing: Object.assign(new Thing(), { shared }), after: shared.list };
  value.thing.owner = value;
  assertSame(new Codec().clone(value), value);
});

test('a getter that throws is reported with its path, and one may clone', () => {
  const codec = new Codec();
  const failing = {
    get broken() {
      throw new Error('no');
    },
  };
  expect(failure(() => codec.clone({ inner: [failing] })).code).toBe('HOOK_FAILED');
  const shared = {};
  const cloning = {
    get inner() {
      return codec.clone({ shared });
    },
  };
  const copy = codec.clone([shared, cloning, shared]);
  expect([copy[0] === copy[2], copy[1]]).toEqual([true, { inner: { shared: {} } }]);
});

test('what only looks like the records before it is not taken for one', () => {
  const codec = new Codec();
  const usual = () => ({ a: 1, b: [] });
  const key = Symbol('key');
  const shared = usual();
  const others = [
    { b: [], a: 1 },
    { a: 1 },
    { ...usual(), c: 3 },
    { ...usual(), [key]: {} },
    ...[new Thing(), Object.create(null), new Map()].map((blank) => Object.assign(blank, usual())),
    shared,
  ];
  for (const other of others) {
    const value = [shared, ...range(HOT, usual), other];
    const copy = codec.clone(value);
    assertSame(copy, throughBuffer(codec, value));
    expect(Reflect.ownKeys(copy.at(-1))).toEqual(Reflect.ownKeys(throughBuffer(codec, other)));
  }
});

test('a chain may be deeper than the stack', () => {
  let chain = null;
  for (let id = 0; id < 50_000; id++) chain = { id, next: chain };
  let length = 0;
  for (let link = new Codec().clone(chain); link; link = link.next) length++;
  expect(length).toBe(50_000);
});

test('a long sparse array is copied without a look at each hole', () => {
  const has = vi.fn(Reflect.has);
  const copy = new Codec().clone(new Proxy(Object.assign([], { 5000: {} }), { has }));
  expect([copy.length, Object.keys(copy)]).toEqual([5001, ['5000']]);
  expect(has.mock.calls.length).toBeLessThan(10);
});
