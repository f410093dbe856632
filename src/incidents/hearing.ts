// Whether the probe still hears what it is there for. With the antenna off, samples flow as ever.

import type { Occupancy } from '../measurement/occupancy.js';
import { formatRange, overlaps, type Range } from '../units.js';
import type { WindowResult } from '../verdict/types.js';
import { stationLabel } from '../wording/incidents.js';
import { adviceByCause, cellName } from '../wording/verdicts.js';
import type { KnownCell, ProbeCheck, StationCycle } from './track.js';

/** A station as it is configured, with its part of a cycle. While the receiver is down, it has no windows. */
export interface Listened extends StationCycle {
  block: Range;
  terminal: boolean;
  pci?: number;
}

/** Noise alone is almost never 10 dB over its own mean, and an idle LTE carrier is for over a quarter of the time. */
const LEAST_SIGNAL_OCCUPANCY = 0.1;

/** A marginal window is within reach: its level just happens to lie near the limit. */
const isJudged = ({ verdict, reason }: WindowResult): boolean =>
  verdict !== null && (verdict !== 'inconclusive' || reason === 'marginal');

/** A handset is silent most of the time, so to have listened for one is enough. */
export function isWatchedWell({ terminal, signal, windows }: Listened): boolean {
  if (terminal && signal?.heard === false) return true;
  return signal?.heard !== false && windows.some(isJudged);
}

/** Why a cycle has no verdicts at all. */
const GAP_WORDS = { 'no-samples': 'the receiver gives no samples', judge: 'the judge fails' } as const;
type GapFault = keyof typeof GAP_WORDS;

function whyUnjudged(
  station: Listened,
  others: string | undefined,
  gap: GapFault,
): Pick<ProbeCheck, 'detail' | 'explainedBy'> {
  const { id, name, block, signal, windows } = station;
  const who = `Station ${stationLabel(id, name)}`;
  if (windows.length === 0) return { detail: `${who} cannot be judged: ${GAP_WORDS[gap]}.`, explainedBy: gap };
  if (signal?.heard === false) {
    const unheard = `${who} is not heard in ${formatRange(block)} MHz`;
    return others
      ? {
          detail: `${unheard}, but other signals are, as in ${others} MHz. So the probe can hear: ask whether the station is off the air, or check its block and pci.`,
        }
      : { detail: `${unheard}, and neither is any other signal. Check the antenna.`, explainedBy: 'no-signal' };
  }
  const causes = adviceByCause(windows);
  const has = (wanted: string): boolean => causes.some(({ reason }) => reason === wanted);
  return {
    detail: `${who}: no window can be judged. ${causes
      .map(({ advice }) => advice)
      .slice(0, 2)
      .join(' ')}`.trim(),
    explainedBy: has('overload') ? 'overload' : has('uncalibrated') ? 'calibration' : undefined,
  };
}

/** A cycle in which a base station is not judged counts against it whatever the cause, so no mix of causes can hide. */
export function hearingChecks(
  stations: readonly Listened[],
  occupancy: readonly Occupancy[],
  gap: GapFault = 'no-samples',
): ProbeCheck[] {
  const bases = stations.filter(({ terminal }) => !terminal);
  const unheard = bases.filter(({ signal }) => signal?.heard === false);
  // A block that is loud, but without the cell that was asked for, shows too that the antenna works.
  const loud = occupancy.filter((block) => block.occupancy >= LEAST_SIGNAL_OCCUPANCY);
  const other =
    stations.find(({ signal }) => signal?.heard)?.block ??
    loud.find((block) => !unheard.some((station) => overlaps(station.block, block))) ??
    loud.at(0) ??
    stations.flatMap(({ windows }) => windows).find(({ reason }) => reason === 'overload');
  const others = other && formatRange(other);
  const checks = bases.map(
    (station): ProbeCheck => ({
      fault: 'station-lost',
      subject: station.id,
      ...(!isWatchedWell(station) && whyUnjudged(station, others, gap)),
    }),
  );
  if (stations.every(({ windows }) => windows.length === 0)) return checks;
  const names = unheard.map(({ id, name }) => stationLabel(id, name)).join(', ');
  const detail = `All signals are gone: nothing is heard of ${names}, nor of anyone else in the range that is scanned. Samples still arrive, so check the antenna, its cable and any amplifier.`;
  return [{ fault: 'no-signal', ...(unheard.length > 0 && !others && { detail }) }, ...checks];
}

/**
 * Compares each station's cell with the one that it has had, which it learns from `learnAfter` searches in a row.
 * Returns what is known afterwards.
 */
export function cellChecks(
  stations: readonly Listened[],
  before: readonly KnownCell[],
  learnAfter: number,
): { checks: ProbeCheck[]; cells: KnownCell[] } {
  const checks: ProbeCheck[] = [];
  const cells = stations.flatMap(({ id, name, block, pci, terminal, signal }): KnownCell[] => {
    const setting = `${formatRange(block)} ${pci ?? 'strongest'}`;
    const known = before.find((one) => one.station === id && one.setting === setting);
    // A station that is not heard at all has an incident of its own.
    if (terminal || !signal?.searched || signal.heard === false) return known ? [known] : [];
    const { cell, otherPcis } = signal;
    const isSame = cell?.pci === known?.pci && cell?.technology === known?.technology;
    const check = (fault: ProbeCheck['fault'], more?: Partial<ProbeCheck>): number =>
      checks.push({ fault, subject: id, inARow: true, ...more });
    if (!known || known.sightings < learnAfter) {
      check('cell-lost');
      check('cell-changed');
      const sightings = isSame && known ? known.sightings + 1 : 1;
      return cell ? [{ station: id, setting, technology: cell.technology, pci: cell.pci, sightings }] : [];
    }
    const had = `Station ${stationLabel(id, name)} had ${cellName(known)}`;
    const remedy = 'Ask the operator. If that is as it should be, close this incident.';
    check('cell-lost', cell ? {} : { detail: `${had}, and now no cell is found in its block. ${remedy}` });
    // Two sectors that take turns at being the stronger are no news.
    const isThere = isSame || (otherPcis.includes(known.pci) && cell?.technology === known.technology);
    const now = cell && cellName(cell);
    if (now) check('cell-changed', isThere ? {} : { detail: `${had}, and now has ${now}. ${remedy}`, state: now });
    return [known];
  });
  return { checks, cells };
}
