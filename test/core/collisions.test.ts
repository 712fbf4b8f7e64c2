import { expect, test } from 'vitest';
import { Tag } from '../../protocol/tags.ts';
import { chargeCollisions } from '../../src/core/collisions.ts';
import { NETWORK_LIMITS } from '../../src/core/limits.ts';
import { Codec, encode } from '../../src/index.ts';
import { failure, range } from '../support/codecs.ts';

const codec = new Codec({ limits: NETWORK_LIMITS });
// V8 hashes only the lowest 64 bits of a bigint. A Set of these would take minutes to fill.
const colliding = range(200_000, (i) => BigInt(i + 1) << 64n);
const tooLong = { code: 'LIMIT', message: expect.stringContaining('too long') };

test('a binary Set of members that collide is refused', () => {
  const bytes = encode(colliding);
  bytes[bytes.indexOf(Tag.Array, 4)] = Tag.Set;
  expect(failure(() => codec.decode(bytes))).toMatchObject(tooLong);
});

test('so is a Map in a format that reads a tree', () => {
  const format = {
    name: 'colliding',
    encode: () => '',
    decode(_, { describe, rebuild }) {
      const entries = describe(colliding).root.items.map((key) => [key, 0]);
      return rebuild({ root: { kind: 'map', entries }, detached: [] });
    },
  };
  expect(failure(() => codec.decode('', { format }))).toMatchObject(tooLong);
});

test('ordinary members are charged next to nothing', () => {
  const set = new Set();
  const charges = [];
  const budget = { spend: (_, nanoseconds) => charges.push(nanoseconds) };
  for (const member of range(300_000, (i) => (i % 2 ? `member ${i}` : i / 7))) {
    chargeCollisions(budget, set, member);
    set.add(member);
  }
  expect(charges.reduce((sum, each) => sum + each, 0)).toBeLessThan(5e7);
});
