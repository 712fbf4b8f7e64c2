import { expect, test } from 'vitest';
import { readableInFull } from '../../../src/formats/readable/index.ts';
import { readable } from '../../../src/formats/text/index.ts';
import { Codec, decode, defineClass, encode, t } from '../../../src/index.ts';
import { values } from '../../support/values.ts';
import { Bag, Circle, failure, make, shapes } from '../support.ts';

const show = (value, codec = shapes) => codec.encode(value, { format: readable });
const UNSAFE = /[^\P{Cc}\n]|[\p{Cs}\p{Bidi_Control}\u2028\u2029]/u;

test.each([
  [[undefined, null, -0, 1n, 'a\n', Symbol.for('s')], '[undefined, null, -0, 1n, "a\\n", Symbol.for("s")]'],
  [{ a: {}, 'b c': [] }, '{ a: {}, "b c": [] }'],
  [new Map([[1, new Set(['a'])]]), 'Map(1) { 1 => Set(1) { "a" } }'],
  [[new Date(0), new Date(Number.NaN), /a/g], '[Date(1970-01-01T00:00:00.000Z), Date(invalid), /a/g]'],
  [[, 1], 'Array(2) { 1: 1 }'],
  [Float64Array.of(1.5, -0), 'Float64Array(2) [1.5, -0]'],
  [BigInt64Array.of(-1n), 'BigInt64Array(1) [-1]'],
  [Buffer.of(1, 255), 'Buffer(2) [0x01, 0xff]'],
  [make(Circle, { label: 'c', radius: 2 }), 'geo.Circle v2 extends geo.Shape v1 { label: "c", radius: 2 m }'],
  [new Bag([1]), 'Bag v1 { Set(1) { 1 } }'],
])('shows case %#', (value, text) => expect(show(value)).toBe(text));

test('shows what would be written, not what the object holds', () => {
  class Login {
    user = 'ann';
    password = 'secret';
  }
  const codec = new Codec({ types: [defineClass(Login, { name: 'Login', fields: { user: t.string() } })] });
  expect(show(new Login(), codec)).toBe('Login v1 { user: "ann" }');
  expect(failure(() => show({ run() {} }))).toMatchObject({ code: 'UNSUPPORTED_VALUE', path: '.run' });
});

test('breaks and indents what does not fit a line', () => {
  const long = 'x'.repeat(80);
  expect(show({ a: [long], b: 1 })).toBe(`{\n  a: [\n    "${long}",\n  ],\n  b: 1,\n}`);
});

test('names shared objects, also one that first occurs in the part that is cut', () => {
  const shared = { a: 1 };
  expect(show([shared, shared])).toBe('[&1 { a: 1 }, *1]');
  expect(show({ list: [...Array(200).fill(0), shared], shared })).toMatch(/shared: \*1,\n}\n&1 { a: 1 }$/);
});

test('cuts long lists and strings short', () => {
  const numbers = Array.from({ length: 10_000 }, (_, i) => i);
  for (const long of [numbers, Float64Array.from(numbers), new Set(numbers), new Map(numbers.entries())]) {
    expect(show(long)).toContain('… 9900 more');
    expect(encode(long, { format: readableInFull })).toContain('9999');
    expect(show(long).length).toBeLessThan(2000);
  }
  expect(show('x'.repeat(10_005))).toMatch(/x…" \(5 more characters\)$/);
});

test('escapes control characters wherever they stand', () => {
  const bad = '\x1b[2J\x9b\u202e\r\ud83d';
  class Odd {
    x = 1;
  }
  const codec = new Codec({ types: [defineClass(Odd, { name: bad, fields: { x: t.int({ unit: bad }) } })] });
  const text = show(
    [bad, { [bad]: 1 }, Symbol.for(bad), new RegExp('\x1b'.concat('c')), new Error(bad), new Odd()],
    codec,
  );
  expect(text).not.toMatch(UNSAFE);
  expect(text).toContain('\\u001b[2J');
});

test('shows every value of the table safely', () => {
  for (const { name, make } of values) expect(UNSAFE.test(show(make())), name).toBe(false);
});

test('is write-only', () => {
  expect(failure(() => decode(encode(1, { format: readable }), { format: readable })).code).toBe('BAD_OPTION');
});
