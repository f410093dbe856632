import { formatRange } from '../../dist/units.js';
import { fruitlessSuspects, overDb, score, TRUTHS, VERDICTS, verdictOf } from './score.mjs';

/** What a pass takes from the site and the receiver. Each is counted among the windows that have those before it. */
const PASS_NEEDS = [
  [
    "Only those where all antennas and the input's noise together are 3 dB under the limit",
    (row) => verdictOf(row) !== 'not covered' && row.floorDbm <= row.limitDbm - 3,
  ],
  ['Of those, on more than 8 bits', (row) => row.bits > 8],
  ['Of those, with no fully loaded carrier in the window', (row) => !row.isNeverSilent],
];

export function describe({ seed, receiver, what, window, ownDbm, occupied }) {
  const db = (value) => value?.toFixed(1);
  return (
    `    seed ${seed} (${receiver}; ${what}) ${formatRange(window)}${occupied ? ' occupied' : ''}, limit ${window.limitDbm}:` +
    ` ${window.verdict} ${window.reason ?? ''} at ${db(window.eirpDbm)}, bound ${db(window.leastDbm ?? window.mostDbm)}, U ${window.uncertaintyDb}; true ${db(ownDbm)}`
  );
}

function printTable(title, rows) {
  console.log(`\n  ${title.padEnd(22)}${VERDICTS.map((verdict) => verdict.padStart(14)).join('')}`);
  for (const [name, from, to] of TRUTHS) {
    const some = rows.filter(
      (row) => (overDb(row) > from && overDb(row) <= to) || (overDb(row) === from && from === -Infinity),
    );
    const counts = VERDICTS.map((verdict) => some.filter((row) => verdictOf(row) === verdict).length);
    console.log(`  ${name.padEnd(22)}${counts.map((count) => String(count).padStart(14)).join('')}`);
  }
}

function printMeasures(rows, mode, from = 0) {
  const results = score(rows, mode).slice(from);
  for (const { name, cases, counted, share, most, least, met } of results) {
    const aim = `${most === undefined ? 'at least' : 'at most'} ${100 * (most ?? least)} %: ${met ? 'met' : 'MISSED'}`;
    console.log(
      `  ${name.padEnd(52)}${`${counted} of ${cases}`.padStart(14)}${(100 * share).toFixed(1).padStart(7)} %  ${aim}`,
    );
  }
  return results;
}

/** Prints the tables, and returns whether every target is met. */
export function report(rows, mode, showMisses) {
  printTable(
    'Free windows',
    rows.filter((row) => !row.occupied),
  );
  printTable(
    'Under a neighbour',
    rows.filter((row) => row.occupied),
  );
  console.log();
  const results = printMeasures(rows, mode);
  console.log(
    `\n  Of the false suspects, ${fruitlessSuspects(rows).length} are at sites with nothing over a limit anywhere.`,
  );
  for (const { name, wrong } of results.slice(0, showMisses ? 4 : 2)) {
    if (wrong.length > 0) console.log(`\n  ${name}:`);
    for (const row of wrong) console.log(describe(row));
  }
  for (const receiver of new Set(rows.map((row) => row.receiver))) {
    console.log(`\n  ${receiver}`);
    printMeasures(
      rows.filter((row) => row.receiver === receiver),
      mode,
    );
  }
  console.log('\n  Only the windows that were measured');
  printMeasures(
    rows.filter((row) => verdictOf(row) !== 'not covered'),
    mode,
  );
  let left = rows;
  for (const [name, holds] of PASS_NEEDS) {
    left = left.filter(holds);
    console.log(`\n  ${name}`);
    printMeasures(left, mode, 5);
  }
  console.log('\n  Stations 5 dB over that are found, by fault');
  for (const fault of new Set(rows.map((row) => row.fault))) {
    const { counted, cases } = score(
      rows.filter((row) => row.fault === fault),
      mode,
    )[3];
    if (cases > 0) console.log(`  ${fault.padEnd(14)}${counted} of ${cases}`);
  }
  return results.every((result) => result.met);
}
