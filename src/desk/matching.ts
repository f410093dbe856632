// Which probes hear the same station. A block and a cell number alone say nothing: a network reuses its numbers.

import type { Hearing, StationGroup } from '../api/desk-shapes.js';
import { groupBy } from '../collections.js';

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
