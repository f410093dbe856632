// Has a live receiver take raw samples of each block and of the windows about it.
import { sumOver } from '../dsp/spectrum.js';
import { DOWNLINK_800 } from '../mask/decision.js';
import { band, downlinkRanges } from '../mask/plan.js';
import type { BlockHistory } from '../measurement/block-history.js';
import { complete, meanOver, type Observation, type ScaledSnapshot } from '../measurement/observation.js';
import type { SiteHistory } from '../measurement/site-history.js';
import {
  FAR_APART_HZ,
  tuningsForCells,
  tuningsForPieces,
  tuningsForWindows,
  tuningsWithCarrier,
} from '../sweep/snapshot-tunings.js';
import type { SnapshotTaker } from '../sweep/snapshots.js';
import type { Sweeper } from '../sweep/sweeper.js';
import { contains, fromDb, MHZ, overlaps, type Range, sameRange } from '../units.js';
import type { Station } from '../verdict/types.js';
import { inTurns } from './in-turns.js';

/** Chosen: a window with this much over the noise may hold a carrier, and is worth gating. */
const BUSY = fromDb(3);

/** Chosen: a dongle's own centre has a spike, which this keeps off a cell's middle subcarriers. */
const BESIDE_CELL_HZ = 0.05 * MHZ;

export async function readForEachBlock(site: SiteHistory, snapshots: readonly ScaledSnapshot[]): Promise<void> {
  for (const snapshot of snapshots) await inTurns(site.blocks, (history) => history.add(snapshot));
}

/** A receiver that cannot hold a carrier and a window at once looks at the cell, and gates the windows on their own. */
async function examineNarrowly(history: BlockHistory, taker: SnapshotTaker, occupied: readonly Range[]): Promise<void> {
  const searched = tuningsForCells(history.block, taker.usableHz).slice(0, history.isSearchDue() ? undefined : 1);
  const knownHz = history.knownCenterHz();
  for (const centerHz of knownHz === undefined ? searched : [knownHz, ...searched]) {
    for (const snapshot of await taker.one(centerHz + BESIDE_CELL_HZ)) history.add(snapshot);
    if (history.cells().length > 0) break;
  }
  for (const centerHz of occupied.flatMap((window) => tuningsForPieces(window, taker.usableHz)))
    for (const snapshot of await taker.one(centerHz)) history.add(snapshot, false);
}

async function examine(
  site: SiteHistory,
  taker: SnapshotTaker,
  swept: Observation,
  stations: readonly Station[],
): Promise<void> {
  const seen = complete(swept);
  const isBusy = (window: Range): boolean =>
    meanOver(seen, seen.power, window) > BUSY * meanOver(seen, seen.noise, window);
  const [windowsWanted, unseen]: Range[][] = [[], []];
  for (const history of site.blocks) {
    const { block } = history;
    if (Number.isNaN(meanOver(seen, seen.power, block))) continue;
    const { plan, windows } = (stations.find(({ mask }) => sameRange(mask.block, block)) ?? stations[0]).mask;
    const within = (ranges: Range[]): Range[] =>
      windows.filter(
        (window) =>
          !overlaps(window, block) &&
          ranges.some((range) => contains(range, window)) &&
          sumOver(seen, seen.power, window).coverage === 1,
      );
    const inBand = within(downlinkRanges(plan));
    const tunings = tuningsWithCarrier(block, taker.usableHz);
    if (tunings.length > 0) {
      for (const centerHz of tunings) await inTurns(await taker.pair(centerHz), (snapshot) => history.add(snapshot));
      const wanted = [...inBand, ...within([band(DOWNLINK_800)]).filter(isBusy)];
      windowsWanted.push(...wanted);
      unseen.push(...wanted.filter((window) => !history.latest().some((reading) => contains(reading.band, window))));
      continue;
    }
    const busy = inBand.filter(isBusy);
    const beside = busy.filter((window) => window.highHz === block.lowHz || window.lowHz === block.highHz);
    const beyond = busy.filter((window) => !beside.includes(window));
    await examineNarrowly(history, taker, beside.concat(beyond[history.cycle % beyond.length] ?? []));
  }
  for (const centerHz of tuningsForWindows(windowsWanted, unseen, taker.usableHz))
    await inTurns(await taker.pair(centerHz, FAR_APART_HZ), (snapshot) => site.addBeyond(snapshot));
}

/** A receiver that stays on one tuning leaves it only if `needsProof` says that there is a finding to confirm. */
export async function takeSnapshots(
  site: SiteHistory,
  sweeper: Sweeper,
  swept: Observation,
  stations: readonly Station[],
  needsProof: () => Promise<boolean>,
): Promise<void> {
  const taker = sweeper.snapshots;
  sweeper.activity = 'examining the cells';
  const inPassing = taker.takeInPassing();
  if (inPassing.length === 0) return examine(site, taker, swept, stations);
  await readForEachBlock(site, inPassing);
  if (!(await needsProof())) return;
  await readForEachBlock(site, await taker.pair(inPassing[0].centerHz));
  sweeper.stare?.learnSpurs(site.blocks[0]?.latest() ?? []);
}
