import fc from 'fast-check';
import { afterAll } from 'vitest';
import { cleanUp } from './processes.mjs';

fc.configureGlobal({ seed: 2016687 });
afterAll(cleanUp);
