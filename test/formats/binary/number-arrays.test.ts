import { expect, test } from 'vitest';
import { Codec } from '../../../src/index.ts';
import { range } from '../../support/codecs.ts';

const EDGES = [
  0,
  -0,
  1,
  -1,
  127,
  128,
  -128,
  -129,
  255,
  256,
  32767,
  32768,
  -32768,
  -32769,
  65536,
  2 ** 24 + 1,
  0.5,
  0.1,
  NaN,
  Infinity,
];

test('every pair of numbers comes back, in the bytes of the general way', () => {
  const pairs = EDGES.flatMap((x) => EDGES.map((y) => [x, y]));
  const codec = new Codec();
  expect(codec.decode(codec.encode(pairs))).toEqual(pairs);
  expect(codec.clone(pairs)).toEqual(pairs);
  // With this option no array takes the short cut for pairs.
  expect(codec.encode(pairs)).toEqual(new Codec({ arrayProperties: true }).encode(pairs));
});

test.each([1, 40, 4097])('clone copies the one object at %i of a long array of numbers', (index) => {
  const array = range(9000, Number).with(index, { id: 1 });
  const copy = new Codec().clone(array);
  expect(copy).toEqual(array);
  expect(copy[index]).not.toBe(array[index]);
});
