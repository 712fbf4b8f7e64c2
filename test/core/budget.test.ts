import { afterEach, expect, test, vi } from 'vitest';
import { Budget } from '../../src/core/budget.ts';
import { LOCAL_LIMITS, NETWORK_LIMITS } from '../../src/core/limits.ts';

afterEach(() => vi.useRealTimers());

test('a lower maxBytes leaves the time as it is, and a higher one raises it', () => {
  const spend = (limits, seconds) => () => new Budget(limits).spend(0, seconds * 1e9);
  expect(spend({ maxBytes: 1000 }, 2)).not.toThrow();
  expect(spend(NETWORK_LIMITS, 3)).toThrow('too long');
  expect(spend(LOCAL_LIMITS, 300)).not.toThrow();
});

test.each([
  ['is quicker than its estimates goes on', 'spend', 0.1, 0.01, 100],
  ['is held up by a busy machine goes on', 'spend', 0.01, 1, 100],
  ['is slow by both is stopped', 'spend', 0.25, 0.25, 9],
  ['is put off is never forgiven', 'reserve', 0.25, 0, 9],
])('work that %s', (_, method, estimate, real, steps) => {
  vi.useFakeTimers();
  const budget = new Budget(NETWORK_LIMITS);
  let done = 0;
  try {
    for (; done < 100; done++, vi.advanceTimersByTime(1000 * real)) budget[method](0, 1e9 * estimate);
  } catch (error) {
    expect(error.code).toBe('LIMIT');
  }
  expect(done).toBe(steps);
});
