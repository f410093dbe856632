// What follows a sweep: snapshots of each block, the verdicts, and a second look at each finding.

import { sumOver } from '../dsp/spectrum.js';
import { downlinkRanges } from '../mask/plan.js';
import { aimsBeyond, aimsForCells, aimsForPieces, aimsWithCarrier } from '../sweep/snapshot-tunings.js';
import type { SnapshotTaker } from '../sweep/snapshots.js';
import type { Sweeper } from '../sweep/sweeper.js';
import { contains, fromDb, MHZ, overlaps, type Range, sameRange } from '../units.js';
import type { BlockWatch } from '../measurement/block-history.js';
import type { Judgement } from '../verdict/judge.js';
import { complete, meanOver, type Observation, onTrueFrequency } from '../measurement/observation.js';
import { isFinding, type JudgeOptions, type Station } from '../verdict/types.js';
import { assess } from './confirm-findings.js';
import type { SiteWatch } from '../measurement/site-history.js';

/** A narrow receiver takes samples of windows with this much over the noise: those beside the block, and one more in turn. */
const BUSY = fromDb(3);

/** A dongle's own centre has a spike, which this keeps off a cell's middle subcarriers. */
const BESIDE_CELL_HZ = 0.05 * MHZ;

/** A receiver that cannot hold a carrier and a window at once looks at the cell, and gates the windows on their own. */
async function examineNarrowly(watch: BlockWatch, taker: SnapshotTaker, occupied: readonly Range[]): Promise<void> {
  const searched = aimsForCells(watch.block, taker.usableHz).slice(0, watch.isSearchDue() ? undefined : 1);
  const knownHz = watch.knownCenterHz();
  for (const centerHz of knownHz === undefined ? searched : [knownHz, ...searched]) {
    for (const snapshot of await taker.one(centerHz + BESIDE_CELL_HZ)) watch.add(snapshot);
    if (watch.cells().length > 0) break;
  }
  for (const centerHz of occupied.flatMap((window) => aimsForPieces(window, taker.usableHz)))
    for (const snapshot of await taker.one(centerHz)) watch.add(snapshot, false);
}

async function examine(
  site: SiteWatch,
  taker: SnapshotTaker,
  swept: Observation,
  stations: readonly Station[],
): Promise<void> {
  const seen = complete(swept);
  for (const watch of site.watches) {
    const { block } = watch;
    if (Number.isNaN(meanOver(seen, seen.power, block))) continue;
    const { plan, windows } = (stations.find(({ mask }) => sameRange(mask.block, block)) ?? stations[0]).mask;
    const downlinks = windows.filter(
      (window) =>
        downlinkRanges(plan).some((range) => contains(range, window)) &&
        sumOver(seen, seen.power, window).coverage === 1,
    );
    const aims = aimsWithCarrier(block, taker.usableHz);
    if (aims.length > 0) {
      for (const centerHz of aims) for (const snapshot of await taker.pair(centerHz)) watch.add(snapshot);
      for (const centerHz of aimsBeyond(block, downlinks, taker.usableHz))
        for (const snapshot of await taker.pair(centerHz)) watch.add(snapshot, false);
      continue;
    }
    const busy = downlinks.filter(
      (window) =>
        !overlaps(window, block) && meanOver(seen, seen.power, window) > BUSY * meanOver(seen, seen.noise, window),
    );
    const beside = busy.filter((window) => window.highHz === block.lowHz || window.lowHz === block.highHz);
    const beyond = busy.filter((window) => !beside.includes(window));
    await examineNarrowly(watch, taker, beside.concat(beyond[watch.cycle % beyond.length] ?? []));
  }
}

export async function judgeSweep(
  site: SiteWatch,
  swept: Observation,
  stations: readonly Station[],
  options: JudgeOptions,
  sweeper: Sweeper,
  confirm = true,
): Promise<{ observation: Observation; judgements: Judgement[] }> {
  const taker = sweeper.snapshots;
  site.nextCycle(stations);
  sweeper.activity = 'examining the cells';
  const inPassing = taker.takeInPassing();
  for (const snapshot of inPassing) site.add(snapshot);
  if (inPassing.length === 0) await examine(site, taker, swept, stations);
  // A receiver that stays on one tuning leaves it only for a finding.
  if (inPassing.length > 0 && confirm) {
    const first = await assess(swept, stations, options, undefined, site);
    if (first.some(({ windows }) => windows.some(isFinding)))
      for (const snapshot of await taker.pair(inPassing[0].centerHz)) site.add(snapshot);
  }
  const observation = onTrueFrequency(swept, site.clockErrorPpm());
  return { observation, judgements: await assess(observation, stations, options, confirm ? sweeper : undefined, site) };
}
