export const VERDICTS = ['pass', 'inconclusive', 'not covered', 'suspect', 'violation'];

/** By how far the station's worst antenna is over the window's limit. */
export const TRUTHS = [
  ['5 dB or more under', -Infinity, -5],
  ['under by less', -5, 0],
  ['over by less', 0, 5],
  ['5 dB or more over', 5, Infinity],
];

export const overDb = (row) => row.ownDbm - row.window.limitDbm;
export const verdictOf = ({ window }) => (window.reason === 'not-covered' ? 'not covered' : window.verdict);
const having = (verdict) => (row) => row.window.verdict === verdict;
const complies = (row) => row.ownDbm <= row.limitDbm - 5;
const isFinding = (row) => having('violation')(row) || having('suspect')(row);

function bySite(rows) {
  const sites = new Map();
  for (const row of rows) sites.set(row.seed, [...(sites.get(row.seed) ?? []), row]);
  return [...sites.values()];
}

const isOver = (row) => overDb(row) > 0 || row.isOtherOver;

/** The suspects at sites where no one is over a limit in any window: a visit would find nothing. */
export const fruitlessSuspects = (rows) =>
  bySite(rows)
    .filter((site) => !site.some(isOver))
    .flatMap((site) => site.filter(having('suspect')));

/** One row for each station that is 5 dB over a limit: its worst window, and whether any of its windows is a finding. */
const faultyStations = (rows) =>
  bySite(rows)
    .filter((site) => site.some((row) => overDb(row) >= 5))
    .map((site) => ({ ...site.toSorted((a, b) => overDb(b) - overDb(a))[0], isFound: site.some(isFinding) }));

/**
 * Each measure is the share of `of` for which `counts` holds. Its targets are for a recording and for a live receiver:
 * at `most` so much, or at `least`.
 */
const MEASURES = [
  {
    name: 'False violations',
    of: (rows) => rows.filter(having('violation')),
    counts: (row) => overDb(row) <= 0,
    most: [0, 0],
  },
  {
    name: 'False passes',
    of: (rows) => rows.filter(having('pass')),
    counts: (row) => overDb(row) > 0,
    most: [0.005, 0.005],
  },
  {
    name: 'Suspects with nothing over a limit',
    of: (rows) => rows.filter(having('suspect')),
    counts: (row) => !isOver(row),
    most: [0.05, 0.05],
  },
  {
    name: 'Stations 5 dB over with a violation or a suspect',
    of: faultyStations,
    counts: (row) => row.isFound,
    least: [0.6, 0.8],
  },
  {
    name: '  the same, with three carriers',
    of: (rows) => faultyStations(rows).filter((row) => row.carriers === 3),
    counts: (row) => row.isFound,
    least: [0.5, 0.7],
  },
  {
    name: 'Free windows that comply by 5 dB, and pass',
    of: (rows) => rows.filter((row) => complies(row) && !row.occupied),
    counts: having('pass'),
    least: [0.5, 0.6],
  },
  {
    name: '  the same, under a neighbour',
    of: (rows) => rows.filter((row) => complies(row) && row.occupied),
    counts: having('pass'),
    least: [0.25, 0.4],
  },
];

export function score(rows, mode = 'file') {
  const column = mode === 'file' ? 0 : 1;
  return MEASURES.map(({ name, of, counts, most, least }) => {
    const cases = of(rows);
    const counted = cases.filter(counts);
    const share = counted.length / cases.length;
    // With no case at all the share is NaN, which meets no target.
    const met = most ? share <= most[column] : share >= least[column];
    const wrong = most ? counted : cases.filter((row) => !counts(row));
    return {
      name,
      cases: cases.length,
      counted: counted.length,
      wrong,
      share,
      most: most?.[column],
      least: least?.[column],
      met,
    };
  });
}
