import { crc32 as zlibCrc32 } from 'node:zlib';
import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { crc32 } from '../../protocol/crc32.ts';

afterEach(() => vi.restoreAllMocks());

describe.each(['with zlib', 'without zlib'])('crc32 %s', (host) => {
  test('agrees with zlib, whole or in two pieces', () => {
    if (host === 'without zlib') vi.spyOn(process, 'getBuiltinModule').mockReturnValue(undefined);
    expect(crc32(new TextEncoder().encode('123456789'))).toBe(0xcbf43926);
    fc.assert(
      fc.property(fc.uint8Array({ maxLength: 400, size: 'max' }), fc.nat(400), (bytes, cut) => {
        expect(crc32(bytes)).toBe(zlibCrc32(bytes));
        expect(crc32(bytes.subarray(cut), crc32(bytes.subarray(0, cut)))).toBe(zlibCrc32(bytes));
      }),
      { seed: 1 },
    );
  });
});
