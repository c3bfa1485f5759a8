import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    setupFiles: ['test/support/setup.ts'],
    testTimeout: 60_000,
    hookTimeout: 120_000,
    // Threads need plain JavaScript, so the built files run as they are.
    server: { deps: { external: [/\/dist\//] } },
  },
});
