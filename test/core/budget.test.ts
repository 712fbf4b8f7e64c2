import { expect, test } from 'vitest';
import { Budget } from '../../src/core/budget.ts';
import { LOCAL_LIMITS, NETWORK_LIMITS } from '../../src/core/limits.ts';

test('a lower maxBytes leaves the time as it is, and a higher one raises it', () => {
  const spend = (limits, seconds) => () => new Budget(limits).spend(0, seconds * 1e9);
  expect(spend({ maxBytes: 1000 }, 2)).not.toThrow();
  expect(spend(NETWORK_LIMITS, 3)).toThrow('too long');
  expect(spend(LOCAL_LIMITS, 300)).not.toThrow();
});
