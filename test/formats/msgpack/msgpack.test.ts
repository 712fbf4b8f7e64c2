import { decode as theirDecode, encode as theirEncode } from '@msgpack/msgpack';
import fc from 'fast-check';
import { addExtension } from 'msgpackr';
import { describe, expect, test } from 'vitest';
import { msgpack } from '../../../src/formats/msgpack/index.ts';
import { Codec, decode, encode } from '../../../src/index.ts';
import { assertSame } from '../../support/same.ts';
import { values } from '../../support/values.ts';
import { Circle, failure, make, noise, shapes } from '../support.ts';

const as = { format: msgpack };
const nested = (depth) => Array.from({ length: depth }).reduce((inner) => [inner], 1);

const text = fc.string({ unit: 'binary' }).filter((key) => key !== '__proto__' && key[0] !== '\ufeff');
const { plain } = fc.letrec((tie) => ({
  plain: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(null, true, false),
    fc.double().filter((number) => !Object.is(number, -0)),
    fc.maxSafeInteger(),
    text,
    fc.date({ noInvalidDate: true }),
    fc.uint8Array(),
    fc.array(tie('plain')),
    fc.dictionary(text, tie('plain'), { noNullPrototype: true }),
  ),
}));

describe('with another library', () => {
  test.each([true, false])('plain data is plain in both directions (references: %s)', (references) => {
    const codec = new Codec({ references });
    const property = fc.property(plain, (value) => {
      expect(theirDecode(codec.encode(value, as))).toEqual(value);
      assertSame(codec.decode(theirEncode(value), as), value);
    });
    fc.assert(property, { seed: 1, numRuns: 400 });
  });

  test('plain data is written the same beside a mark as on the fast path', () => {
    const property = fc.property(plain, (value) => {
      const bytes = encode([value, undefined], as);
      expect(bytes.subarray(1, -encode(undefined, as).length)).toEqual(encode(value, as));
      assertSame(decode(bytes, as), [value, undefined]);
    });
    fc.assert(property, { seed: 2, numRuns: 400 });
  });

  test('data 100 deep is still plain', () => expect(theirDecode(encode(nested(100), as))).toEqual(nested(100)));

  test('every value of the table can be parsed, and holds no extension but the timestamp', () => {
    const extensionCodec = { decode: (_, type) => expect(type).toBe(-1) };
    for (const { name, make } of values)
      expect(() => theirDecode(encode(make(), as), { extensionCodec }), name).not.toThrow();
  });

  test('a graph that it has read and written again is the same', () => {
    const circle = make(Circle, { label: '\ud83d', radius: 1 });
    const value = { a: new Map([[circle, new Set([circle])]]), b: nested(300) };
    const again = theirEncode(theirDecode(shapes.encode(value, as)), { sortKeys: true, maxDepth: 250 });
    assertSame(shapes.decode(again, as), value);
  });
});

test("users' keys that look like marks stay data", () => {
  const forged = theirDecode(encode([undefined, new Set([1]), nested(300)], as));
  for (const value of [forged, { $cg2: 1 }, { $cg: 1, $cgx: 2, $cg01: 3 }, { constructor: 'x', toJSON: 1 }]) {
    assertSame(decode(encode(value, as), as), value);
  }
});

test('a leading byte-order mark is plain, and survives at any length', () => {
  const long = `\ufeff${'a'.repeat(300)}`;
  const value = { [long]: [long, long.slice(0, 100), '\ufeff'] };
  expect(encode(value, as)).toEqual(theirEncode(value));
  assertSame(decode(theirEncode(value), as), value);
});

test('every type takes its shortest form on both sides of each boundary', () => {
  const around = (...edges) => edges.flatMap((edge) => [edge - 1, edge, edge + 1]);
  const lengths = around(1, 11, 16, 32, 48, 86, 128, 256, 21_845, 65_536);
  const numbers = [...around(32, 2 ** 7, 2 ** 8, 2 ** 15, 2 ** 16, 2 ** 31, 2 ** 32), 2 ** 53 - 1];
  const samples = [
    ...numbers.flatMap((number) => [number, -number]),
    ...around(0, 1000, 2 ** 32 * 1000, 2 ** 34 * 1000, -1000).map((time) => new Date(time)),
    ...[8.64e15, -8.64e15].map((time) => new Date(time)),
    ...lengths.flatMap((length) => ['a', 'é', '€', '😀'].map((letter) => letter.repeat(length))),
    ...lengths.flatMap((length) => [noise(length), [...noise(length)]]),
    ...lengths.map((length) => Object.fromEntries(Array.from({ length }, (_, i) => [`k${i}`, i]))),
  ];
  for (const sample of samples) {
    const bytes = encode(sample, as);
    expect(Buffer.compare(bytes, theirEncode(sample))).toBe(0);
    expect(Buffer.compare(theirEncode(decode(bytes, as)), bytes)).toBe(0);
  }
});

