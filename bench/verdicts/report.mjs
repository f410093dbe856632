import { formatRange } from '../../dist/units.js';
import { againstPass, againstProof } from './obstacles.mjs';
import { byStation, falseRates, saidFalsely, shares, upperBound } from './score.mjs';
import { GUARD_DB } from './truth.mjs';

const FALSE_NAMES = { violation: 'False violations', pass: 'False passes', suspect: 'False suspects' };
const SHARE_NAMES = {
  proven: 'Stations with a violation',
  suspected: 'Stations with only a suspect',
  free: 'Free windows that pass',
  underNeighbour: 'Windows under a neighbour that pass',
  passing: 'All windows that pass',
};

const percent = (share) => (Number.isNaN(share) ? '-' : `${(100 * share).toFixed(1)} %`);
const db = (value) => value?.toFixed(1) ?? '-';
const distinct = (rows, key) => [...new Set(rows.map((row) => row[key]))].sort();

function line(name, { counted, cases }, ...more) {
  const figures = [`${counted} of ${cases}`.padStart(13), percent(counted / cases).padStart(8), ...more];
  console.log(`    ${name.padEnd(38)}${figures.join('  ')}`.trimEnd());
}

function describe(row, { verdict, reason, eirpDbm, leastDbm, mostDbm, trueDbm }) {
  const receiver = [row.receiver, ...row.worse.map((flaw) => `bad ${flaw}`)].join(', ');
  return (
    `    seed ${row.seed} (${receiver}; ${row.station}) ${formatRange(row)}${row.isFree ? '' : ' occupied'},` +
    ` limit ${row.limitDbm}, true ${db(trueDbm)}: ${verdict} ${reason ?? ''} at ${db(eirpDbm)}, bound ${db(leastDbm ?? mostDbm)}`
  );
}

/** Returns whether every target is met. */
function printScore(title, rows, mode) {
  const stations = byStation(rows);
  console.log(
    `\n  ${title}: ${distinct(rows, 'seed').length} sites, ${stations.length} stations, ${rows.length} windows`,
  );
  const aim = (words, share, met) => `target ${words} ${100 * share} %: ${met ? 'met' : 'MISSED'}`;
  const bounded = (bound) => `at most ${percent(bound)}`.padEnd(16);
  const rates = falseRates(rows);
  for (const rate of rates)
    line(FALSE_NAMES[rate.verdict], rate, bounded(rate.bound), aim('at most', rate.most, rate.met));
  const accused = { counted: byStation(rates[0].wrong).length, cases: stations.length };
  line('Stations with a false violation', accused, bounded(upperBound(accused.counted, accused.cases)));
  const all = Object.entries(shares(rows, mode));
  for (const [name, one] of all)
    line(SHARE_NAMES[name], one, ''.padEnd(16), one.least === undefined ? '' : aim('at least', one.least, one.met));
  return [...rates, ...all.map(([, one]) => one)].every(({ met }) => met);
}

function printCauses(rows, mode) {
  console.log('\n  Stations with a violation, by fault');
  for (const fault of distinct(rows, 'fault'))
    line(
      fault,
      shares(
        rows.filter((row) => row.fault === fault),
        mode,
      ).proven,
    );
  const ofPass = (row) => againstPass(row.cycles.at(-1));
  for (const [name, obstacle] of Object.entries({ proven: againstProof, free: ofPass, underNeighbour: ofPass })) {
    const { missed, cases } = shares(rows, mode)[name];
    const reasons = missed.map(obstacle);
    console.log(`\n  ${SHARE_NAMES[name]}: what stands in the way of the others`);
    for (const reason of [...new Set(reasons)].sort())
      line(reason, { counted: reasons.filter((one) => one === reason).length, cases });
  }
}

function printCases(rows, mode, showMisses) {
  for (const { verdict, wrong } of falseRates(rows)) {
    if (wrong.length === 0 || (verdict === 'suspect' && !showMisses)) continue;
    console.log(`\n  ${FALSE_NAMES[verdict]}`);
    for (const row of wrong) console.log(describe(row, row.cycles.find(saidFalsely(verdict))));
  }
  if (!showMisses) return;
  console.log('\n  Stations without a violation, at their worst');
  for (const station of shares(rows, mode).proven.missed) {
    const all = station.flatMap((row) => row.cycles.map((cycle) => [row, cycle]));
    const overDb = ([row, cycle]) => cycle.trueDbm - row.limitDbm;
    console.log(describe(...all.sort((a, b) => overDb(b) - overDb(a))[0]));
  }
}

/** Prints the tables, and returns whether every target is met. */
export function report(rows, mode, showMisses) {
  console.log(
    `  "At most" is with 95 % confidence. Shares are of what a perfect meter gives with a guard of ${GUARD_DB} dB.`,
  );
  // A file cannot show that its receiver is worse than assumed. A live probe can step its gain and its tuning.
  const isApart = (row) => mode === 'file' && row.worse.length > 0;
  const counted = rows.filter((row) => !isApart(row));
  const isMet = printScore(mode === 'file' ? 'Receivers that are as good as assumed' : 'All', counted, mode);
  if (mode === 'file') printScore('Receivers that are worse than assumed', rows.filter(isApart), mode);
  const recorded = counted.filter((row) => row.isRecorded);
  if (mode === 'file') printScore('Of the first group, the windows that the recording holds', recorded, mode);
  for (const receiver of distinct(counted, 'receiver'))
    printScore(
      mode === 'file' ? `Of the first group, ${receiver}` : receiver,
      counted.filter((row) => row.receiver === receiver),
      mode,
    );
  printCauses(counted, mode);
  printCases(rows, mode, showMisses);
  return isMet;
}

/** The same for the incidents. */
export function reportCases(sites) {
  const tooMany = sites.filter(({ opened, faults }) => opened > faults);
  const [repairs, lasting] = ['repairs', 'lasting'].map((key) =>
    sites.flatMap((site) => site[key].map((one) => ({ ...one, seed: site.seed }))),
  );
  const hasEnded = ({ isOver }) => isOver;
  const total = (key) => sites.reduce((sum, site) => sum + site[key], 0);
  console.log(`\n  Incidents: ${total('opened')} for ${total('faults')} faults`);
  const judged = (name, counted, cases, words, isMet) => {
    if (cases.length > 0)
      line(
        name,
        { counted: counted.length, cases: cases.length },
        `target ${words}: ${isMet(counted.length / cases.length) ? 'met' : 'MISSED'}`,
      );
    return cases.length === 0 || isMet(counted.length / cases.length);
  };
  const met = [
    judged('Sites with too many', tooMany, sites, 'at most 10 %', (share) => share <= 0.1),
    judged(
      'Repairs that end their incident',
      repairs.filter(hasEnded),
      repairs,
      'at least 80 %',
      (share) => share >= 0.8,
    ),
    judged('Lasting faults that are called over', lasting.filter(hasEnded), lasting, 'none', (share) => share === 0),
  ];
  for (const { seed, opened, faults } of tooMany)
    console.log(`    seed ${seed}: ${opened} incidents for ${faults} faults`);
  for (const { seed, fault, isSteady, end, afterS } of repairs)
    console.log(
      `    seed ${seed}: ${fault}${isSteady ? '' : ' at times'}, repaired: ${end} after ${afterS.toFixed(1)} s`,
    );
  for (const { seed, fault, isSteady, end } of lasting.filter(hasEnded))
    console.log(`    seed ${seed}: ${fault}${isSteady ? '' : ' at times'}, lasting: ${end}`);
  return met.every(Boolean);
}
