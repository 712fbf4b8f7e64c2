import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { QUIET } from './install.ts';

export default defineConfig({
  test: {
    root: fileURLToPath(new URL('../..', import.meta.url)),
    include: ['test/hosts/*.test.ts'],
    env: QUIET,
    testTimeout: 180_000,
    hookTimeout: 300_000,
    maxWorkers: 2,
  },
});
