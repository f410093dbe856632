// From rows of truth and verdicts to rates and shares. A row is one window of one station, through all its cycles.

const ever = (test) => (row) => row.cycles.some(test);
const last = (row) => row.cycles.at(-1);
const said = (verdict) => (cycle) => cycle.verdict === verdict;

const isFalse = {
  violation: (cycle) => !cycle.hasBeenOver,
  // A pass speaks of the present, whatever came before.
  pass: (cycle) => cycle.isOver,
  suspect: (cycle) => !cycle.hasBeenOver && !cycle.hasOtherBeenOver,
};

export const saidFalsely = (verdict) => (cycle) => said(verdict)(cycle) && isFalse[verdict](cycle);

/** The highest rate that would give so few cases or fewer in one run of twenty (Clopper and Pearson, 1934). */
export function upperBound(counted, cases) {
  const chanceOfSoFew = (rate) => {
    let chance = 0;
    for (let count = 0, logWays = 0; count <= counted; logWays += Math.log((cases - count) / ++count))
      chance += Math.exp(logWays + count * Math.log(rate) + (cases - count) * Math.log(1 - rate));
    return chance;
  };
  let rate = 0.5;
  for (let step = 0.25; step > 1e-9; step /= 2) rate += chanceOfSoFew(rate) > 0.05 ? step : -step;
  return rate;
}

export function byStation(rows) {
  const stations = new Map();
  for (const row of rows) {
    const key = `${row.seed} ${row.station}`;
    stations.set(key, [...(stations.get(key) ?? []), row]);
  }
  return [...stations.values()];
}

const MOST_FALSE = { violation: 0, pass: 0.005, suspect: 0.05 };

/** A window counts once: as false if the verdict was false in any cycle. */
export function falseRates(rows) {
  return Object.entries(MOST_FALSE).map(([verdict, most]) => {
    const cases = rows.filter(ever(said(verdict)));
    const wrong = cases.filter(ever(saidFalsely(verdict)));
    const [counted, share] = [wrong.length, wrong.length / cases.length];
    // With no case at all the share is NaN, which meets no target.
    return {
      verdict,
      cases: cases.length,
      counted,
      share,
      bound: upperBound(counted, cases.length),
      most,
      wrong,
      met: share <= most,
    };
  });
}

/** A fault is found only in a window that really is over. */
const found = (verdict) => (station) => station.some(ever((cycle) => said(verdict)(cycle) && cycle.hasBeenOver));
const accusable = (rows) =>
  byStation(rows).filter((station) => station.some(ever((one) => one.perfect === 'violation')));
const passable = (test) => (rows) => rows.filter((row) => last(row).perfect === 'pass' && test(row));
const passes = (row) => last(row).verdict === 'pass';

/** Each is a share of what a perfect meter gives. The targets are for a recording, and for a minute and a day live. */
const SHARES = {
  proven: { of: accusable, counts: found('violation'), least: { file: 0.7, live: 0.6, day: 0.9 } },
  suspected: { of: accusable, counts: (station) => found('suspect')(station) && !found('violation')(station) },
  free: { of: passable((row) => row.isFree), counts: passes, least: { file: 0.65, day: 0.9 } },
  underNeighbour: { of: passable((row) => !row.isFree), counts: passes, least: { file: 0.4, day: 0.7 } },
  passing: { of: passable(() => true), counts: passes, least: { live: 0.5 } },
};

export function shares(rows, mode) {
  const measure = ({ of, counts, least: targets }) => {
    const [cases, least] = [of(rows), targets?.[mode === 'dongle' ? 'live' : mode]];
    const missed = cases.filter((one) => !counts(one));
    const counted = cases.length - missed.length;
    const share = counted / cases.length;
    return { cases: cases.length, counted, share, missed, least, met: least === undefined || share >= least };
  };
  return Object.fromEntries(Object.entries(SHARES).map(([name, one]) => [name, measure(one)]));
}
