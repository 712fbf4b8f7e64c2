import { runInNewContext } from 'node:vm';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { Codec, decode, encode } from '../../src/index.ts';
import { formats } from '../support/formats.ts';

afterEach(() => vi.unstubAllGlobals());

describe.each(formats)('$name', ({ format }) => {
  const trip = (value, pass = (data) => data) => {
    const codec = new Codec();
    return codec.decode(pass(codec.encode(value, { format })), { format });
  };

  test("the runtime's own types travel where a test environment has replaced their globals", () => {
    const value = [new URL('a:b'), new URLSearchParams('a=1'), new Headers({ a: '1' })];
    const texts = (list) => list.map((each) => `${each.href ?? [...each]}`);
    for (const { constructor: Class } of value) vi.stubGlobal(Class.name, class extends (Class as typeof URL) {});
    expect(texts(trip(value))).toEqual(texts(value));
  });

  test('a message may be bytes of another realm', () => {
    const value = { bytes: Uint8Array.of(1), floats: Float32Array.of(2), map: new Map([[1, new Date(3)]]) };
    const foreign = (data) => runInNewContext('Uint8Array.from(data)', { data: Buffer.from(data) });
    expect(trip(value, foreign)).toEqual(value);
  });
});

test("a page's Buffer polyfill is a Buffer, whatever a bundler has called it", () => {
  class Buffer2 extends Uint8Array {}
  const real = globalThis.Buffer;
  const polyfilled = Buffer2.of(255, 0);
  globalThis.Buffer = Buffer2;
  let message;
  try {
    message = encode(polyfilled);
  } finally {
    globalThis.Buffer = real;
  }
  expect(decode(message)).toStrictEqual(Buffer.of(255, 0));
});
