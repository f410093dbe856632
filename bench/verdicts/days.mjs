// Synthesises the sums of a long span, by drawing simulated cycles again and again (a bootstrap).
//
// What the simulated cycles held by chance recurs in every draw, and a long span then takes it for real. So findings, true
// and false, come more easily than on the air. The bound that shows a repair would too, and is not scored this way.
import { mean, seededRandom } from '../../dist/dsp/statistics.js';
import { addTallies } from '../../dist/measurement/tally.js';
import { addCycle, canFollow, noSums, SPANS_S, soundPart } from '../../dist/pipeline/spans.js';

/** So many of a tally together, by doubling. */
function times(tally, count) {
  if (count === 1) return tally;
  const half = times(tally, count >> 1);
  return count % 2 ? addTallies(addTallies(half, half), tally) : addTallies(half, half);
}

/** The sum of `count` cycles, each drawn from the pool. */
export function drawn(pool, count, random) {
  const counts = pool.map(() => 0);
  for (let draw = 0; draw < count; draw++) counts[Math.floor(random() * pool.length)]++;
  const sum = pool
    .flatMap((tally, at) => (counts[at] > 0 ? times(soundPart(tally), counts[at]) : []))
    .reduce(addTallies);
  // A second copy of a snapshot would pass for more knowledge of the cell.
  return { ...sum, cells: pool.reduce(addTallies).cells };
}

/** The cycles since the sums last had to start again. */
function lastRun(tallies, basis) {
  let [sums, run] = [noSums(basis), []];
  for (const tally of tallies) {
    if (!canFollow(sums, tally, basis)) [sums, run] = [noSums(basis), []];
    addCycle(sums, tally);
    run.push(tally);
  }
  return run;
}

/** The sums that a probe holds when its day is almost full, and the cycles that it then goes on with. */
export function nearlyADay(tallies, basis, seed) {
  const [pool, random] = [lastRun(tallies, basis), seededRandom(seed)];
  const cycleS = mean(pool.map(({ spanS }) => spanS));
  const filling = SPANS_S.map((fullS, span) => {
    const seconds = fullS - SPANS_S[span - 1];
    return span > 0
      ? { tally: drawn(pool, Math.round(seconds / cycleS), random), fromS: SPANS_S.at(-1) - fullS }
      : undefined;
  });
  return { sums: { ...noSums(basis), summedS: SPANS_S.at(-1) - SPANS_S[0], filling }, pool };
}
