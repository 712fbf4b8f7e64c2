import { expect, test } from 'vitest';
import { clone, decode, encode } from '../../src/index.ts';
import { REAL_DOCUMENTS } from '../support/data.ts';
import { hasRelease, importRelease } from '../support/release.ts';

/** Comparing texts is quick, and on a failure prints no megabytes. */
const isSame = (copy, value) => JSON.stringify(copy) === JSON.stringify(value);

test.each(REAL_DOCUMENTS)('$name comes back exactly, and gives the same bytes each time', ({ read }) => {
  const value = JSON.parse(read());
  const bytes = encode(value);
  expect([isSame(decode(bytes), value), isSame(clone(value), value)]).toEqual([true, true]);
  expect(Buffer.compare(encode(value), bytes)).toBe(0);
});

test.skipIf(!hasRelease()).each(REAL_DOCUMENTS)('$name goes to release 1.0.0 and back', async ({ read }) => {
  const release = await importRelease();
  const value = JSON.parse(read());
  expect(isSame(decode(release.encode(release.decode(encode(value)))), value)).toBe(true);
});
