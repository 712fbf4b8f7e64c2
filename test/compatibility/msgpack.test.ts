import fc from 'fast-check';
import { describe, test } from 'vitest';
import { msgpack } from '../../src/formats/msgpack/index.ts';
import { decode, encode } from '../../src/index.ts';
import { hasReleases, RELEASES } from '../support/release.ts';
import { assertSame } from '../support/same.ts';

const edges = [2 ** 32, 2 ** 53 - 1, 2 ** 53, 2 ** 53 + 2, 2 ** 63].flatMap((edge) => [edge, -edge]);
const integer = fc.oneof(fc.maxSafeInteger(), fc.constantFrom(...edges, ...edges.map(BigInt)), fc.bigInt());
const marked = fc.nat(300).map((length) => `\ufeff${'é'.repeat(length)}`);
const text = fc.oneof(fc.string({ unit: 'binary' }), marked, fc.constantFrom('1', '$cg1', '__proto__', '\ud83d'));
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(-0, undefined, null),
    fc.double(),
    fc.date(),
    integer,
    text,
    fc.array(tie('value')),
    fc.dictionary(text, tie('value')),
    fc.array(fc.tuple(integer, tie('value'))).map((entries) => new Map(entries)),
    fc.array(fc.tuple(fc.oneof(integer, text), tie('value'))).map((entries) => new Map(entries)),
  ),
}));

describe.skipIf(!hasReleases()).each(RELEASES)('MessagePack and release %s', (release) => {
  test('each reads what the other writes', async () => {
    const old = await release.import();
    const { msgpack: format } = await release.import('./msgpack');
    const property = fc.property(value, (sent) => {
      assertSame(decode(old.encode(sent, { format }), { format: msgpack }), sent);
      assertSame(old.decode(encode(sent, { format: msgpack }), { format }), sent);
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
  });
});
