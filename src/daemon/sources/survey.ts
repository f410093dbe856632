// Goes through the downlinks with a receiver, for their cells.

import type { Cell } from '../../cells/cell.js';
import { CellFinder, type Survey } from '../../cells/search.js';
import type { Config } from '../../config/load.js';
import type { LiveSourceConfig } from '../../config/source-schema.js';
import type { SurveyedStation } from '../../config/template.js';
import { InputError } from '../../errors.js';
import { SLOT_HZ } from '../../mask/band.js';
import { downlinkRanges, type Plan } from '../../mask/plan.js';
import { withRemedy } from '../../receivers/remedies.js';
import { GainControl } from '../../sweep/gain-control.js';
import { Hop, SHORTEST_DWELL_S } from '../../sweep/hop.js';
import { tuningsForSurvey } from '../../sweep/snapshot-tunings.js';
import { SnapshotTaker } from '../../sweep/snapshots.js';
import { contains, fromDb, type Range, sameRange } from '../../units.js';
import { gainSetting, openConfiguredTuner } from './live-setup.js';

/** Powers are in dBFS at the sweep's reference gain, by the nominal size of each gain step. */
export async function surveyReceiver(
  source: LiveSourceConfig,
  { plan, stations }: Config,
  onProgress: (done: number, all: number) => void,
): Promise<Survey & { clipped: boolean }> {
  const tuner = await openConfiguredTuner(source).catch((error) => {
    if (error instanceof InputError) throw error;
    throw new Error(withRemedy(error));
  });
  try {
    const gain = new GainControl(tuner, gainSetting(source));
    let gainIndex = gain.table.reference;
    const taker = new SnapshotTaker(gain, tuner.info, {
      gainIndexAt: () => gainIndex,
      linearityPair: async () => undefined,
      noiseAt: async () => () => 0,
      scaleOf: (one) => fromDb(-gain.table.overReference(one).db),
    });
    const ranges = (stations.length > 0 ? stations.map(({ mask }) => mask.plan) : [plan]).flatMap(downlinkRanges);
    const tunings =
      source.center === undefined
        ? [...new Set(ranges.flatMap((range) => tuningsForSurvey(range, taker.usableHz)))].filter((hz) =>
            contains(tuner.info.tuning, { lowHz: hz, highHz: hz }),
          )
        : [source.center];
    const finder = new CellFinder(source.engine);
    let clipped = false;
    for (const [index, centerHz] of tunings.entries()) {
      onProgress(index + 1, tunings.length);
      for await (const visit of gain.visit(new Hop(centerHz), SHORTEST_DWELL_S)) gainIndex = visit.gainIndex;
      for (const snapshot of await taker.one(centerHz)) {
        finder.add(snapshot, snapshot.scale);
        clipped ||= snapshot.isClipped;
      }
    }
    return { ...finder.survey(), clipped };
  } finally {
    await tuner.close();
  }
}

/**
 * The block that a cell lies in: by the country's plan, or else by the carrier's width. Where that is not known, the
 * block is taken to be 10 MHz, as most are, or 5 MHz for an LTE carrier in the middle of a slot.
 */
function blockOf({ technology, centerHz, resourceBlocks }: Cell, plan: Plan): Range | undefined {
  const point = { lowHz: centerHz, highHz: centerHz };
  const range = downlinkRanges(plan).find((one) => contains(one, point));
  const held = plan.operators.find((block) => contains(block, point));
  if (!range || held) return range && held && { lowHz: held.lowHz, highHz: held.highHz };
  const slots = (centerHz - range.lowHz) / SLOT_HZ;
  const isInMiddle = Math.round(2 * slots) % 2 === 1;
  const count = technology === 'nr' ? 2 : resourceBlocks ? Math.ceil(resourceBlocks / 25) : isInMiddle ? 1 : 2;
  const first = technology === 'nr' ? 2 * Math.floor(slots / 2) : Math.round(slots - count / 2);
  const block = { lowHz: range.lowHz + first * SLOT_HZ, highHz: range.lowHz + (first + count) * SLOT_HZ };
  return contains(range, block) ? block : undefined;
}

/** One station for each block in which a cell was heard: its strongest, and LTE before NR, whose width is not known. */
export function stationsOf(cells: readonly Cell[], plan: Plan): SurveyedStation[] {
  const stations: SurveyedStation[] = [];
  for (const cell of cells.toSorted((a, b) => +(a.technology === 'nr') - +(b.technology === 'nr'))) {
    const block = blockOf(cell, plan);
    const isTaken = stations.some(
      (one) =>
        contains(one.block, { lowHz: cell.centerHz, highHz: cell.centerHz }) || (block && sameRange(one.block, block)),
    );
    if (block && !isTaken) stations.push({ block, cell });
  }
  return stations.sort((a, b) => a.block.lowHz - b.block.lowHz);
}
