import { decode as theirDecode } from '@msgpack/msgpack';
import suite from 'msgpack-test-suite' with { type: 'json' };
import { describe, expect, test } from 'vitest';
import { msgpack } from '../../../src/formats/msgpack/index.ts';
import { assertSame } from '../../support/same.ts';
import { evaluate, failure, fromHex, shapes, toHex, vectorsOf } from '../support.ts';

const { accepted, alsoRead, refused } = vectorsOf('msgpack');
const write = (value) => toHex(shapes.encode(value, { format: msgpack }));
const read = (hex) => shapes.decode(fromHex(hex), { format: msgpack });

test.each(accepted)('writes $name', (vector) => expect(write(evaluate(vector.value))).toBe(vector.msgpack));

test.each([...accepted, ...alsoRead])('reads $name', (vector) =>
  assertSame(read(vector.msgpack), evaluate(vector.value)),
);

test.each(refused)('refuses $name', (vector) => expect(failure(() => read(vector.msgpack)).code).toBe(vector.code));

// By Yusuke Kawasaki.
describe('the public MessagePack test suite', () => {
  const plain = (hex) => hex.replaceAll('-', '');

  function meaning({ msgpack: encodings, ...sample }) {
    if ('binary' in sample) return fromHex(plain(sample.binary));
    if ('timestamp' in sample) return theirDecode(fromHex(plain(encodings[0])));
    return 'bignum' in sample ? (sample.number ?? BigInt(sample.bignum)) : Object.values(sample)[0];
  }

  test('every encoding is read, and ours is among them', () => {
    for (const sample of Object.values(suite).flat()) {
      const encodings = sample.msgpack.map(plain);
      if ('ext' in sample) {
        for (const hex of encodings)
          expect(failure(() => read(hex)).message).toContain(`extension type ${sample.ext[0]}`);
        continue;
      }
      for (const hex of encodings) assertSame(read(hex), meaning(sample));
      if (!sample.timestamp?.[1]) expect(encodings).toContain(write(meaning(sample)));
    }
  });
});
