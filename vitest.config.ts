import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // Those have a command of their own: npm run test:hosts
    exclude: ['test/hosts/**', '**/node_modules/**'],
    // Generous, because many tests start real processes and CI machines are small. No test measures speed.
    testTimeout: 60_000,
    hookTimeout: 60_000,
    maxWorkers: 2,
    execArgv: ['--expose-gc'],
  },
});
