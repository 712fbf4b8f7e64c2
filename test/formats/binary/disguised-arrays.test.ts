// Arrays of which `slice` gives no true copy.
import { describe, expect, test } from 'vitest';
import { Codec } from '../../../src/index.ts';
import { range } from '../../support/codecs.ts';

const membrane = (target) =>
  new Proxy(target, { get: (_, key) => (Object(target[key]) === target[key] ? membrane(target[key]) : target[key]) });

class Page extends Array {
  constructor(items) {
    super(...items);
  }
}

const DISGUISES = {
  'a Proxy that has only a get trap': (items) => new Proxy([], { get: (_, key) => items[key] }),
  'such a Proxy that has cached its first element': (items) => new Proxy([items[0]], { get: (_, key) => items[key] }),
  'a Proxy that wraps all it gives, functions too': membrane,
  'an array with a constructor of its own': (items) => Object.assign([...items], { constructor: Page }),
};

const LISTS = [1, 3, 100].flatMap((length) => [range(length, (i) => i + 0.5), range(length, (id) => ({ id }))]);

describe.each(Object.entries(DISGUISES))('%s', (_, disguise) => {
  test.each([true, false])('arrives with its elements, with references: %s', (references) => {
    const codec = new Codec({ references });
    for (const items of LISTS) {
      expect(codec.decode(codec.encode(disguise(items)))).toStrictEqual(items);
      const copy = codec.clone(disguise(items));
      expect(copy).toStrictEqual(items);
      if (typeof items[0] === 'object') expect(copy.some((item, i) => item === items[i])).toBe(false);
    }
  });

  test('keeps them in an error that is pruned', () => {
    const codec = new Codec();
    const error = Object.assign(new Error('failed'), { request: { rows: disguise(['a', 'b']), retry() {} } });
    expect(codec.decode(codec.encode(error)).request).toStrictEqual({ rows: ['a', 'b'] });
  });
});

test('holes stay holes in an array that is copied by index', () => {
  const codec = new Codec();
  const array = Object.assign(new Array(3), { 0: 'a', 2: undefined, constructor: Page });
  for (const copy of [codec.clone(array), codec.decode(codec.encode(array))])
    expect(Object.keys(copy)).toEqual(['0', '2']);
});
