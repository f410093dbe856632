import { defineConfig } from 'vitest/config';
import all from '../vitest.config.js';

// npm run test:quick: the tests that need no system package, start no daemon and simulate no whole site.
export default defineConfig({
  test: {
    ...all.test,
    globalSetup: [],
    include: [
      'test/{mask,verdict,incidents,config}/*.test.ts',
      'test/dsp/iq-kernel.test.ts',
      'test/formats/{cases,containers,traces}.test.ts',
      'test/outputs/{health,succession}.test.ts',
      'test/project/source.test.ts',
    ],
    exclude: ['test/verdict/{cycles,evidence,plain-iq}.test.ts'],
  },
});
