import { EventEmitter } from 'node:events';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as lite from '../../src/codec/lite.ts';
import * as full from '../../src/index.ts';
import { failure } from '../support/codecs.ts';
import { graphs, Thing } from '../support/graphs.ts';
import { assertSame } from '../support/same.ts';
import { values } from '../support/values.ts';

const WAYS = [
  (value) => lite.decode(lite.encode(value)),
  (value) => lite.decode(full.encode(value)),
  (value) => full.decode(lite.encode(value)),
  lite.clone,
];

const isRefused = (value) => {
  try {
    lite.encode(value);
    return false;
  } catch (error) {
    return error.code === 'UNKNOWN_CLASS';
  }
};

test.each(values.filter(({ name }) => !/cell|cursor/i.test(name)))(
  '$name, with itself and with the full entry',
  ({ make }) => {
    for (const way of WAYS) assertSame(way(make()), make());
  },
);

test('any graph without instances', () => {
  const property = fc.property(graphs, (graph) => {
    fc.pre(!isRefused(graph));
    for (const way of WAYS) assertSame(way(graph), graph);
  });
  fc.assert(property, { seed: 4 });
});

test('the standard classes', () => {
  const error = new full.CablegramError('LIMIT', 'Too much', { path: '.a' });
  error.self = error;
  const value = [
    error,
    new DOMException('Stop', 'AbortError'),
    new Headers({ a: 'b' }),
    { [Symbol.for('kind')]: 'any' },
  ];
  for (const way of WAYS) {
    const [ours, dom, headers, symbolic] = way(value);
    expect([ours instanceof full.CablegramError, ours.self === ours]).toEqual([true, true]);
    expect([ours.message, ours.stack, ours.code, ours.path]).toEqual([error.message, error.stack, 'LIMIT', '.a']);
    expect([dom instanceof DOMException, dom.name, dom.message, dom.code]).toEqual([true, 'AbortError', 'Stop', 20]);
    expect([[...headers], symbolic]).toEqual([[['a', 'b']], value[3]]);
  }
});

test('an error travels without the members that cannot, or that hold headers', () => {
  const members = {
    status: 401,
    socket: new EventEmitter(),
    request: { headers: new Headers({ authorization: 'x' }) },
  };
  const copy = lite.decode(lite.encode(Object.assign(new RangeError('No'), members)));
  expect([copy instanceof RangeError, copy.message, { ...copy }]).toEqual([true, 'No', { status: 401 }]);
});

test('an instance is refused in both directions, with an error that names the full entry', () => {
  const codec = new full.Codec({ types: [full.defineClass(Thing, { name: 'Thing' })] });
  const refusal = { code: 'UNKNOWN_CLASS', message: expect.stringMatching(/Thing.*full entry, 'cablegram'/) };
  expect(failure(() => lite.encode({ list: [new Thing()] }))).toMatchObject({ ...refusal, path: '.list[0]' });
  expect(failure(() => lite.clone([new Thing()]))).toMatchObject(refusal);
  expect(failure(() => lite.decode(codec.encode([new Thing()])))).toMatchObject(refusal);
  expect(failure(() => lite.decode(full.encode(1), { as: full.t.int() })).code).toBe('BAD_OPTION');
});
