// After many records of one shape, whatever only looks like another must be written as itself.
import { runInNewContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import { Codec, defineClass, t } from '../../../src/index.ts';
import { failure, HOT, range } from '../../support/codecs.ts';

class Open {
  a = 1;
  b = 2;
}
class Closed {
  a = 1;
  b = 2;
}
class Stranger {
  a = 1;
  b = 2;
}
const types = [
  defineClass(Open, { name: 'Open' }),
  defineClass(Closed, { name: 'Closed', fields: { a: t.int(), b: t.int() } }),
];

const expected = {
  records: () => ({ a: 1, b: 2 }),
  instances: () => new Open(),
  'checked instances': () => new Closed(),
};

const surprises = [
  { a: 1 },
  { a: 1, b: 2, c: 3 },
  { b: 2, a: 1 },
  { a: 1, c: 2 },
  { 0: 0, a: 1, b: 2 },
  {},
  Object.assign(Object.create(null), { a: 1, b: 2 }),
  Object.defineProperty({ a: 1 }, 'b', { value: 2 }),
  Object.assign(new Date(5), { a: 1, b: 2 }),
  Object.assign(new Open(), { c: 3 }),
  Object.assign(new Closed(), { c: 3 }),
  new Proxy({ a: 1, b: 2 }, {}),
  runInNewContext('({ a: 1, b: 2 })'),
  new Uint8Array(3),
];

describe.each(Object.entries(expected))('after many %s', (_, make) => {
  test.each([true, false])('any other object gives the bytes of the plain path (references: %s)', (references) => {
    const generating = new Codec({ types, references });
    const plain = new Codec({ types, references, compile: false });
    for (const surprise of surprises) {
      const run = range(HOT, make);
      const value = [...run, surprise, ...range(9, make), run[7], ...range(9, make), surprise];
      expect(generating.encode(value)).toEqual(plain.encode(value));
    }
  });

  test('an instance of an undefined class is still refused', () => {
    const error = failure(() => new Codec({ types }).encode([...range(HOT, make), new Stranger()]));
    expect([error.code, error.path]).toEqual(['UNKNOWN_CLASS', `[${HOT}]`]);
  });

  test('the next message defines the shape again', () => {
    const codec = new Codec({ types });
    const results = range(HOT, () => codec.encode(make()));
    expect(results.at(-1)).toEqual(results[0]);
  });
});

test('what `clone` has taken, `encode` still refuses', () => {
  const codec = new Codec();
  const strangers = range(HOT, () => new Stranger());
  expect(codec.clone(strangers)[HOT - 1]).toBeInstanceOf(Stranger);
  expect(failure(() => codec.encode(strangers)).code).toBe('UNKNOWN_CLASS');
});

test('an inherited key does not stand in for an own one', () => {
  const codec = new Codec();
  const value = [...range(HOT, () => ({ a: 1, inherited: 2 })), { a: 1 }];
  let copy;
  Object.prototype.inherited = 3;
  try {
    copy = codec.decode(codec.encode(value));
  } finally {
    delete Object.prototype.inherited;
  }
  expect(copy).toStrictEqual(value);
});

test('a chain of one shape may be deeper than the stack', () => {
  const codec = new Codec();
  const chain = () => range(300).reduce((next, id) => ({ id, next }), null);
  const value = range(20, chain);
  expect(codec.decode(codec.encode(value))).toEqual(value);
});
