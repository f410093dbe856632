// Finds the LTE and NR cells in a snapshot, and joins what several snapshots show.
import { channel, type Signal, signalOf } from '../dsp/channel.js';
import type { EngineName } from '../dsp/engines.js';
import { iqKernel } from '../dsp/iq-kernel.js';
import { type Snapshot, splitSnapshot, usableBand } from '../dsp/snapshot.js';
import { mean, median } from '../dsp/statistics.js';
import { intersection, middleHz, type Range, round, toDb, widthHz } from '../units.js';
import type { Cell } from './cell.js';
import type { Detection } from './detection.js';
import { lteCellsAt } from './lte.js';
import { nrCellsAt } from './nr.js';
import { nearestSyncRasterHz } from './nr-sequences.js';
import { type Lead, scan } from './scan.js';

/**
 * LTE's sync signals come every 5 ms and fill 0.93 MHz, and NR's come every 20 ms and fill 1.9 MHz, most of which
 * will do. With less, a cell may still be found, but a missing one means nothing.
 */
export const LEAST_FOR_CELLS = { lte: { seconds: 0.0052, hz: 0.93e6 }, nr: { seconds: 0.02, hz: 1.5e6 } } as const;

export interface SearchOptions {
  /** Look only here, and read the cells' traffic too. */
  block?: Range;
  /** Look only about the frequencies of these cells, which takes a fraction of the time. */
  known?: readonly Pick<Cell, 'centerHz'>[];
  engine?: EngineName;
}

/** LTE's carriers lie on this raster (TS 36.104, 5.7.2). */
const LTE_RASTER_HZ = 100_000;

/** PSS has side peaks, in frequency too, for as far as it is wide. */
const PSS_SUBCARRIERS = { lte: 63, nr: 127 };

/** The tries that the side peaks of one PSS are given. */
const TRIES_NEARBY = 4;

/** Leads that lie within this many subcarriers of each other are one. */
const SAME_LEAD_SUBCARRIERS = 0.1;

/** A block is cut out with room to see that its carrier ends, and at a rate that leaves a short filter. */
const BLOCK_MARGIN_HZ = 600_000;
const RATE_OVER_WIDTH = 1.35;

/** Cutting it out pays only if it lowers the rate by this factor. */
const LEAST_DECIMATION = 1.5;

/** Every step of the search filters the signal anew, so a wide one is first cut down to the block. */
function narrowed(signal: Signal, block: Range): Signal {
  const passHz = widthHz(block) + 2 * BLOCK_MARGIN_HZ;
  const rateHz = RATE_OVER_WIDTH * passHz;
  if (signal.rateHz > LEAST_DECIMATION * rateHz) return channel(signal, { centerHz: middleHz(block), rateHz, passHz });
  return signal;
}

type Place = Pick<Lead, 'technology' | 'spacingHz' | 'centerHz'>;

const placeOf = ({ technology, subcarrierSpacingHz, centerHz }: Detection): Place => ({
  technology,
  spacingHz: subcarrierSpacingHz,
  centerHz,
});

const isNearby = (a: Place, b: Place, subcarriers: number): boolean =>
  a.technology === b.technology &&
  a.spacingHz === b.spacingHz &&
  Math.abs(a.centerHz - b.centerHz) < subcarriers * a.spacingHz;

export const densityOf = ({ elementPower, subcarrierSpacingHz }: Detection): number =>
  elementPower / subcarrierSpacingHz;

/** The cells in one snapshot, strongest first. */
export function detectCells(snapshot: Snapshot, { block, known, engine }: SearchOptions = {}): Detection[] {
  const range = intersection(usableBand(snapshot), block ?? usableBand(snapshot));
  const isInRange = (hz: number): boolean => hz > range.lowHz && hz < range.highHz;
  const knownHz = known && [
    ...new Set(known.map(({ centerHz }) => LTE_RASTER_HZ * Math.round(centerHz / LTE_RASTER_HZ))),
  ];
  const parts = knownHz?.filter(isInRange).map((hz) => ({ lowHz: hz - 1, highHz: hz + 1 })) ?? [range];
  if (widthHz(range) <= 0 || parts.length === 0) return [];
  const kernel = iqKernel(engine);
  return kernel.scoped(() => {
    const signal = block ? narrowed(signalOf(kernel, snapshot), block) : signalOf(kernel, snapshot);
    const cells: Detection[] = [];
    const tried: Lead[] = [];
    for (const lead of parts.flatMap((part) => scan(signal, part)).filter(({ centerHz }) => isInRange(centerHz))) {
      const reach = PSS_SUBCARRIERS[lead.technology];
      const nearby = tried.filter((other) => isNearby(lead, other, reach));
      if (nearby.length >= TRIES_NEARBY || nearby.some((other) => isNearby(lead, other, SAME_LEAD_SUBCARRIERS)))
        continue;
      if (cells.some((cell) => isNearby(lead, placeOf(cell), reach))) continue;
      tried.push(lead);
      cells.push(
        ...kernel.scoped(() =>
          lead.technology === 'lte' ? lteCellsAt(signal, lead, block !== undefined) : nrCellsAt(signal, lead, block),
        ),
      );
    }
    return cells.filter((cell) => densityOf(cell) > signal.leakagePerHz).sort((a, b) => densityOf(b) - densityOf(a));
  });
}

