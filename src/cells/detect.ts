// Finds the LTE and NR cells in one snapshot.
import { channel, type Signal, signalOf } from '../dsp/channel.js';
import type { EngineName } from '../dsp/engines.js';
import { iqKernel } from '../dsp/iq-kernel.js';
import { swapIq } from '../dsp/samples.js';
import { type Snapshot, usableBand } from '../dsp/snapshot.js';
import { contains, intersection, middleHz, type Range, span, widthHz } from '../units.js';
import { aliasSources, collide } from './aliases.js';
import type { Cell } from './cell.js';
import { type Detection, densityOf, STRIP_SUBCARRIERS } from './detection.js';
import { faintLeads } from './faint.js';
import { lteCellsAt, tddCellAt } from './lte.js';
import { whitened } from './narrowband.js';
import { nrCellsAt } from './nr.js';
import { BASE_SPACING_HZ, modulo, SUBCARRIERS_PER_BLOCK } from './ofdm.js';
import { nearestRasterHz } from './raster.js';
import { type Lead, scan } from './scan.js';
import { isSameCell, type Stray, strayOf } from './strays.js';

interface SearchOptions {
  /** Look only here, and read the cells' traffic too. */
  block?: Range;
  /** Look only about the frequencies of these cells, which takes a fraction of the time. */
  known?: readonly Pick<Cell, 'centerHz'>[];
  /** Also try the samples with I and Q swapped. Where there is no cell, that doubles the work. */
  mayBeMirrored?: boolean;
  engine?: EngineName;
}

/** PSS has side peaks, in frequency too, for as far as it is wide. */
const PSS_SUBCARRIERS = { lte: 63, nr: 127 };

/** The tries that the side peaks of one PSS are given. */
const TRIES_NEARBY = 4;

/** Leads that lie within this many subcarriers of each other are one. */
const SAME_LEAD_SUBCARRIERS = 0.1;

/** A cell's carrier is taken to reach at least this far to either side: half the usual width. */
const CARRIER_REACH_HZ = 5_000_000;

/** No faint cell is sought under a carrier, whose traffic is all bursts. */
const mayCover = ({ centerHz, resourceBlocks }: Pick<Cell, 'centerHz'> & Partial<Cell>, hz: number): boolean =>
  Math.abs(centerHz - hz) <
  Math.max(CARRIER_REACH_HZ, ((resourceBlocks ?? 0) * SUBCARRIERS_PER_BLOCK * BASE_SPACING_HZ) / 2);

/** A block is cut out with room to see that its carrier ends, and at a rate that leaves a short filter. */
const BLOCK_MARGIN_HZ = 600_000;
const RATE_OVER_WIDTH = 1.35;

/** A carrier that two operators share is centred on the edge of their blocks, but for a tuning error of up to this. */
const ON_EDGE_HZ = 100_000;

/** Cutting it out pays only if it lowers the rate by this factor. */
const LEAST_DECIMATION = 1.5;

/** Every step of the search filters the signal anew, so a wide one is first cut down to the block. */
function narrowed(signal: Signal, block: Range): Signal {
  const passHz = widthHz(block) + 2 * BLOCK_MARGIN_HZ;
  const rateHz = RATE_OVER_WIDTH * passHz;
  if (signal.rateHz > LEAST_DECIMATION * rateHz) return channel(signal, { centerHz: middleHz(block), rateHz, passHz });
  return signal;
}

/** Whether an LTE cell's reference elements run on past the block, so that only all of the signal shows its width. */
function reachesBeyond({ centerHz, reference }: Detection, block: Range): boolean {
  const edgeHz = (strip: number): number => centerHz + strip * STRIP_SUBCARRIERS * BASE_SPACING_HZ;
  return (
    !!reference &&
    !contains(block, { lowHz: edgeHz(reference.first), highHz: edgeHz(reference.first + reference.power.length) })
  );
}

