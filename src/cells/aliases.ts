// Tells a cell that folds in from a sample rate away from one that is where it appears. Their samples are alike, so
// this goes by where a carrier can be.
import { SLOT_HZ, SLOTTED_BANDS } from '../mask/band.js';
import { contains, overlaps, type Range } from '../units.js';
import { type Detection, densityOf } from './detection.js';
import { SYNC_BLOCK } from './nr-sequences.js';
import { BASE_SPACING_HZ, PATTERN_S, SUBCARRIERS_PER_BLOCK, symbolsPerPattern } from './ofdm.js';
import { nearestRasterHz } from './raster.js';

/** A carrier of 5 MHz has 25 resource blocks (TS 36.104, table 5.6-1). */
const SLOT = { hz: SLOT_HZ, resourceBlocks: 25 };

/** An operator may move a carrier a few steps of the raster within its guard bands. */
const MOST_OFF_SLOT_HZ = 350_000;

/** The symbols' drift gives the clock to within this, even of a weak cell. */
const DRIFT_PPM = 8;

/** Two cells agree on the clock to within this: 0.05 ppm each (TS 36.104, 6.5.1), and the error of reading them. */
const CELLS_AGREE_PPM = { lte: 0.12, nr: 1 };

/** A tuning that has been corrected leaves a cell this near its raster, whatever the sample clock does. */
const CORRECTED_PPM = 2.5;

/** A receiver's filter takes at least this off an alias. */
export const ALIAS_LOSS = 10;

/**
 * NR shares an LTE carrier on the same subcarriers or halfway between them, and with its symbols in step. Their
 * frequencies and times are read to within this.
 */
const SHARED_GRID = { stepHz: BASE_SPACING_HZ / 2, errorHz: 750, errorS: 6e-6 };

/** What the cell is known to fill: for NR its sync block, and for LTE of unknown width its sync signals. */
function extentOf({ technology, centerHz, resourceBlocks, subcarrierSpacingHz }: Detection): Range {
  const subcarriers = technology === 'nr' ? SYNC_BLOCK.subcarriers : SUBCARRIERS_PER_BLOCK * (resourceBlocks ?? 6);
  const halfHz = (subcarriers * subcarrierSpacingHz) / 2;
  return { lowHz: centerHz - halfHz, highHz: centerHz + halfHz };
}

const offGrid = (value: number, step: number): number => Math.abs(value - step * Math.round(value / step));

const isOnFrequencyOf = (a: Detection, b: Detection): boolean =>
  a.technology === b.technology && Math.abs(a.centerHz - b.centerHz) < BASE_SPACING_HZ;

function shareCarrier(a: Detection, b: Detection): boolean {
  const symbolS = PATTERN_S / symbolsPerPattern(Math.max(a.subcarrierSpacingHz, b.subcarrierSpacingHz));
  const { stepHz, errorHz, errorS } = SHARED_GRID;
  return (
    a.technology !== b.technology &&
    offGrid(a.centerHz - b.centerHz, stepHz) < errorHz &&
    offGrid(a.syncS - b.syncS, symbolS) < errorS
  );
}

/**
 * Whether two of the cells lie over each other as no network would put them. Two sites need not be in step, so it is
 * enough that any cells on their two frequencies share a carrier.
 */
export function collide(a: Detection, b: Detection, cells: readonly Detection[]): boolean {
  if (isOnFrequencyOf(a, b) || !overlaps(extentOf(a), extentOf(b))) return false;
  const [withA, withB] = [a, b].map((one) => cells.filter((other) => isOnFrequencyOf(one, other)));
  return !withA.some((one) => withB.some((other) => shareCarrier(one, other)));
}

