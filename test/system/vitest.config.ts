import { defineConfig } from 'vitest/config';

// The tests of the Debian packages: npm run test:package
export default defineConfig({
  test: {
    include: ['test/system/*.system.ts'],
    globalSetup: 'test/system/packages.mjs',
    setupFiles: 'test/support/setup.ts',
    reporters: 'verbose',
    // Deadlines for what has hung. An emulated machine is some twenty times slower than its host.
    testTimeout: 1_800_000,
    hookTimeout: 1_800_000,
    maxWorkers: 1,
  },
});