test('keys that share a slot of the cache, or whose bytes spell another key, stay apart', () => {
  const value = [{ abcde: 1, axcde: 2 }, { axcde: 3, abcde: 4 }, { 'Ã©': 5 }, { é: 6 }, { 'Ã©': 7 }];
  assertSame(decode(encode(value, as), as), value);
});

test('a getter that deletes a later key leaves sound MessagePack', () => {
  const value = {
    get first() {
      delete this.second;
      return 1;
    },
    second: 2,
  };
  expect(theirDecode(encode(value, as))).toEqual({ first: 1 });
});

test('input and output share memory with nothing', () => {
  for (const value of [{ data: noise(50) }, { data: noise(50), mark: undefined }]) {
    const bytes = encode(value, as);
    expect(bytes.buffer.byteLength).toBe(bytes.length);
    const input = Buffer.from(bytes);
    const back = decode(input, as);
    input.fill(0);
    assertSame(back, value);
    expect(Object.hasOwn(input, 'dataView')).toBe(false);
  }
});

test("an application's extensions of msgpackr change nothing", () => {
  const value = [new Date(5000), noise(3)];
  addExtension({ Class: Date, type: 1, write: Number, read: (time) => new Date(time) });
  addExtension({ Class: Uint8Array, type: 2, write: String, read: String });
  addExtension({ type: 0xff, unpack: () => 'theirs' });
  expect(encode(value, as)).toEqual(theirEncode(value));
  assertSame(decode(theirEncode(value), as), value);
});

test('a getter may encode, also something large', () => {
  const large = new Uint8Array(5_000_000);
  const value = {
    before: 'a',
    get inner() {
      return encode(large, as).length;
    },
    after: 'b',
  };
  expect(decode(encode(value, as), as)).toEqual({ before: 'a', inner: large.length + 5, after: 'b' });
});

describe('bad input', () => {
  test('every prefix is INCOMPLETE', () => {
    const bytes = encode([new Date(1), 'é'.repeat(40), noise(5), 1.5, 70_000, new Map([[1, 2]])], as);
    for (let end = 0; end < bytes.length; end++) {
      expect(failure(() => decode(bytes.subarray(0, end), as)).code).toBe('INCOMPLETE');
    }
  });

  test('foreign nesting is limited, just below and just above', () => {
    const foreign = (depth) => new Uint8Array(depth + 1).fill(0x91).fill(1, depth);
    assertSame(decode(foreign(1000), as), nested(1000));
    for (const depth of [1001, 1_000_000]) expect(failure(() => decode(foreign(depth), as)).code).toBe('LIMIT');
  });

  test.each([
    ['plain data', [{}, [], new Date(0), noise(1)]],
    [
      'marks',
      [new Map([[1, undefined]]), new Set([-0, 1n, '\ud83d']), Int8Array.of(1), make(Circle, { label: '', radius: 1 })],
    ],
  ])('maxObjects counts %s as the binary format does', (_, value) => {
    const limited = (maxObjects) => new Codec({ unknownClasses: 'keep', limits: { maxObjects } });
    const bytes = shapes.encode(value, as);
    const kept = limited(5).decode(bytes, as);
    expect(limited(5).encode(kept, as)).toEqual(bytes);
    expect(failure(() => limited(4).decode(bytes, as)).code).toBe('LIMIT');
    expect(failure(() => limited(4).encode(kept, as)).code).toBe('LIMIT');
  });

  test('a string is taken exactly when it is UTF-8', () => {
    const edges = fc.constantFrom(
      0x41,
      0x80,
      0x8f,
      0x90,
      0x9f,
      0xa0,
      0xbf,
      0xc1,
      0xc2,
      0xdf,
      0xe0,
      0xed,
      0xef,
      0xf0,
      0xf4,
      0xf5,
    );
    const property = fc.property(fc.array(edges, { maxLength: 5 }), (bytes) => {
      const read = () => decode(Uint8Array.of(0xa0 + bytes.length, ...bytes), as);
      const lenient = Buffer.from(bytes).toString();
      if (Buffer.from(lenient).equals(Buffer.from(bytes))) expect(read()).toBe(lenient);
      else expect(failure(read).code).toBe('MALFORMED');
    });
    fc.assert(property, { seed: 1, numRuns: 5000 });
  });

  test('another format is named', () => {
    expect(failure(() => decode(Buffer.from('{"a":1}'), as)).message).toMatch(/looks like JSON/);
    expect(failure(() => decode(encode(1), as)).message).toMatch(/looks like a binary message/);
    expect(failure(() => decode('text', as)).code).toBe('MALFORMED');
  });
});
