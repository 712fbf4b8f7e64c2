// A message of one small record, where generated code must give the results of the path without it.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Codec } from '../../../src/index.ts';
import { failure, range } from '../../support/codecs.ts';

const usual = (id) => ({ id, name: 'boiler', value: id / 7 });
const general = new Codec({ compile: false });

function prime(codec, count = 35) {
  for (const id of range(count, Number)) codec.decode(codec.encode(usual(id)));
  return codec;
}

function outcome(run) {
  try {
    return run();
  } catch (error) {
    return error.code;
  }
}

test('any record gives the same bytes either way', () => {
  const codec = prime(new Codec(), 500);
  const field = fc.oneof(
    fc.double(),
    fc.string({ maxLength: 140, size: 'max' }),
    fc.constantFrom('twice', 'twine', '', 'я', undefined, true, 1n, [1, 2], usual(1)),
  );
  const property = fc.property(field, field, field, (id, name, value) => {
    const bytes = prime(codec).encode({ id, name, value });
    expect(bytes).toEqual(general.encode({ id, name, value }));
    expect(prime(codec).decode(bytes)).toStrictEqual({ id, name, value });
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test.each(['abc', 5])('any damage gives the same value or error either way (%s)', (name) => {
  const codec = prime(new Codec(), 500);
  const bytes = codec.encode({ id: 300, name, value: 1.5 });
  for (const [at, byte] of bytes.entries()) {
    const flipped = range(8, (bit) => bytes.with(at, byte ^ (1 << bit)));
    for (const damaged of [bytes.slice(0, at), Uint8Array.of(...bytes, 0), ...flipped]) {
      expect(outcome(() => prime(codec).decode(damaged))).toEqual(outcome(() => general.decode(damaged)));
    }
  }
});

test('limits and symbol keys hold', () => {
  const tight = prime(new Codec({ limits: { maxBytes: 50 } }), 200);
  const long = { ...usual(1), name: 'x'.repeat(40) };
  expect(failure(() => tight.encode(long)).code).toBe('LIMIT');
  expect(failure(() => prime(tight).decode(general.encode(long))).code).toBe('LIMIT');
  const codec = prime(new Codec({ symbolKeys: true }), 200);
  expect(codec.decode(codec.encode({ ...usual(1), [Symbol.for('key')]: 1 }))[Symbol.for('key')]).toBe(1);
});
