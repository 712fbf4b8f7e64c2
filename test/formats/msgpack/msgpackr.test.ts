import fc from 'fast-check';
import { Packr, pack, unpack } from 'msgpackr';
import { expect, test } from 'vitest';
import { LOCAL_LIMITS } from '../../../src/core/limits.ts';
import { decodeAny } from '../../../src/file/recognise.ts';
import { msgpack } from '../../../src/formats/msgpack/index.ts';
import { splitValues } from '../../../src/formats/msgpack/unpacker.ts';
import { Codec, decode } from '../../../src/index.ts';
import { REAL_DOCUMENTS } from '../../support/data.ts';
import { assertSame } from '../../support/same.ts';
import { failure, fromHex } from '../support.ts';

const read = (bytes) => decode(bytes, { format: msgpack });
/** msgpackr gives a bin the class of its input. */
const bytesOf = (packed) => new Uint8Array(packed);

// msgpackr renames `__proto__`, and itself relies on an object's `constructor`, `hasOwnProperty` and `toJSON`.
const key = fc.oneof(fc.constantFrom('a', 'b', '0', '1000', '', 'valueOf'), fc.string({ unit: 'binary' }));
const valuesOf = (bigint, mapOf) =>
  fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom(undefined, null, true, false),
      fc.integer({ min: -40, max: 300 }),
      fc.double(),
      fc.date(),
      fc.string({ unit: 'binary' }),
      fc.uint8Array(),
      bigint,
      fc.array(tie('value')),
      fc.array(tie('value')).map((items) => new Set(items)),
      fc.dictionary(key, tie('value'), { noNullPrototype: true }),
      mapOf(tie('value')),
    ),
  })).value;

test('it reads what pack writes, as unpack does', () => {
  const large = fc.bigInt(2n ** 53n + 1n, 2n ** 64n - 1n);
  const maps = (value) => fc.array(fc.tuple(key, value)).map((entries) => new Map(entries));
  const property = fc.property(valuesOf(large, maps), (value) => {
    const bytes = bytesOf(pack(value));
    assertSame(read(bytes), unpack(bytes));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('it reads what a Packr writes, as that Packr does', () => {
  const packr = new Packr();
  const maps = (value) => fc.array(fc.tuple(fc.oneof(key, fc.nat(200)), value)).map((entries) => new Map(entries));
  const value = valuesOf(fc.bigInt(-(2n ** 63n), 2n ** 64n - 1n), maps);
  const property = fc.property(value, value, (before, inside) => {
    const bytes = bytesOf(packr.pack([before, { inside }]));
    assertSame(read(bytes), packr.unpack(bytes));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('ids are used again after 64 kinds of object, also inside a record of the old kind', () => {
  const rows = Array.from({ length: 200 }, (_, i) => ({ [`key${i % 150}`]: i, id: 64 }));
  const value = { rows, after: { rows: [], after: 100 } };
  assertSame(read(new Packr().pack(value)), value);
});

test('a real document is recognised and read', () => {
  const value = JSON.parse(REAL_DOCUMENTS[0].read());
  expect(JSON.stringify(decodeAny(new Packr().pack(value), new Codec()))).toBe(JSON.stringify(value));
});

test('the keys of a record are only data', () => {
  const value = JSON.parse('{ "__proto__": { "admin": true }, "$cg1": "undefined" }');
  assertSame(read(new Packr().pack(value)), value);
});

test('undefined and an invalid date may stand beside a mark', () => {
  const value = [undefined, new Date(NaN)];
  assertSame(read(pack({ $cg1: 'set', items: value })), new Set(value));
});

test('records count as objects, and their definitions do not', () => {
  const bytes = new Packr().pack([{ a: 1 }, { b: 2 }, { b: 3 }]);
  const within = (maxObjects) => new Codec({ limits: { maxObjects } }).decode(bytes, { format: msgpack });
  expect(within(4)).toHaveLength(3);
  expect(failure(() => within(3)).code).toBe('LIMIT');
});

test.each([
  ['moreTypes', { moreTypes: true }],
  ['bundleStrings', { bundleStrings: true }],
  ['shared structures', { structures: [] }],
  ['ids of two bytes', { maxOwnStructures: 100 }],
])('what a Packr writes with %s is refused', (_, options) => {
  const rows = Array.from({ length: 40 }, (_, i) => ({ [`key${i}`]: new Set(['some text']) }));
  expect(failure(() => read(new Packr(options).pack(rows))).code).toBe('MALFORMED');
});

test('values in a row are split, unless one relies on the records of another', () => {
  const split = (packr) => [...splitValues(Buffer.concat([1, 2].map((a) => bytesOf(packr.pack({ a })))), LOCAL_LIMITS)];
  expect(split(new Packr()).map(read)).toEqual([{ a: 1 }, { a: 2 }]);
  expect(failure(() => split(new Packr({ sequential: true }))).message).toContain('does not define');
});

test.each([
  ['definitions', 'd47240'.repeat(50_000), 'MALFORMED'],
  ['definitions among keys', 'd4724091'.repeat(50_000), 'LIMIT'],
  ['records', `d4724091a161${'40'.repeat(50_000)}`, 'LIMIT'],
])('endlessly nested %s are refused', (_, hex, code) => expect(failure(() => read(fromHex(hex))).code).toBe(code));
