// Sets one station in a tally: its cell, its carrier and its full load.
import { type Detection, densityOf } from '../cells/detection.js';
import { byCell, describeCell } from '../cells/search.js';
import { withoutAliases } from '../cells/strays.js';
import { sumOver } from '../dsp/spectrum.js';
import { RESOURCE_BLOCK } from '../measurement/base-station.js';
import { keyOf } from '../measurement/sums.js';
import type { Tally } from '../measurement/tally.js';
import { middleHz, type Range, round, toDb } from '../units.js';
import { type Air, coverage, densityIn } from './air.js';
import { carrierOf, isOnAir, WORST_REGROWTH } from './carriers.js';
import type { Subject } from './evidence/evidence.js';
import { activityOf } from './evidence/frames.js';
import { fullLoad } from './full-load.js';
import type { Station, StationSignal } from './types.js';

/** What a tally shows of a station. */
export interface Hearing {
  /** A cell has at least as many antennas as ports, whatever was given. */
  station: Station;
  /** For a terminal, that during its bursts. */
  air: Air;
  signal: StationSignal;
  subject: Omit<Subject, 'others'>;
  burstsUnseen: boolean;
  /** No cell of its own is heard, and an alias may be all that its block holds. */
  isFolded: boolean;
}

/** The share of a range that was measured, whether or not the chain's tables reach it. */
export const measuredShare = (air: Air, range: Range): number => sumOver(air, air.measured, range).coverage;

export const isOverloaded = (air: Air, range: Range): boolean =>
  !!air.sums.overloaded && sumOver(air, air.sums.overloaded, range).sum > 0;

/** The cell that the station names, or else the strongest. On a carrier that LTE and NR share, LTE's tells more. */
function chooseCell(cells: readonly Detection[][], pci: number | undefined): Detection[] | undefined {
  const named = cells.filter(([one]) => pci === undefined || one.pci === pci);
  const shares = ([one]: Detection[]): boolean => {
    const [[strongest]] = named;
    const reachHz = (RESOURCE_BLOCK.lteHz / 2) * (one.resourceBlocks ?? RESOURCE_BLOCK.lteCountIn10MHz);
    return one.technology === 'lte' && Math.abs(one.centerHz - strongest.centerHz) < reachHz;
  };
  return named.find(shares) ?? named[0];
}

export function hear(tally: Tally, air: Air, given: Station, burstsUnseen: boolean): Hearing {
  const { block, terminal } = given.mask;
  const sightings = terminal ? undefined : tally.cells.get(keyOf(block));
  const { cells: detections = [], strays = [], aliasPerHz = 0 } = sightings ?? {};
  const cells = byCell(withoutAliases(detections, strays));
  const cell = chooseCell(cells, given.pci);
  const others = cells.filter(([one]) => one.pci !== cell?.[0].pci);
  const described = cell ? describeCell(cell) : null;
  const station = { ...given, antennas: Math.max(given.antennas ?? 1, described?.ports ?? 1) };
  const isMissing = given.pci !== undefined && !cell;
  const isClipped = isOverloaded(air, block);
  const isVisible = !isClipped && coverage(air, block) === 1;
  // An idle cell's spectrum may show only its sync signals.
  const isHeard = cell !== undefined || (!isMissing && isVisible && isOnAir(air, block));
  const carrier = carrierOf(air, block);
  const load = fullLoad({
    ...{ air, station, carrier, cell },
    activity: activityOf([...tally.looks.values()], block),
    isDoubted: cell !== undefined && aliasPerHz > densityOf(cell[0]),
    others: others.filter(([one]) => one.technology === cell?.[0].technology),
  });
  const hasLoad = isHeard && isVisible && load.low > 0 && station.method.type === 'relative' && !terminal;
  const levelDb = (power: number): number => round(toDb(power), 1);
  return {
    station,
    air,
    signal: {
      heard: isHeard || (isMissing ? sightings : isVisible) ? isHeard : null,
      searched: sightings !== undefined,
      cell: described,
      otherPcis: [...new Set(others.map(([one]) => one.pci))],
      ...(strays.length > 0 && { strays }),
      load: hasLoad ? { basis: load.basis, lowDb: levelDb(load.low), highDb: levelDb(load.high) } : null,
    },
    subject: {
      station,
      carrier,
      cell: cell?.findLast((one) => one.resourceBlocks === described?.resourceBlocks),
      load,
    },
    burstsUnseen,
    isFolded: !cell && aliasPerHz * air.gainAt(middleHz(block)) > WORST_REGROWTH * densityIn(air, air.power, block),
  };
}
