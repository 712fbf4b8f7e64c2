import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { buildAndLoad } from '../schema/support.ts';

const types = readFileSync(new URL('fixtures/types.ts', import.meta.url), 'utf8');

test('the remote type is inferred, and wrong uses do not compile', () => {
  expect(buildAndLoad({ types }).types.check).toBeTypeOf('function');
});

test('a wrong expectation in the fixture would be noticed', () => {
  const wrong = types.replace('is<Promise<number>>()(api.add', 'is<Promise<unknown>>()(api.add');
  expect(() => buildAndLoad({ types: wrong })).toThrow('TS2554');
});
