// Which probes hear the same station. A block and a cell number alone say nothing: a network reuses its numbers.

import type { Hearing, Interferer, StationGroup } from '../api/desk-shapes.js';
import { groupBy } from '../collections.js';
import { overlaps } from '../units.js';

const plain = (text: string | undefined): string => text?.trim().toLowerCase() ?? '';

function lackOf({ pci, site, licence }: Hearing): string | null {
  if (!site && !licence) return 'It has neither a site nor a licence in its configuration.';
  return pci === null ? 'Its cell is not known.' : null;
}

/** Of one block and cell. One that names only its site or its licence joins others only where it has no choice. */
function matched(hearings: Hearing[]): Hearing[][] {
  const alike = groupBy(hearings, ({ site, licence }) => JSON.stringify([plain(site), plain(licence)]));
  const whole = [...alike.values()].filter(([{ site, licence }]) => site && licence);
  const groups = [...whole];
  for (const some of [...alike.values()].filter((one) => !whole.includes(one))) {
    const key = some[0].site ? 'site' : 'licence';
    const fitting = whole.filter(([first]) => plain(first[key]) === plain(some[0][key]));
    if (fitting.length === 1) fitting[0].push(...some);
    else groups.push(some);
  }
  return groups;
}

function groupOf(hearings: Hearing[]): StationGroup {
  const [first] = hearings;
  const matchedBy = hearings.length === 1 ? null : hearings.every(({ site }) => site) ? 'site' : 'licence';
  return { block: first.block, matchedBy, unmatched: lackOf(first), hearings };
}

export function stationGroups(hearings: readonly Hearing[]): StationGroup[] {
  const known = hearings.filter((one) => !lackOf(one));
  const alike = groupBy(known, ({ block, pci }) => `${block.lowHz} ${block.highHz} ${pci}`);
  return [...[...alike.values()].flatMap(matched), ...hearings.filter(lackOf).map((one) => [one])].map(groupOf);
}

/** One interferer reaches each probe within a few cycles, and carries no further than a radio horizon. */
const SAME_INTERFERER = { apartMs: 300_000, apartKm: 50 };

type Heard = Interferer['hearings'][number] & { latitude: number | null; longitude: number | null };

function isAlike(a: Heard, b: Heard): boolean {
  const [northKm, eastKm] = [
    (a.latitude ?? Number.NaN) - (b.latitude ?? Number.NaN),
    ((a.longitude ?? Number.NaN) - (b.longitude ?? Number.NaN)) * Math.cos(((a.latitude ?? 0) * Math.PI) / 180),
  ].map((degrees) => 111.2 * degrees);
  return (
    a.probeKey !== b.probeKey &&
    a.kind === b.kind &&
    a.cell === b.cell &&
    overlaps(a, b) &&
    Math.abs(Date.parse(a.since) - Date.parse(b.since)) <= SAME_INTERFERER.apartMs &&
    !(Math.hypot(northKm, eastKm) > SAME_INTERFERER.apartKm)
  );
}

/** Probes are seldom calibrated alike, so the level that orders them is each one's rise over its own floor. */
export function interferers(hearings: readonly Heard[]): Interferer[] {
  const groups: Heard[][] = [];
  for (const one of hearings.toSorted((a, b) => b.riseDb - a.riseDb || b.levelDb - a.levelDb))
    if (!groups.find((group) => group.every((other) => isAlike(one, other)))?.push(one)) groups.push([one]);
  return groups.map((group) => ({ hearings: group }));
}
