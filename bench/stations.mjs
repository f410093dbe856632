// npm run bench:stations. A national register of 100,000 rows, in the 43 columns of Ofcom's, and a plain list as long.
import { spawnSync } from 'node:child_process';
import { MAIN, scratch, write } from '../test/support/processes.mjs';
import { random } from '../test/support/signals.mjs';
import { median, runParts, target } from './measure.mjs';

const ROWS = 100_000;
const RUNS = 3;
const MOST_SECONDS = 1.5;
const MOST_MB = 200;

/** Unlike the other benchmarks' commands, one here may be meant to fail. */
function validate(path, expectedStatus) {
  const peak = 'data:text/javascript,process.on("exit",()=>console.error("peak",process.resourceUsage().maxRSS))';
  const startMs = performance.now();
  const run = spawnSync(process.execPath, ['--import', peak, MAIN, 'validate', path], { encoding: 'utf8' });
  if (run.status !== expectedStatus) throw new Error(run.stderr);
  const seconds = (performance.now() - startMs) / 1000;
  return { seconds, out: run.stdout, peakMB: /^peak (\d+)/m.exec(run.stderr)[1] * 1.024e-3 };
}

function register(quoted) {
  const next = random(1);
  const spare = Array.from({ length: 34 }, (_, column) => `Spare ${column}`);
  const headings = [
    'Licence Number',
    'Frequency (Hz)',
    'Channel Width (Hz)',
    'Antenna ERP',
    'Antenna ERP Unit',
    'Antenna ERP Type',
    'Licencee Company',
    'Latitude(Deg)',
    'Longitude(Deg)',
    ...spare,
  ];
  const rows = Array.from({ length: ROWS }, (_, row) => [
    `${1e6 + row}/1`,
    [763e6, 773e6, 783e6, 1842.5e6][row % 4],
    10e6,
    (25 + 8 * next()).toFixed(1),
    'dBW',
    'EIRP',
    `Operator ${row % 1000} Limited`,
    (50 + 4 * next()).toFixed(6),
    (-3 + 4 * next()).toFixed(6),
    ...spare.map((_, column) => (column % 3 ? Math.round(1e4 * next()) : 'Some text')),
  ]);
  return [headings, ...rows].map((cells) => `${cells.map((cell) => (quoted ? `"${cell}"` : cell))}\n`).join('');
}

function measure(what, list, choices) {
  const folder = scratch();
  write(folder, 'list.csv', list);
  for (const choice of choices) {
    const config = `probe: { latitude: 52, longitude: -1 }\nsource: { type: simulator }\nstations: { file: list.csv, ${choice} }`;
    const path = write(folder, 'probe.yaml', config);
    const runs = Array.from({ length: RUNS }, () => validate(path, choice ? 0 : 2));
    const [seconds, peakMB] = [median(runs.map((run) => run.seconds)), Math.max(...runs.map((run) => run.peakMB))];
    const outcome = choice ? /[\d,]+ stations?/.exec(runs[0].out)[0] : 'refused with advice';
    target(
      `${what}, ${Math.round(list.length / 1e6)} MB, ${choice || 'no choice'}: ${outcome}`,
      `${seconds.toFixed(2)} s, ${Math.round(peakMB)} MB`,
      `${MOST_SECONDS} s and ${MOST_MB} MB`,
      seconds <= MOST_SECONDS && peakMB < MOST_MB,
    );
  }
}

const CHOICES = [
  '',
  'ids: [1000001/1]',
  'range: 758-788, within: 10 km',
  'where: { Licencee Company: Operator 5 Limited }',
];

await runParts({
  plain: () =>
    measure(
      '3 columns',
      `id,block,EIRP (dBm)\n${Array.from({ length: ROWS }, (_, row) => `s${row},${row % 50 ? '768-778' : '758-768'},60\n`).join('')}`,
      ['', 'ids: [s7]', 'range: 758-768'],
    ),
  register: () => measure('43 columns', register(false), CHOICES),
  quoted: () => measure('43 quoted columns', register(true), CHOICES),
});
