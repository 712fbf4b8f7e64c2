import { expect, test } from 'vitest';
import { releaseSlab, SLAB_BYTES, Slicer, takeSlab } from '../../src/channel/slabs.ts';
import { range } from '../support/channels.ts';

test('a slab for each of many clients is used again at the next broadcast', () => {
  const [first, second] = range(2).map(() => {
    const slabs = range(200).map(() => takeSlab(SLAB_BYTES));
    slabs.forEach(releaseSlab);
    return new Set(slabs);
  });
  expect([first.size, new Set([...first, ...second]).size]).toEqual([200, 200]);
});

test('claims lie side by side, in a slab of at least the size asked for', () => {
  const pool = new Slicer(0);
  const claims = [600, 400, 100].map((size) => pool.claim(size));
  expect(claims.map(({ slab, start }) => [slab === claims[0].slab, start])).toEqual([
    [true, 0],
    [true, 600],
    [false, 0],
  ]);
});

test('the slabs of a slicer begin small, and grow while they are filled', () => {
  const slicer = new Slicer();
  const slabs = new Set(Array.from({ length: 200 }, () => slicer.claim(1000).slab));
  expect([...slabs].map(({ bytes }) => bytes.length).slice(0, 5)).toEqual([1024, 4096, 16_384, SLAB_BYTES, SLAB_BYTES]);
});
