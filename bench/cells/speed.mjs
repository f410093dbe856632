import { join } from 'node:path';
import { cleanUp, scratch } from '../../test/support/processes.mjs';
import { recorded, sector } from '../../test/support/sites.mjs';
import { median, target, timedCommand, writeRepeated } from '../measure.mjs';

/** `cells` against `spectrum`, as whole commands, on 80 ms of two carriers and a second cell. */
export async function speed() {
  const cells = [
    sector({ antennas: 2, load: 0.6 }),
    sector({ antennas: 2, load: 0.3, pci: 40, powerDb: -55, seed: 2 }),
    sector({ technology: 'nr', centerHz: 780.5e6, resourceBlocks: 25, pci: 700, load: 0.3, seed: 3 }),
  ];
  const { bytes } = await recorded(cells, { rateHz: 19.2e6, centerHz: 775.5e6, seconds: 0.08, bits: 8 });
  const [short, long] = [bytes.length, 1e9].map((size) => writeRepeated(join(scratch(), 'site.cs8'), bytes, size));
  const run = (command, path) =>
    timedCommand([command, path, '--rate', '19.2M', '--center', '775.5M', '--engine', 'wasm', '--json']);
  const rounds = Array.from({ length: 7 }, () => ['cells', 'spectrum'].map((command) => run(command, short)));
  const found = JSON.parse(rounds[0][0].out).cells.map(({ pci }) => pci);
  if (found.length !== cells.length) throw new Error(`it found the cells ${found}`);
  const ratio = median(rounds.map(([a, b]) => a.seconds / b.seconds));
  target(
    'cells against spectrum',
    `${ratio.toFixed(1)} times, ${median(rounds.map(([a]) => a.seconds)).toFixed(2)} s`,
    10,
    ratio <= 10,
  );
  for (const [name, peakMB] of [
    ['80 ms', rounds[0][0].peakMB],
    ['1 GB', run('cells', long).peakMB],
  ])
    target(`memory for ${name}`, `${Math.round(peakMB)} MB`, 150, peakMB < 150);
  await cleanUp();
}