type Place = Pick<Lead, 'technology' | 'spacingHz' | 'centerHz'>;

export const placeOf = ({ technology, subcarrierSpacingHz, centerHz }: Detection): Place => ({
  technology,
  spacingHz: subcarrierSpacingHz,
  centerHz,
});

export const isNearby = (a: Place, b: Place, subcarriers: number): boolean =>
  a.technology === b.technology &&
  a.spacingHz === b.spacingHz &&
  Math.abs(a.centerHz - b.centerHz) < subcarriers * a.spacingHz;

/** PSS comes a multiple of this apart, in LTE and in NR. */
const HALF_FRAME_S = 0.005;

/** Whether a lead is only another's PSS again. An alias may lie as near as a side peak, but at a time of its own. */
function isSidePeak(lead: Lead, other: Lead): boolean {
  const apartS = Math.abs(modulo(lead.pssS - other.pssS + HALF_FRAME_S / 2, HALF_FRAME_S) - HALF_FRAME_S / 2);
  return isNearby(lead, other, apartS < 1 / lead.spacingHz ? PSS_SUBCARRIERS[lead.technology] : 1);
}

/** What one snapshot holds. */
interface Findings {
  /** Strongest first. */
  cells: Detection[];
  strays: Stray[];
  /** The power in a hertz of the strongest alias, or 0. */
  aliasPerHz: number;
}

const isAt = (cells: readonly Pick<Cell, 'centerHz'>[], hz: number): boolean =>
  cells.some(({ centerHz }) => Math.abs(centerHz - hz) < BASE_SPACING_HZ);

/** Every cell that appears in the block, aliases too. */
function appearing(
  snapshot: Snapshot,
  { block, known, engine }: SearchOptions,
  withTraffic: boolean,
): Pick<Findings, 'cells' | 'strays'> {
  const wanted = block && { lowHz: block.lowHz - ON_EDGE_HZ, highHz: block.highHz + ON_EDGE_HZ };
  const range = intersection(usableBand(snapshot), wanted ?? usableBand(snapshot));
  const isInRange = (hz: number): boolean => hz > range.lowHz && hz < range.highHz;
  const knownHz = known && [...new Set(known.map(({ centerHz }) => nearestRasterHz('lte', centerHz)))];
  const parts = knownHz?.filter(isInRange).map((hz) => ({ lowHz: hz - 1, highHz: hz + 1 })) ?? [range];
  if (widthHz(range) <= 0 || parts.length === 0) return { cells: [], strays: [] };
  const kernel = iqKernel(engine);
  return kernel.scoped(() => {
    const whole = signalOf(kernel, snapshot);
    const signal = whitened(block ? narrowed(whole, block) : whole);
    const [cells, strays, proven]: [Detection[], Stray[], Lead[]] = [[], [], []];
    const follow = (leads: readonly Lead[]): void => {
      const tried: Lead[] = [];
      for (const lead of leads.filter(({ centerHz }) => isInRange(centerHz))) {
        const reach = PSS_SUBCARRIERS[lead.technology];
        const nearby = tried.filter((other) => isNearby(lead, other, reach));
        if (nearby.length >= TRIES_NEARBY || nearby.some((other) => isNearby(lead, other, SAME_LEAD_SUBCARRIERS)))
          continue;
        if (proven.some((other) => isSidePeak(lead, other))) continue;
        tried.push(lead);
        const isNew = !isAt(known ?? [], lead.centerHz);
        const cellsIn = (part: Signal): Detection[] =>
          lead.technology === 'lte'
            ? lteCellsAt(part, lead, withTraffic, isNew ? whole : undefined)
            : nrCellsAt(part, lead, withTraffic ? block : undefined);
        const inCut = kernel.scoped(() => cellsIn(signal));
        const isCutShort = block && signal.rateHz < whole.rateHz && inCut.some((cell) => reachesBeyond(cell, block));
        const found = isCutShort ? kernel.scoped(() => cellsIn(whitened(whole))) : inCut;
        const tdd = lead.technology === 'lte' && found.length === 0 && kernel.scoped(() => tddCellAt(signal, lead));
        cells.push(...found);
        if (tdd) strays.push(tdd);
        if (tdd || found.length > 0) proven.push(lead);
      }
    };
    const { leads, quiet } = scan(signal, parts);
    follow(leads);
    for (const band of quiet)
      if (![...cells, ...strays].some((cell) => mayCover(cell, middleHz(band)))) follow(faintLeads(signal, band));
    const real = cells.filter((cell) => densityOf(cell) > signal.leakagePerHz);
    return { cells: real.sort((a, b) => densityOf(b) - densityOf(a)), strays };
  });
}

