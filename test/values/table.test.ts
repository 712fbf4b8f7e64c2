import { describe, expect, test } from 'vitest';
import { Codec, clone, encode } from '../../src/index.ts';
import { formats } from '../support/formats.ts';
import { assertSame } from '../support/same.ts';
import { values } from '../support/values.ts';

describe.each(formats)('$name', ({ format, options }) => {
  const codec = new Codec(options);
  test.each(values)('$name', ({ make }) => {
    assertSame(codec.decode(codec.encode(make(), { format }), { format }), make());
  });
});

describe('clone', () => {
  test.each(values)('$name', ({ make }) => assertSame(clone(make()), make()));
});

test('a value gives the same bytes on both code paths, whatever was written before', () => {
  for (const { name, make } of values) {
    const fresh = new Codec({ compile: false }).encode(make());
    for (let i = 0; i < 5; i++) expect(Buffer.compare(encode(make()), fresh), name).toBe(0);
  }
});
