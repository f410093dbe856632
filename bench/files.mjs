// npm run bench:files -- [iq] [sweeps]. Needs 10 GB in the temporary folder.
import { closeSync, openSync, rmSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from '../test/support/processes.mjs';
import { random } from '../test/support/signals.mjs';
import { runParts, target, timedCommand, writeRepeated } from './measure.mjs';

const next = random(1);

function compare(what, sizes, make) {
  for (const bytes of sizes) {
    const path = make(bytes);
    const { seconds, peakMB } = timedCommand(['spectrum', path, '--band', '770-775']);
    target(`${bytes / 1e9} GB of ${what} in ${seconds.toFixed(1)} s`, `${Math.round(peakMB)} MB`, 150, peakMB < 150);
    rmSync(path);
  }
}

function iq() {
  const block = Buffer.from(Int16Array.from({ length: 500_000 }, () => 8000 * (next() - 0.5)).buffer);
  compare('ci16', [1e9, 1e10], (bytes) => writeRepeated(join(scratch(), 'long_773M_20000k.cs16'), block, bytes));
}

function sweeps() {
  const levels = () => Array.from({ length: 257 }, () => (-40 + 3 * next()).toFixed(2)).join(', ');
  const hops = Array.from(
    { length: 25 },
    (_, hop) => `${740e6 + 2e6 * hop}, ${742e6 + 2e6 * hop}, 7812.50, 64, ${levels()}\n`,
  );
  compare('rtl_power rows', [1e8, 1e9], (bytes) => {
    const path = join(scratch(), 'long.csv');
    const file = openSync(path, 'w');
    for (let done = 0, timeMs = Date.UTC(2026, 0, 1); done < bytes; timeMs += 10_000) {
      const stamp = new Date(timeMs).toISOString().slice(0, 19).replace('T', ', ');
      done += writeSync(file, hops.map((hop) => `${stamp}, ${hop}`).join(''));
    }
    closeSync(file);
    return path;
  });
}

await runParts({ iq, sweeps });
