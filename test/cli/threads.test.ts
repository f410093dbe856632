import { truncateSync } from 'node:fs';
import { expect, it } from 'vitest';
import { bemwatch, scratch, write } from '../support/processes.mjs';

it('refuses a long file in good order while the threads that were started for it still load', async () => {
  const path = write(scratch(), 'long.bin', Buffer.from([200, 1, 0, 255]));
  truncateSync(path, 2 ** 29);
  for (let run = 0; run < 6; run++) {
    const { status, err } = await bemwatch(['spectrum', path, '--threads', '4']);
    expect([status, err.trimEnd().split('\n').length]).toEqual([2, 1]);
  }
});