/** Half the widest sync signal, NR's at 30 kHz. */
const SYNC_REACH_HZ = 2_000_000;

/**
 * The cells that show only with I and Q swapped. A receiver mirrors a little of every signal, so a cell may show both
 * ways, and the stronger way is the right one.
 */
function mirroredCells(snapshot: Snapshot, options: SearchOptions, upright: readonly Detection[]): Stray[] {
  const { block, engine } = options;
  const swapped = { ...snapshot, bytes: swapIq(new Uint8Array(snapshot.bytes), snapshot.format) };
  const densityAt = (samples: Snapshot, cell: Detection): number => {
    const about = { lowHz: cell.centerHz - SYNC_REACH_HZ, highHz: cell.centerHz + SYNC_REACH_HZ };
    const { cells } = appearing(samples, { block: about, known: [cell], engine }, false);
    return Math.max(0, ...cells.filter((other) => isSameCell(other, cell)).map(densityOf));
  };
  if (upright.length > 0 && densityAt(swapped, upright[0]) <= densityOf(upright[0])) return [];
  // The block's own carrier matters, and so does one that has been mirrored into the block.
  const image = block && { lowHz: 2 * snapshot.centerHz - block.highHz, highHz: 2 * snapshot.centerHz - block.lowHz };
  const { cells, strays } = appearing(swapped, { block: block && image && span([block, image]), engine }, false);
  if (cells.length > 0 && densityAt(snapshot, cells[0]) > densityOf(cells[0])) return [];
  return [...cells, ...strays].map((cell) => strayOf(cell, 'mirrored'));
}

/** The cells in one snapshot, and those that cannot be taken as they appear. */
export function searchSnapshot(snapshot: Snapshot, options: SearchOptions = {}): Findings {
  const { block, mayBeMirrored } = options;
  const { cells, strays } = appearing(snapshot, options, block !== undefined);
  const isUpright = !mayBeMirrored || (cells.length === 0 && strays.length > 0);
  const mirrored = isUpright ? [] : mirroredCells(snapshot, options, cells);
  if (mirrored.length > 0) return { cells: [], strays: mirrored, aliasPerHz: 0 };
  const unfolded = cells.filter(({ foldsFromHz }) => foldsFromHz === undefined);
  const sourcesHz = aliasSources(unfolded, { ...snapshot, block });
  const sourceOf = (cell: Detection): number | undefined => cell.foldsFromHz ?? sourcesHz[unfolded.indexOf(cell)];
  const aliases = cells.filter((cell) => sourceOf(cell) !== undefined);
  const kept = cells.filter((cell) => !aliases.includes(cell));
  const overlapping = kept.filter((cell, index) => kept.slice(index + 1).some((weaker) => collide(cell, weaker, kept)));
  return {
    cells: kept,
    strays: [
      ...aliases.map((cell) => strayOf(cell, 'alias', sourceOf(cell))),
      ...overlapping.map((cell) => strayOf(cell, 'overlap')),
      ...strays,
    ],
    aliasPerHz: Math.max(0, ...aliases.map(densityOf)),
  };
}
