import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const TIMED = 'test/**/*.timed.test.ts';

export default defineConfig({
  test: {
    setupFiles: ['test/support/setup.ts'],
    // Many tests wait on a timed run, so even two cores have room for several files at once.
    maxWorkers: Math.min(8, availableParallelism() + 1),
    testTimeout: 60_000,
    hookTimeout: 120_000,
    projects: [
      { extends: true, test: { name: 'all', include: ['test/**/*.test.ts'], exclude: [TIMED] } },
      // These check the times that a run reports against arithmetic, so each waits until the machine is quiet.
      { extends: true, test: { name: 'timed', include: [TIMED], maxWorkers: 1, sequence: { groupOrder: 1 } } },
    ],
    // Threads need plain JavaScript, so the built files run as they are.
    server: { deps: { external: [/\/dist\//] } },
  },
});