/** Groups the detections of each cell, the strongest cell first. */
export function byCell(detections: readonly Detection[]): Detection[][] {
  const groups: Detection[][] = [];
  for (const one of detections) {
    const group = groups.find(([other]) => other.pci === one.pci && isNearby(placeOf(one), placeOf(other), 1));
    if (group) group.push(one);
    else groups.push([one]);
  }
  return groups.sort((a, b) => mean(b.map(densityOf)) - mean(a.map(densityOf)));
}

/** One crystal drives the tuner and the sample clock, and the drift of 10 ms gives the latter to within this. */
const CLOCKS_AGREE_PPM = 15;

/** An NR sync block need not lie on the raster at all, so it must agree better, by the drift of 20 ms. */
const NR_CLOCKS_AGREE_PPM = 5;

/** An error under a quarter of the raster's step leaves no doubt about which point is meant. */
const UNAMBIGUOUS_ERROR_HZ = LTE_RASTER_HZ / 4;

/**
 * The receiver's clock error, from how far the cell lies off its raster: a base station is good to 0.05 ppm (TS 36.104,
 * 6.5.1). At 100 ppm the nearest point of the raster is the wrong one, so the sample clock picks it, and must agree.
 */
function frequencyErrorHz(technology: Cell['technology'], centerHz: number, clockPpm: number): number | null {
  const nominalHz = (hz: number): number =>
    technology === 'lte' ? LTE_RASTER_HZ * Math.round(hz / LTE_RASTER_HZ) : nearestSyncRasterHz(hz);
  const expectedHz = (-(clockPpm || 0) * centerHz) / 1e6;
  const errorHz = centerHz - nominalHz(centerHz - expectedHz);
  const isSure = technology === 'lte' || Math.abs(errorHz - expectedHz) < (NR_CLOCKS_AGREE_PPM * centerHz) / 1e6;
  return isSure ? Math.round(errorHz) : null;
}

export function describeCell(detections: readonly Detection[]): Cell {
  const [{ technology, pci, subcarrierSpacingHz }] = detections;
  const known = (key: 'resourceBlocks' | 'ports' | 'clockPpm'): number[] => detections.flatMap((one) => one[key] ?? []);
  const most = (values: number[]): number | null => (values.length > 0 ? Math.max(...values) : null);
  const centerHz = median(detections.map((one) => one.centerHz));
  return {
    technology,
    pci,
    centerHz: Math.round(centerHz),
    resourceBlocks: most(known('resourceBlocks')),
    ports: most(known('ports')),
    elementPower: round(toDb(mean(detections.map((one) => one.elementPower))), 1),
    subcarrierSpacingHz,
    frequencyErrorHz: frequencyErrorHz(technology, centerHz, median(known('clockPpm'))),
  };
}

/**
 * How fast the receiver's clock runs, by the cells that it heard. Nothing unless the tuner and the sample clock agree
 * on it, or it is too small for another point of the raster to be meant.
 */
export function clockErrorPpm(detections: readonly Detection[]): number | undefined {
  const errors = byCell(detections).flatMap((group) => {
    const { frequencyErrorHz: errorHz, centerHz } = describeCell(group);
    if (errorHz === null) return [];
    const ppm = (-1e6 * errorHz) / centerHz;
    const driftPpm = median(group.flatMap((one) => one.clockPpm ?? []));
    return Math.abs(ppm - driftPpm) < CLOCKS_AGREE_PPM || Math.abs(errorHz) < UNAMBIGUOUS_ERROR_HZ ? [ppm] : [];
  });
  return errors.length > 0 ? round(median(errors), 2) : undefined;
}

export interface Survey {
  /** Strongest first. */
  cells: Cell[];
  clockErrorPpm?: number;
}

/** Gathers the cells of one snapshot after another. A tuning at which cells were found is not searched in full again. */
export class CellFinder {
  private readonly detections: Detection[] = [];
  private readonly knownAt = new Map<number, Detection[]>();

  constructor(private readonly engine?: EngineName) {}

  /** `scale` is what to multiply its powers by. */
  add(snapshot: Snapshot, scale = 1): void {
    const known = this.knownAt.get(snapshot.centerHz);
    const found = detectCells(snapshot, { known, engine: this.engine });
    if (found.length > 0 && !known) this.knownAt.set(snapshot.centerHz, found);
    this.detections.push(...found.map((one) => ({ ...one, elementPower: one.elementPower * scale })));
  }

  survey(): Survey {
    return { cells: byCell(this.detections).map(describeCell), clockErrorPpm: clockErrorPpm(this.detections) };
  }
}

/** The LTE and NR cells in raw samples of one or more tunings. */
export function findCells(snapshots: readonly Snapshot[], engine?: EngineName): Survey {
  const finder = new CellFinder(engine);
  for (const snapshot of snapshots.flatMap(splitSnapshot)) finder.add(snapshot);
  return finder.survey();
}
