import { isUtf8 } from 'node:buffer';
import fc from 'fast-check';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { decodeUtf8, decodeValidUtf8, encodeUtf8, writeUtf8 } from '../../protocol/utf8.ts';

describe.each([true, false])('with TextEncoder and TextDecoder: %s', (hasThem) => {
  beforeEach(() => {
    if (!hasThem) for (const name of ['TextEncoder', 'TextDecoder']) vi.stubGlobal(name, undefined);
  });
  afterEach(() => void vi.unstubAllGlobals());

  test('text is written and read as Buffer does', () => {
    const unit = fc.constantFrom(...'a%+\0é€😀\ufeff', '\ud83d', '\ude00');
    const property = fc.property(fc.string({ unit }), (text) => {
      const bytes = Buffer.from(text);
      const target = new Uint8Array(3 * text.length);
      expect([...encodeUtf8(text)]).toEqual([...bytes]);
      expect([...target.subarray(0, writeUtf8(target, text))]).toEqual([...bytes]);
      expect([decodeUtf8(bytes), decodeValidUtf8(bytes)]).toEqual([String(bytes), String(bytes)]);
    });
    fc.assert(property, { seed: 1 });
  });

  test('other bytes are refused, or replaced', () => {
    const byte = fc.constantFrom(0x25, 0x80, 0x90, 0xa0, 0xbf, 0xc0, 0xc2, 0xe0, 0xed, 0xf0, 0xf4, 0xff);
    const property = fc.property(fc.array(byte, { maxLength: 4 }), (list) => {
      const bytes = Uint8Array.from(list);
      expect([decodeValidUtf8(bytes) === undefined, decodeUtf8(bytes).includes('\ufffd')]).toEqual([
        !isUtf8(bytes),
        !isUtf8(bytes),
      ]);
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
  });
});
