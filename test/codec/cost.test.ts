// `npm run costliest` measures these messages at full size.
import { expect, test } from 'vitest';
import { NETWORK_LIMITS } from '../../src/core/limits.ts';
import { msgpack } from '../../src/formats/msgpack/index.ts';
import { Codec } from '../../src/index.ts';
import { plainFormat } from '../../transports/websocket/plain.ts';
import { MESSAGES, PLAIN_MESSAGES } from '../costliest/messages.ts';
import { failure, range, using } from '../support/codecs.ts';
import { formats } from '../support/formats.ts';

const limits = { maxBytes: 4 * 2 ** 20, maxObjects: 4_000_000 };

test.each([
  'records of 1,024 fields',
  'one dictionary',
  'one array with named properties',
  'Sets',
  'Maps',
  'typed arrays',
  'regular expressions with Unicode classes',
  'one regular expression',
  'one host name',
  'one query',
])('%s, within both limits, would take too much memory', (name) => {
  const error = failure(() => new Codec({ limits }).decode(MESSAGES[name](limits)));
  expect([error.code, error.message]).toEqual(['LIMIT', expect.stringContaining('96 MiB of memory')]);
});

test.each([
  ['packed small integers', undefined],
  ['one dictionary', undefined],
  ['one array with named properties', undefined],
  ['msgpack: one map of numbers', msgpack],
  ['json: short strings', plainFormat('json')],
])('%s, within the memory that the network allows, would take too long', (name, format) => {
  const bytes = { ...MESSAGES, ...PLAIN_MESSAGES }[name]({ ...NETWORK_LIMITS, maxBytes: 40e6 });
  const error = failure(() => new Codec({ limits: NETWORK_LIMITS }).decode(bytes, { format }));
  expect([error.code, error.message]).toEqual(['LIMIT', expect.stringContaining('too long')]);
});

test.each(['one Map', 'one dictionary'])('%s of a million keys is taken from the network', (name) => {
  const bytes = MESSAGES[name]({ ...NETWORK_LIMITS, maxBytes: 6_100_000 });
  const value = new Codec({ limits: NETWORK_LIMITS }).decode(bytes);
  expect(value.size ?? Object.keys(value).length).toBeGreaterThan(1_000_000);
});

test.each(['nulls', 'short strings', 'records of 15 fields'])('%s may fill the message', (name) => {
  expect(new Codec({ limits }).decode(MESSAGES[name](limits)).length).toBeGreaterThan(250_000);
});

test.each(formats)('$name: a long URL that has no host name costs little', (row) => {
  const urls = [`data:,${'a'.repeat(100_000)}`, `https://example.com/?${'a'.repeat(100_000)}`].map(
    (href) => new URL(href),
  );
  expect(using(row).trip(urls, [], { limits }).map(String)).toEqual(urls.map(String));
});

test.each(formats.slice(0, 4))(
  '$name: a codec registers a bounded amount of symbols, and goes on reading those',
  (row) => {
    const codec = using(row).codec([]);
    const trip = (value) => codec.decode(codec.encode(value, { format: row.format }), { format: row.format });
    const symbols = range(4, (i) => Symbol.for(`${i}`.padEnd(10_000_000, 's')));
    for (const symbol of symbols.slice(0, 3)) expect(trip(symbol) === symbol).toBe(true);
    expect(failure(() => trip(symbols[3])).code).toBe('LIMIT');
    expect(trip(symbols[0]) === symbols[0]).toBe(true);
  },
);

const rows = (more) =>
  range(250_000, (id) => ({ id, name: `user${id}`, score: id / 7, active: id % 2 === 0, ...more }));

test.each([
  ['a Set of 5 million integers', () => new Set(range(5e6, (i) => i)), undefined],
  ['a Map of 3 million timestamps', () => new Map(range(3e6, (i) => [1.7e12 + i, i])), undefined],
  ['MessagePack rows beside a Set', () => [...rows(), new Set()], msgpack],
  ['MessagePack rows that each have an undefined', () => rows({ next: undefined }), msgpack],
])('%s, which release 1.0.0 took from the network, is taken', (_, make, format) => {
  const value = make();
  const copy = new Codec({ limits: NETWORK_LIMITS }).decode(new Codec().encode(value, { format }), { format });
  expect(copy.size ?? copy.length).toBe(value.size ?? value.length);
});

test.each([true, false])('a table of 130 columns is charged what it takes, with compile: %s', (compile) => {
  const codec = new Codec({ compile, limits: { maxBytes: 2 ** 20 } });
  const row = Object.fromEntries(range(130, (i) => [`c${i}`, i % 10]));
  expect(codec.decode(codec.encode(range(6000, () => ({ ...row }))))).toHaveLength(6000);
});
