import fc from 'fast-check';
import { afterAll, beforeEach } from 'vitest';
import { cleanUp, pendingEndings, scratch } from './processes.mjs';

// A service that is installed on this computer is none of the tests' business.
process.env.BEMWATCH_ROOT = '/nonexistent';

fc.configureGlobal({ seed: 2016687 });
// Daemons and commands must share their marker files, which would otherwise pile up in /dev/shm.
process.env.RUNTIME_DIRECTORY = scratch();
// A daemon left running would take the next test's CPU. What a suite shares stays until its end.
beforeEach(() => {
  const shared = pendingEndings();
  return () => cleanUp(shared);
});
afterAll(() => cleanUp());
