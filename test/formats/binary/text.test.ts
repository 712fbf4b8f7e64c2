// Strings are taken to be Latin-1 until a test of many at once says otherwise, and the body is then written again.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Codec } from '../../../src/index.ts';
import { range } from '../../support/codecs.ts';

const length = fc.constantFrom(1, 2, 20, 21, 31, 32, 127, 128, 255, 256, 3000, 8191, 8192);
const narrow = fc.tuple(length, fc.constantFrom('a', 'é')).map(([count, letter]) => letter.repeat(count));
const wide = fc.tuple(narrow, fc.boolean()).map(([text, isFirst]) => (isFirst ? `世${text}` : `${text}\ud800`));
const filler = fc.constantFrom(7, 0.1, null, [1, 2], { key: 'value' }, range(30_000));

test('wide strings may come anywhere among narrow ones', () => {
  const codec = new Codec({ references: false });
  const item = fc.oneof({ arbitrary: narrow, weight: 8 }, { arbitrary: filler, weight: 2 }, wide);
  const property = fc.property(fc.array(item, { maxLength: 30, size: 'max' }), (value) => {
    expect(JSON.stringify(codec.decode(codec.encode(value)))).toBe(JSON.stringify(value));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('thousands of tags may each grow by a byte, wherever the buffer ends', () => {
  for (let filled = 14_000; filled < 34_000; filled += 1000) {
    const value = [
      range(filled, () => null),
      'x'.repeat(40),
      ...range(4000, (i) => `a${String.fromCharCode(0x4e00 + i)}`),
    ];
    const codec = new Codec();
    expect(JSON.stringify(codec.decode(codec.encode(value)))).toBe(JSON.stringify(value));
  }
});
