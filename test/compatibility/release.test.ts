import { describe, expect, test } from 'vitest';
import { decode, encode } from '../../src/index.ts';
import { hasReleases, RELEASES } from '../support/release.ts';

describe.skipIf(!hasReleases()).each(RELEASES)('release %s', (release) => {
  const value = { when: new Date(0), samples: Float64Array.of(0.5), tags: new Set(['a']) };

  test('reads what this build writes, and writes what it reads', async () => {
    const old = await release.import();
    expect(old.encode).not.toBe(encode);
    expect(old.decode(encode(value))).toEqual(value);
    expect(decode(old.encode(value))).toEqual(value);
  });
});
