import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { influxd, suiteWith } from '../support/needs.js';
import { ROOT } from '../support/processes.mjs';
import { surfaceOf } from '../support/surface.mjs';

suiteWith(influxd, 'what commit 8859457 offered', () => {
  it('is all still there: exports, commands, flags, keys, routes, metrics and InfluxDB columns', async () => {
    const released = JSON.parse(readFileSync(new URL('released-8859457.json', import.meta.url), 'utf8'));
    const present = await surfaceOf(ROOT);
    const gone = Object.entries(released).flatMap(([kind, names]) =>
      names.filter((name) => !present[kind].includes(name)),
    );
    expect(gone).toEqual([]);
  });
});
