import * as v from 'valibot';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { Cell, Codec, decode, encode, t } from '../../src/index.ts';
import { memoryPair } from '../channel/memory-link.ts';
import { failure } from '../support/codecs.ts';
import { assertSame } from '../support/same.ts';
import { Circle, CircleType } from './shapes/circle.ts';
import { ShapeType } from './shapes/shape.ts';
import { everyFormat } from './support.ts';

const types = [ShapeType, CircleType];
const order = { placed: new Date(5), lines: [{ count: 1 }], extra: true };
const stripped = { placed: order.placed, lines: order.lines };
const bad = { ...order, lines: [{ count: 1 }, { count: 'two' }] };
const path = '.lines[1].count';

const EXPECTATIONS = [
  { kind: 'a definition', as: CircleType, good: new Circle(1), bad: { radius: 1 }, path: '' },
  { kind: "a base's definition", as: ShapeType, good: new Circle(1), bad: new Cell(1), path: '' },
  {
    kind: 'a t type',
    as: t.object({ placed: t.date(), lines: t.array(t.object({ count: t.int() })), rush: t.bool({ default: false }) }),
    good: order,
    result: { ...order, rush: false },
    bad,
    path,
  },
  {
    kind: 'zod',
    as: z.object({ placed: z.date(), lines: z.array(z.object({ count: z.number() })) }),
    good: order,
    result: stripped,
    bad,
    path,
  },
  {
    kind: 'valibot',
    as: v.object({ placed: v.date(), lines: v.array(v.object({ count: v.number() })) }),
    good: order,
    result: stripped,
    bad,
    path,
  },
];

describe.each(everyFormat)('$name', ({ codec, format, write }) => {
  test.each(EXPECTATIONS)('decode checks with $kind', ({ as, good, result = good, bad, path }) => {
    const again = (value) => codec(types).decode(write(value, types), { format, as });
    assertSame(again(good), result);
    expect(failure(() => again(bad))).toMatchObject({ code: 'TYPE_MISMATCH', path });
    expect(failure(() => again(null))).toMatchObject({ code: 'TYPE_MISMATCH', path: '' });
  });

  test.each(EXPECTATIONS)(
    'a channel checks with $kind, and goes on',
    async ({ as, good, result = good, bad, path }) => {
      const options = { codec: codec(types), format };
      const { near, far } = await memoryPair(options, { ...options, as });
      for (const message of [good, bad, good]) await near.send(message);
      assertSame(await far.receive(), result);
      await expect(far.receive()).rejects.toMatchObject({ code: 'TYPE_MISMATCH', path, sequence: expect.any(Number) });
      assertSame(await far.receive(), result);
      await far.send(bad);
      assertSame(await near.receive(), bad);
      await near.close();
    },
  );
});

test.each([
  ['an async zod schema', z.number().refine(async () => true)],
  [
    'an async valibot schema',
    v.pipeAsync(
      v.number(),
      v.checkAsync(async () => true),
    ),
  ],
  ['a class', Circle],
  ['a builder of t', t.int],
  ['null', null],
])('%s is BAD_OPTION', (_, as) => {
  expect(failure(() => decode(encode(1), { as })).code).toBe('BAD_OPTION');
});

test("a validator's issues are the cause, and so is what it throws", () => {
  expect(failure(() => decode(encode(1), { as: z.string() })).cause).toMatchObject([{ code: 'invalid_type' }]);
  const as = v.pipe(v.string(), v.transform(JSON.parse));
  expect(failure(() => decode(encode('{'), { as }))).toMatchObject({
    code: 'HOOK_FAILED',
    cause: expect.any(SyntaxError),
  });
});

test('`as` gives the codec no definition, and a kept instance does not satisfy it', () => {
  const data = new Codec({ types }).encode(new Circle(1));
  expect(failure(() => decode(data, { as: CircleType })).code).toBe('UNKNOWN_CLASS');
  for (const as of [CircleType, t.instance(() => Circle)]) {
    expect(failure(() => new Codec({ unknownClasses: 'keep' }).decode(data, { as })).code).toBe('TYPE_MISMATCH');
  }
});

test('a container that is shared many times over is checked once', () => {
  let [value, as] = [1, t.int()];
  for (let level = 0; level < 60; level++) [value, as] = [[value, value], t.array(as)];
  const [left, right] = decode(encode(value), { as });
  expect(left === right).toBe(true);
});
