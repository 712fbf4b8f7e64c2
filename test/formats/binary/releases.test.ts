// The core against both releases: each reads what the other writes, cold and warm, with and without generated code.
import fc from 'fast-check';
import { describe, test } from 'vitest';
import * as today from '../../../src/index.ts';
import { HOT, range } from '../../support/codecs.ts';
import { graphs, Thing } from '../../support/graphs.ts';
import { hasReleases, RELEASES } from '../../support/release.ts';
import { assertSame } from '../../support/same.ts';

const text = fc.oneof(
  fc.constantFrom('again', 'again and again, and longer than a short string', 'снова'),
  fc.string({ unit: 'binary' }),
);
const rows = fc.array(fc.dictionary(fc.constantFrom('a', 'b', '7', '404', 'ключ'), fc.oneof(text, fc.jsonValue())), {
  maxLength: 60,
  size: 'max',
});
const messages = fc.oneof(
  graphs,
  rows.map((value) => JSON.parse(JSON.stringify(value))),
);

describe.skipIf(!hasReleases()).each(RELEASES)('release %s', (release) => {
  test.each([true, false].flatMap((compile) => [true, false].map((isWarm) => ({ compile, isWarm }))))(
    '%j',
    async ({ compile, isWarm }) => {
      const [old, current] = [await release.import(), today].map(
        ({ Codec, defineClass }) => new Codec({ compile, types: [defineClass(Thing, { name: 'Thing' })] }),
      );
      const property = fc.property(messages, (value) => {
        const [oldBytes, bytes] = [old, current].map((codec) => codec.encode(value));
        if (isWarm) range(HOT, () => [current.decode(bytes), current.clone(value)]);
        for (const copy of [old.decode(bytes), current.decode(oldBytes), current.decode(bytes), current.clone(value)]) {
          assertSame(copy, value);
        }
        assertSame(current.encode(value), bytes);
      });
      fc.assert(property, { seed: 23, numRuns: isWarm ? 12 : 300 });
    },
  );
});
