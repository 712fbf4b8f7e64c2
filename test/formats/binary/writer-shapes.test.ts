import { expect, test } from 'vitest';
import { Codec } from '../../../src/index.ts';
import { range } from '../../support/codecs.ts';

const dictionaries = (count) => range(count, (i) => ({ [`first ${i}`]: 1, [`second ${i}`]: 2 }));

test('a shape that repeats among many dictionaries has its keys written a few times at most', () => {
  const codec = new Codec();
  const mixed = dictionaries(6000).flatMap((each, i) => (i < 3000 ? [each] : [each, { a: 1, b: 2, c: 3, d: 4 }]));
  const bytes = codec.encode(mixed);
  // As a record it takes 6 to 8 bytes; as a dictionary, 14.
  expect(bytes.length - codec.encode(dictionaries(6000)).length).toBeLessThan(3000 * 8);
  expect(codec.decode(bytes)).toEqual(mixed);
  expect(codec.encode(mixed)).toEqual(bytes);
});
