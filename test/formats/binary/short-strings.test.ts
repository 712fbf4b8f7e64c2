import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SHORT_STRING, ShortStrings } from '../../../src/formats/binary/short-strings.ts';

test('strings that differ in one character, or only in length, are never confused', () => {
  const strings = new ShortStrings();
  const text = fc.string({
    unit: fc.constantFrom('\0', 'a', '\xff'),
    minLength: 1,
    maxLength: SHORT_STRING,
    size: 'max',
  });
  const property = fc.property(text, (expected) => {
    const bytes = Buffer.from(`?${expected}?`, 'latin1');
    expect([1, 2].map(() => strings.read(bytes, 1, expected.length))).toEqual([expected, expected]);
  });
  fc.assert(property, { seed: 1, numRuns: 5000 });
});
