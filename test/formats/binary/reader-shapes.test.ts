import { expect, test } from 'vitest';
import { Tag } from '../../../protocol/tags.ts';
import { Codec, defineClass } from '../../../src/index.ts';
import { failure, range } from '../../support/codecs.ts';

// An `a` is five zero bits, so these definitions have words that are 0 and -0 when compared as doubles.
test('definitions that differ in one bit are never confused', () => {
  const codec = new Codec();
  const plain = 'a'.repeat(80);
  const others = range(80, (at) => [...'bceiq'].map((letter) => plain.slice(0, at) + letter + plain.slice(at + 1)));
  const key = 'k'.repeat(600);
  for (const other of others.flat()) {
    const records = [plain, other].map((middle) => ({ [key + middle]: 1 }));
    expect(records.map((record) => codec.decode(codec.encode(record)))).toEqual(records);
  }
});

test("an instance's contents cannot be a reference", () => {
  class Index extends Map {}
  const codec = new Codec({ types: [defineClass(Index, { name: 'Index' })] });
  const shared = new Map();
  const bytes = codec.encode([shared, shared, new Index()]);
  expect([...bytes.slice(-2)]).toEqual([Tag.Map, 0]);
  bytes.set([Tag.Reference, 1], bytes.length - 2);
  expect(failure(() => codec.decode(bytes)).message).toContain('contents are shared');
});
