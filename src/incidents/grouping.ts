// Which incident a finding belongs to. There is one for each cause.
import { overlaps, type Range } from '../units.js';
import type { EvidenceName, WindowResult } from '../verdict/types.js';
import type { StationCycle, Track } from './track.js';

const NARROW: readonly EvidenceName[] = ['spur', 'oscillation', 'stray'];

/**
 * An amplifier that distorts spreads its carrier to both sides, so all that is `broad` about a station has one cause.
 * A line or a stray has its own, and is known by its frequency.
 */
export function shapeOf({ working, reason }: Pick<WindowResult, 'working' | 'reason'>): NonNullable<Track['shape']> {
  const evidence = working?.least?.evidence ?? working?.bounds.find(({ side }) => side === 'least')?.evidence;
  return (evidence ? NARROW.includes(evidence) : reason === 'unattributed') ? 'narrow' : 'broad';
}

/** The unbroken stretch of narrow findings that a window lies in. One emission can straddle two windows. */
function runAround(windows: readonly WindowResult[], window: WindowResult): Range {
  const run = { lowHz: window.lowHz, highHz: window.highHz };
  const alike = windows.filter((other) => other.verdict === window.verdict && shapeOf(other) === 'narrow');
  for (const other of alike) if (other.lowHz === run.highHz) run.highHz = other.highHz;
  for (const other of alike.reverse()) if (other.highHz === run.lowHz) run.lowHz = other.lowHz;
  return run;
}

const touches = (a: Range, b: Range): boolean => a.lowHz <= b.highHz && b.lowHz <= a.highHz;

/** Nothing if it is a new one. It may be another station's, if the finding is tied to none. */
export function trackFor(tracks: readonly Track[], station: StationCycle, window: WindowResult): Track | undefined {
  const own = tracks.filter(({ incident }) => incident.station === station.id);
  const holds = ({ incident }: Track): boolean => incident.windows.some((other) => overlaps(other, window));
  const shape = shapeOf(window);
  const run = runAround(station.windows, window);
  const isAlike = (track: Track): boolean =>
    track.shape === shape && (shape === 'broad' || track.incident.windows.some((other) => touches(other, run)));
  // The station that reports an untied emission can change from one cycle to the next.
  const isNoOnes = window.reason === 'unattributed';
  return own.find(holds) ?? (isNoOnes ? tracks.find(holds) : undefined) ?? own.find(isAlike);
}
