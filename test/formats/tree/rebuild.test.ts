import { expect, test } from 'vitest';
import { decode, encode } from '../../../src/index.ts';
import { failure, range } from '../../support/codecs.ts';
import { assertSame } from '../../support/same.ts';
import { treeFormat as format } from '../../support/tree-format.ts';
import { values } from '../../support/values.ts';

const rebuild = (root, detached = []) => decode(JSON.stringify({ root, detached }), { format });
const cell = { kind: 'instance', classes: [{ name: 'cablegram.Cell', version: 1 }], fields: [] };

test.each(values)('a tree is JSON apart from its bytes: $name', ({ make }) => {
  assertSame(decode(encode(make(), { format }), { format }), make());
});

test('describe nests at most 120 nodes', () => {
  const depthOf = (node) => (node?.kind === 'array' ? 1 + depthOf(node.items[0]) : node?.kind ? 1 : 0);
  const { root, detached } = JSON.parse(
    encode(
      range(1000).reduce((inner) => [inner], 0),
      { format },
    ),
  );
  expect(Math.max(...[root, ...detached].map(depthOf))).toBe(120);
});

test('a reference may come before its object', () => {
  const [first, second] = rebuild({
    kind: 'array',
    items: [
      { kind: 'ref', id: 'x' },
      { kind: 'date', id: 'x', time: 1 },
    ],
  });
  expect(first).toBe(second);
});

test.each([
  { kind: 'ref', id: 'nowhere' },
  { kind: 'function' },
  { kind: 'number', text: '1' },
  { kind: 'bigint', text: '0x10' },
  { kind: 'date', time: 0.5 },
  { kind: 'regexp', source: '(', flags: '' },
  { kind: 'url', href: 'nowhere' },
  { kind: 'boxed', value: { kind: 'array', items: [] } },
  { kind: 'bytes', type: 'Function', bytes: '' },
  { kind: 'bytes', type: 'Uint16Array', bytes: '01' },
  { kind: 'error', type: 'Function', hidden: [], fields: [] },
  { kind: 'array', items: 5 },
  { kind: 'sparse', length: -1, fields: [] },
  { kind: 'sparse', length: 1, fields: [['length', 9]] },
  { kind: 'map', entries: [[1]] },
  {
    kind: 'object',
    fields: [
      ['a', 1],
      ['a', 2],
    ],
  },
  { kind: 'set', id: 'a', items: [{ kind: 'set', id: 'a', items: [] }] },
  { ...cell, classes: [] },
  { ...cell, contents: { kind: 'ref', id: 'a' } },
  { ...cell, contents: cell },
])('%j is MALFORMED, with its path', (node) => {
  const error = failure(() => rebuild({ kind: 'object', fields: [['bad', node]] }));
  expect(error.code).toBe('MALFORMED');
  expect(error.path).toMatch(/^\.bad/);
});

test("what a user's format throws becomes a coded error with the cause", () => {
  expect(failure(() => decode('{', { format }))).toMatchObject({ code: 'MALFORMED', cause: expect.any(SyntaxError) });
  const broken = { name: 'broken', encode: () => JSON.parse('{') };
  expect(failure(() => encode(1, { format: broken }))).toMatchObject({
    code: 'HOOK_FAILED',
    cause: expect.any(SyntaxError),
  });
});
