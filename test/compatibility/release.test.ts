import { describe, expect, test } from 'vitest';
import { decode, encode } from '../../src/index.ts';
import { hasRelease, importRelease } from '../support/release.ts';

describe.skipIf(!hasRelease())('release 1.0.0', () => {
  const value = { when: new Date(0), samples: Float64Array.of(0.5), tags: new Set(['a']) };

  test('reads what this build writes, and writes what it reads', async () => {
    const release = await importRelease();
    expect(release.encode).not.toBe(encode);
    expect(release.decode(encode(value))).toEqual(value);
    expect(decode(release.encode(value))).toEqual(value);
  });
});
