import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { explain } from '../../../cli/explain.ts';
import { Codec, encode } from '../../../src/index.ts';
import { failure } from '../../support/codecs.ts';
import { treeFormat } from '../../support/tree-format.ts';
import { values } from '../../support/values.ts';

const protocol = (name) => readFileSync(new URL(`../../../protocol/${name}`, import.meta.url), 'utf8');
const { accepted, rejected } = JSON.parse(protocol('vectors/binary.json'));
const bytesOf = (hex) => Buffer.from(hex.replaceAll(' ', ''), 'hex');
const codec = new Codec({ unknownClasses: 'keep', arrayProperties: true });

test.each(accepted)('accepts $name', ({ hex, tree, written }) => {
  expect(JSON.parse(codec.encode(codec.decode(bytesOf(hex)), { format: treeFormat }))).toEqual(tree);
  const again = codec.encode(codec.decode(JSON.stringify(tree), { format: treeFormat }));
  expect(bytesOf(hex).equals(again)).toBe(written);
});

test.each(rejected)('rejects $name', ({ hex, limits, code }) => {
  const reader = new Codec({ unknownClasses: 'keep', limits });
  expect(failure(() => reader.decode(bytesOf(hex))).code).toBe(code);
});

test("the spec's example is the first vector", () => {
  const rows = protocol('binary.md')
    .split('## An example')[1]
    .matchAll(/^\| `([0-9A-F ]+)` +\|/gm);
  expect([...rows].map((row) => row[1].toLowerCase()).join(' ')).toBe(accepted[0].hex);
});

test.each(values)('explain covers each byte of $name once', ({ make }) => {
  const bytes = encode(make());
  const spans = explain(bytes);
  expect(spans.map(({ start }) => start)).toEqual([0, ...spans.slice(0, -1).map(({ end }) => end)]);
  expect(spans.at(-1).end).toBe(bytes.length);
  expect(spans.filter(({ text }) => text === '')).toEqual([]);
});
