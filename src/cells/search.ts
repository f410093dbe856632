// The search for cells: joins what several snapshots show, at one tuning or at many.
import type { EngineName } from '../dsp/engines.js';
import { type Snapshot, splitSnapshot } from '../dsp/snapshot.js';
import { mean, median } from '../dsp/statistics.js';
import { round, toDb } from '../units.js';
import { ALIAS_LOSS } from './aliases.js';
import type { Cell } from './cell.js';
import { isNearby, placeOf, searchSnapshot } from './detect.js';
import { type Detection, densityOf } from './detection.js';
import { LTE_RASTER_HZ, nearestRasterHz } from './raster.js';
import { distinct, isSameCell, type Stray, strayOf, withoutAliases } from './strays.js';

/**
 * LTE's sync signals come every 5 ms and fill 0.93 MHz, and NR's come every 20 ms and fill 1.9 MHz, most of which
 * will do. With less, a cell may still be found, but a missing one means nothing.
 */
export const LEAST_FOR_CELLS = { lte: { seconds: 0.0052, hz: 0.93e6 }, nr: { seconds: 0.02, hz: 1.5e6 } } as const;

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
  const expectedHz = (-(clockPpm || 0) * centerHz) / 1e6;
  const errorHz = centerHz - nearestRasterHz(technology, centerHz - expectedHz);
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
  /** Missing if there are none. */
  strays?: Stray[];
}

/** Gathers the cells of one snapshot after another. A tuning at which cells were found is not searched in full again. */
export class CellFinder {
  private readonly detections: Detection[] = [];
  private readonly strays: Stray[] = [];
  private readonly knownAt = new Map<number, Detection[]>();
  private readonly ratesHz = new Set<number>();

  constructor(private readonly engine?: EngineName) {}

  /** `scale` is what to multiply its powers by. */
  add(snapshot: Snapshot, scale = 1): void {
    const known = this.knownAt.get(snapshot.centerHz);
    const mayBeMirrored = this.detections.length === 0;
    const { cells, strays } = searchSnapshot(snapshot, { known, mayBeMirrored, engine: this.engine });
    if (cells.length > 0 && !known) this.knownAt.set(snapshot.centerHz, cells);
    this.detections.push(...cells.map((one) => ({ ...one, elementPower: one.elementPower * scale })));
    this.strays.push(...strays);
    this.ratesHz.add(snapshot.sampleRateHz);
  }

  survey(): Survey {
    const strays = distinct([...this.strays, ...this.namesakes()]);
    const kept = withoutAliases(this.detections, strays);
    return {
      cells: byCell(kept).map(describeCell),
      clockErrorPpm: clockErrorPpm(kept),
      ...(strays.length > 0 && { strays }),
    };
  }

  /** The aliases of cells that another tuning has heard where they really are. */
  private namesakes(): Stray[] {
    const groups = byCell(this.detections).map((group) => ({
      cell: group[0],
      density: Math.max(...group.map(densityOf)),
    }));
    const shiftsHz = [...this.ratesHz].flatMap((hz) => [hz, -hz]);
    return groups.flatMap(({ cell, density }) => {
      const source = groups.find(
        (other) =>
          other.density > ALIAS_LOSS * density &&
          shiftsHz.some((hz) => isSameCell(other.cell, { ...cell, centerHz: cell.centerHz + hz })),
      );
      return source ? strayOf(cell, 'alias', source.cell.centerHz) : [];
    });
  }
}

/** The LTE and NR cells in raw samples of one or more tunings. */
export function findCells(snapshots: readonly Snapshot[], engine?: EngineName): Survey {
  const finder = new CellFinder(engine);
  for (const snapshot of snapshots.flatMap(splitSnapshot)) finder.add(snapshot);
  return finder.survey();
}
