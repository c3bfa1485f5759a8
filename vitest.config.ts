import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    setupFiles: ['test/support/setup.ts'],
    // Many tests wait on a timed run, so even two cores have room for several files at once.
    maxWorkers: Math.min(8, availableParallelism() + 1),
    testTimeout: 60_000,
    hookTimeout: 120_000,
    // Threads need plain JavaScript, so the built files run as they are.
    server: { deps: { external: [/\/dist\//] } },
  },
});
