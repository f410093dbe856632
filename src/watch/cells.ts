// Which cells are new in the downlink.
import type { Cell } from '../cells/cell.js';
import { contains, MHZ, type Range, round } from '../units.js';
import { type Interference, SURE_AFTER } from './interference.js';

/** What a search has found at one tuning, the strongest first. */
export interface Searched {
  centerHz: number;
  cells: Cell[];
}

type Known = Pick<Cell, 'technology' | 'pci' | 'centerHz'>;

/** Plain data. By tuning: how often it was searched, and in how many searches in a row each new cell was found. */
export interface CellMemory {
  known: Known[];
  tunings: Record<string, { searches: number; fresh: (Known & { levelDb: number; count: number })[] }>;
}

/** Derived: an LTE carrier's sync signals are about this wide. */
const SYNC_HZ = MHZ;

const isOnCarrierOf = (a: Known, b: Known): boolean =>
  a.technology === b.technology && Math.abs(a.centerHz - b.centerHz) < SYNC_HZ / 2;
const isSame = (a: Known, b: Known): boolean => a.pci === b.pci && isOnCarrierOf(a, b);
const rangeOf = ({ centerHz }: Known): Range => ({
  lowHz: round(centerHz, -5) - SYNC_HZ / 2,
  highHz: round(centerHz, -5) + SYNC_HZ / 2,
});

export function noteSearch(
  memory: CellMemory,
  { centerHz, cells }: Searched,
  stations: readonly { block: Range; pci?: number }[],
): void {
  const { searches = 0, fresh = [] } = memory.tunings[centerHz] ?? {};
  const unknown = cells.filter((cell) => !memory.known.some((one) => isSame(one, cell)));
  const plain = ({ technology, pci, centerHz }: Cell): Known => ({ technology, pci, centerHz });
  if (searches < SURE_AFTER) memory.known.push(...unknown.map(plain));
  const isListed = (cell: Cell): boolean =>
    stations.some(({ block, pci = cell.pci }) => pci === cell.pci && contains(block, rangeOf(cell)));
  // A network's weaker cells come and go with the weather.
  const isStrongest = (cell: Cell): boolean => cells.find((one) => isOnCarrierOf(one, cell)) === cell;
  memory.tunings[centerHz] = {
    searches: searches + 1,
    fresh: (searches < SURE_AFTER ? [] : unknown)
      .filter((cell) => !isListed(cell) && isStrongest(cell))
      .map((cell) => ({
        ...plain(cell),
        levelDb: cell.elementPower ?? 0,
        count: 1 + (fresh.find((one) => isSame(one, cell))?.count ?? 0),
      })),
  };
}

export const newCells = ({ tunings }: CellMemory): Interference[] =>
  Object.values(tunings)
    .flatMap(({ fresh }) => fresh.filter(({ count }) => count >= SURE_AFTER))
    .map((cell) => ({
      kind: 'cell',
      ...rangeOf(cell),
      cell: `${cell.technology.toUpperCase()} cell ${cell.pci}`,
      ...{ levelDb: cell.levelDb, riseDb: 0, share: 1, isWide: false },
    }));

export function acceptCells(memory: CellMemory, range: Range): void {
  for (const tuning of Object.values(memory.tunings)) {
    const accepted = tuning.fresh.filter((cell) => contains(range, rangeOf(cell)));
    memory.known.push(...accepted.map(({ technology, pci, centerHz }) => ({ technology, pci, centerHz })));
    tuning.fresh = tuning.fresh.filter((cell) => !accepted.includes(cell));
  }
}
