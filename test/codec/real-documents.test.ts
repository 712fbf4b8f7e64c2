import { describe, expect, test } from 'vitest';
import { clone, decode, encode } from '../../src/index.ts';
import { REAL_DOCUMENTS } from '../support/data.ts';
import { hasReleases, RELEASES } from '../support/release.ts';

/** Comparing texts is quick, and on a failure prints no megabytes. */
const isSame = (copy, value) => JSON.stringify(copy) === JSON.stringify(value);

test.each(REAL_DOCUMENTS)('$name comes back exactly, and gives the same bytes each time', ({ read }) => {
  const value = JSON.parse(read());
  const bytes = encode(value);
  expect([isSame(decode(bytes), value), isSame(clone(value), value)]).toEqual([true, true]);
  expect(Buffer.compare(encode(value), bytes)).toBe(0);
});

describe.skipIf(!hasReleases()).each(RELEASES)('release %s', (release) => {
  test.each(REAL_DOCUMENTS)('gets $name and sends it back', async ({ read }) => {
    const old = await release.import();
    const value = JSON.parse(read());
    expect(isSame(decode(old.encode(old.decode(encode(value)))), value)).toBe(true);
  });
});
