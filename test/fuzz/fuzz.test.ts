import { expect, test } from 'vitest';
import { fuzz, loadTargets } from './fuzz.ts';

const RUNS = 600;

test.each(await loadTargets())('damaged input to $name gives a value or a coded error', async (target) => {
  const outcomes = await fuzz(target, 1, (_, runs) => runs < RUNS);
  expect(Object.values(outcomes).reduce((sum, count) => sum + count)).toBe(RUNS);
});

test('the fuzzer finds a crash', async () => {
  const crashing = {
    name: 'crashing',
    seeds: () => [Uint8Array.of(3, 1, 2, 3)],
    run: (input) => input[input[0]].toFixed(),
  };
  await expect(fuzz(crashing, 1, (_, runs) => runs < RUNS)).rejects.toThrow(TypeError);
});
