// Searches snapshots for the cells of one block. It remembers where they are, since following them costs far less.
import { searchSnapshot } from '../cells/detect.js';
import { type Detection, densityOf } from '../cells/detection.js';
import { LEAST_FOR_CELLS } from '../cells/search.js';
import { withoutAliases } from '../cells/strays.js';
import type { EngineName } from '../dsp/engines.js';
import { secondsOf, usableBand } from '../dsp/snapshot.js';
import { intersection, type Range, widthHz } from '../units.js';
import type { ScaledSnapshot } from './observation.js';
import type { Sightings } from './tally.js';

/** Chosen: a known cell is only followed. The whole block is searched for new ones this often. */
const SEARCH_EVERY_CYCLES = 30;

function scaledCell(cell: Detection, by: number): Detection {
  if (by === 1) return cell;
  const times = (values: Float32Array): Float32Array => values.map((value) => value * by);
  const { reference, traffic } = cell;
  return {
    ...cell,
    elementPower: cell.elementPower * by,
    reference: reference && { ...reference, power: times(reference.power) },
    traffic: traffic && {
      ...traffic,
      blocks: traffic.blocks.map((one) => ({ ...one, mean: times(one.mean), least: times(one.least) })),
    },
  };
}

export class CellWatch {
  cycle = 0;
  private known: Detection[] = [];
  /** Until a cell is heard, a search of the whole block also tries I and Q swapped, and goes on so if that finds one. */
  private mayBeMirrored = true;
  private hasHeardCell = false;
  /** An alias outweighs the cells. Following only those would lose sight of it, and so of the doubt. */
  private isOutweighed = false;
  private hadCells = false;

  constructor(
    readonly block: Range,
    private readonly engine?: EngineName,
  ) {}

  /** `last` is what the cycle before has found. */
  nextCycle({ cells = [], strays = [] }: Partial<Sightings> = {}): void {
    const isDue = ++this.cycle % SEARCH_EVERY_CYCLES === 1;
    this.known = isDue ? [] : withoutAliases(cells, strays);
    this.mayBeMirrored = isDue || strays.some(({ kind }) => kind === 'mirrored');
    this.hadCells = cells.length > 0;
  }

  /** Where a narrow receiver finds the strongest cell, if one is known. */
  knownCenterHz(): number | undefined {
    return (this.known.find(({ technology }) => technology === 'lte') ?? this.known[0])?.centerHz;
  }

  /** Whether a narrow receiver should go through all of the block: now and then, and when a cell has just been lost. */
  isSearchDue(): boolean {
    return this.mayBeMirrored || this.hadCells;
  }

  /** Nothing if it found nothing in a snapshot that is too short or too narrow to show a cell. */
  search(snapshot: ScaledSnapshot): Sightings | undefined {
    const { block, engine, known } = this;
    if (widthHz(intersection(usableBand(snapshot), block)) < LEAST_FOR_CELLS.lte.hz) return undefined;
    const followed =
      known.length > 0 && !this.isOutweighed ? searchSnapshot(snapshot, { block, known, engine }) : undefined;
    const mayBeMirrored = this.mayBeMirrored && !this.hasHeardCell;
    const { cells, strays, aliasPerHz } = followed?.cells.length
      ? followed
      : searchSnapshot(snapshot, { block, mayBeMirrored, engine });
    if (known.length === 0) this.known = cells;
    this.hasHeardCell ||= cells.length > 0;
    if (cells.length > 0) this.isOutweighed = aliasPerHz > densityOf(cells[0]);
    if (cells.length + strays.length === 0 && secondsOf(snapshot) < LEAST_FOR_CELLS.lte.seconds) return undefined;
    const { scale } = snapshot;
    return { cells: cells.map((cell) => scaledCell(cell, scale)), strays, aliasPerHz: aliasPerHz * scale };
  }
}
