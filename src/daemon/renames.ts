import type { StationFacts } from '../incidents/evidence.js';
import { sameRange } from '../units.js';

const isSame = (a: StationFacts, b: StationFacts): boolean =>
  sameRange(a.block, b.block) && a.terminal === b.terminal && a.pci === b.pci;

/**
 * The stations that have only got another id, by their old one. Where two could be meant it says neither: an
 * accusation must not pass to another station.
 */
export function renamedStations(
  before: readonly StationFacts[],
  now: readonly StationFacts[],
): Map<string, StationFacts> {
  const without = (some: readonly StationFacts[], others: readonly StationFacts[]): StationFacts[] =>
    some.filter((one) => !others.some((other) => other.id === one.id && sameRange(other.block, one.block)));
  const [gone, fresh] = [without(before, now), without(now, before)];
  return new Map(
    gone.flatMap((old): [string, StationFacts][] => {
      const [twins, heirs] = [gone, fresh].map((side) => side.filter((one) => isSame(one, old)));
      return twins.length === 1 && heirs.length === 1 ? [[old.id, heirs[0]]] : [];
    }),
  );
}
