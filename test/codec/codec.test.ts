import { serialize } from 'node:v8';
import { pack } from 'msgpackr';
import { expect, test } from 'vitest';
import { Codec, decode, encode } from '../../src/index.ts';
import { failure, HOT, range } from '../support/codecs.ts';
import { assertSame } from '../support/same.ts';

const sample = () => ({
  text: 'abc',
  wide: 'я',
  list: range(20),
  data: Float64Array.of(1.5, 2.5),
  bytes: Buffer.from('xyz'),
});

test('results and inputs are independent of each other', () => {
  const [first, second] = [encode(sample()), encode(sample())];
  expect([first.byteOffset, first.buffer.byteLength, first.constructor]).toEqual([0, first.length, Uint8Array]);
  const back = decode(first);
  first.fill(0);
  structuredClone(first.buffer, { transfer: [first.buffer] });
  assertSame(back, sample());
  assertSame(decode(second), sample());
});

test('decode takes a Uint8Array, Buffer or ArrayBuffer, at any offset', () => {
  const bytes = encode(sample());
  assertSame(decode(bytes.buffer), sample());
  for (let offset = 0; offset < 8; offset++) {
    const shifted = Buffer.concat([Buffer.alloc(offset), bytes, Buffer.alloc(9, 0xff)]).subarray(offset, -9);
    for (const borrow of [false, true]) assertSame(decode(shifted, { borrow }), sample());
  }
});

test('with borrow, typed arrays are views on the input unless it is misaligned', () => {
  const bytes = encode(sample());
  expect(decode(bytes, { borrow: true }).data.buffer).toBe(bytes.buffer);
  expect(decode(bytes).data.buffer).not.toBe(bytes.buffer);
  const odd = new Uint8Array(bytes.length + 1).subarray(1);
  odd.set(bytes);
  expect(decode(odd, { borrow: true }).data.buffer).not.toBe(odd.buffer);
});

test('padding never carries old memory', () => {
  const value = () => ['x', Uint8Array.of(1), new Float64Array(5000), Uint8Array.of(1), Float64Array.of(1)];
  const codec = new Codec();
  const clean = codec.encode(value());
  for (let i = 0; i < 20; i++) codec.encode(range(50, () => new Uint8Array(801).fill(0xff)));
  expect(Buffer.compare(codec.encode(value()), clean)).toBe(0);
});

test('a small view is copied when it is met, so a getter may reuse its memory', () => {
  const scratch = new Uint8Array(1);
  const value = range(3, (i) => ({
    get view() {
      return scratch.fill(i).subarray();
    },
  }));
  expect(decode(encode(value)).map(({ view }) => view[0])).toEqual([0, 1, 2]);
});

test('a buffer that a getter detaches is a coded error', () => {
  const data = new Uint8Array(100_000);
  const value = {
    data,
    get later() {
      // It is read again to find the error's path, and Node 26 refuses to transfer a buffer twice.
      return data.length && structuredClone(data.buffer, { transfer: [data.buffer] }).byteLength;
    },
  };
  expect(failure(() => encode(value)).code).toBe('UNSUPPORTED_VALUE');
});

test('a good message after one that threw is unharmed', () => {
  const codec = new Codec();
  const good = range(HOT, sample);
  const bytes = codec.encode(good);
  failure(() => codec.encode([...good, { other: 'text', bad: () => 1 }]));
  failure(() => codec.decode(bytes.with(200, 0xe2).with(201, 0xe2).with(202, 0xe2).fill(0xe2, 300, 400)));
  expect(Buffer.compare(codec.encode(good), bytes)).toBe(0);
  assertSame(codec.decode(bytes), good);
});

test('every prefix is INCOMPLETE, and bytes after the end are MALFORMED', () => {
  const bytes = encode(sample());
  for (let length = 0; length < bytes.length; length++)
    expect(failure(() => decode(bytes.subarray(0, length))).code).toBe('INCOMPLETE');
  expect(failure(() => decode(Buffer.concat([bytes, bytes])))).toMatchObject({
    code: 'MALFORMED',
    message: expect.stringMatching(/trailing/),
  });
});

test.each([
  ['JSON', Buffer.from('\ufeff {"a": 1}')],
  ['JSON', '{"a": 1}'],
  ['XML', Buffer.from('<?xml version="1.0"?>')],
  ['MessagePack', pack([1, 2])],
  ['node:v8', serialize({})],
])('%s by mistake is named', (name, data) => {
  const error = failure(() => decode(data));
  expect(error.code).toBe('MALFORMED');
  expect(error.message).toContain(name);
});

test('a later version names both', () => {
  expect(failure(() => decode(encode(1).with(2, 9))).message).toMatch(/version 9.*version 1/);
});

test.each([
  ['text', 'x'.repeat(5000)],
  ['numbers', range(30_000)],
  ['a block', new Uint8Array(50_000)],
  ['many strings', range(9000, (i) => `s${i}`)],
])('maxBytes holds on both ends, to the byte: %s', (_, value) => {
  const bytes = encode(value);
  const [exact, tight] = [0, 1].map((less) => new Codec({ limits: { maxBytes: bytes.length - less } }));
  assertSame(exact.decode(exact.encode(value)), value);
  expect(failure(() => tight.encode(value)).code).toBe('LIMIT');
  expect(failure(() => tight.decode(bytes)).code).toBe('LIMIT');
});

test.each([
  () => new Codec({ reference: false }),
  () => new Codec({ references: 'no' }),
  () => new Codec({ unknownClasses: 'drop' }),
  () => new Codec({ limits: { maxBytes: 0 } }),
  () => new Codec({ limits: { maxDepth: 5 } }),
  () => new Codec({ types: {} }),
  () => encode(1, { format: 'xml' }),
  () => decode(encode(1), { as: 'number' }),
  () => decode(encode(1), { format: { name: 'log', encode: String } }),
  () => decode(null),
])('a mistake in the options is BAD_OPTION: %s', (action) => expect(failure(action).code).toBe('BAD_OPTION'));

test('an inherited setter on Object.prototype never runs', () => {
  const value = [...range(HOT, (i) => ({ trap: i })), { 1: 1, trap: 2 }];
  Object.defineProperty(Object.prototype, 'trap', { set: () => expect.unreachable(), configurable: true });
  try {
    for (const compile of [true, false]) assertSame(new Codec({ compile }).decode(encode(value)), value);
  } finally {
    delete Object.prototype.trap;
  }
});