/** How far an LTE carrier at this frequency lies from the middle of whole slots. NaN where that says nothing. */
function offSlotsHz({ technology, resourceBlocks }: Detection, hz: number): number {
  const band = SLOTTED_BANDS.find((one) => contains(one, { lowHz: hz, highHz: hz }));
  if (technology !== 'lte' || !band) return Number.NaN;
  if (resourceBlocks === null) return offGrid(hz - band.lowHz, SLOT.hz / 2);
  return offGrid(hz - band.lowHz - (Math.ceil(resourceBlocks / SLOT.resourceBlocks) * SLOT.hz) / 2, SLOT.hz);
}

/** Whether a cell that is measured at this frequency is on its raster, by a clock that runs so fast. */
function isOnRaster({ technology }: Detection, hz: number, clockPpm: number, withinPpm: number): boolean {
  const trueHz = hz * (1 + clockPpm / 1e6);
  return Math.abs(trueHz - nearestRasterHz(technology, trueHz)) < (withinPpm * hz) / 1e6;
}

interface Sampling {
  centerHz: number;
  sampleRateHz: number;
  /** The block that the cells were sought in. */
  block?: Range;
}

/** For each of one snapshot's cells, the frequency that it folds in from, if it seems to. */
export function aliasSources(cells: readonly Detection[], sampling: Sampling): (number | undefined)[] {
  const { centerHz, sampleRateHz, block } = sampling;
  const [clearest] = cells.filter((cell) => cell.clockPpm !== null).sort((a, b) => a.elementError - b.elementError);
  const driftPpm = clearest?.clockPpm ?? undefined;
  const fitsRaster = (cell: Detection, hz: number): boolean =>
    driftPpm === undefined || isOnRaster(cell, hz, driftPpm, DRIFT_PPM) || isOnRaster(cell, hz, 0, CORRECTED_PPM);
  const isOffSlots = (cell: Detection): boolean => offSlotsHz(cell, cell.centerHz) > MOST_OFF_SLOT_HZ;
  const sticksOut = (cell: Detection): boolean =>
    cell.technology === 'nr' && !!block && !contains(block, extentOf(cell));
  /** A carrier out of its place is odder than one off its raster, which NR's sync block may be. */
  const oddness = (cell: Detection): number =>
    2 * Number(isOffSlots(cell) || sticksOut(cell)) + Number(!fitsRaster(cell, cell.centerHz));

  return cells.map((cell) => {
    // The nearer one first: a filter lets more of it through.
    const sourcesHz = (cell.centerHz < centerHz ? [1, -1] : [-1, 1]).map((way) => cell.centerHz + way * sampleRateHz);
    const slotted = sourcesHz.find((hz) => {
      const trueHz = hz * (1 + (driftPpm ?? 0) / 1e6);
      return offSlotsHz(cell, trueHz) < (DRIFT_PPM * hz) / 1e6;
    });
    if (isOffSlots(cell) && slotted !== undefined) return slotted;
    for (const witness of cells) {
      const isLikelier = oddness(witness) < oddness(cell);
      const isStronger = oddness(witness) === oddness(cell) && densityOf(witness) > ALIAS_LOSS * densityOf(cell);
      if (!isLikelier && !isStronger) continue;
      // One crystal puts every cell the same share of its true frequency off.
      const nominalHz = nearestRasterHz(witness.technology, witness.centerHz * (1 + (driftPpm ?? 0) / 1e6));
      const withinPpm = Math.max(CELLS_AGREE_PPM[cell.technology], CELLS_AGREE_PPM[witness.technology]);
      const agrees = (hz: number): boolean => isOnRaster(cell, hz, 1e6 * (nominalHz / witness.centerHz - 1), withinPpm);
      const agreed = sourcesHz.find(agrees);
      if (isLikelier && collide(cell, witness, cells)) return agreed ?? sourcesHz[0];
      // A recording whose centre is given a little wrong has every cell the same hertz off.
      const isShifted = isOnRaster(cell, cell.centerHz + nominalHz - witness.centerHz, 0, withinPpm / 2);
      if (agreed !== undefined && !agrees(cell.centerHz) && !isShifted) return agreed;
    }
    return undefined;
  });
}
