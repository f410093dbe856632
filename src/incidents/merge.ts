// A backup's incidents, and those of the probe that it replaces. Staff may have heard of both.
import type { Incident } from './incident.js';
import { isOpen, type TrackerState } from './track.js';

/** Whether one copy of an incident knows of more than another. No clock is asked, since either may have been wrong. */
export function isFurther(one: Incident, other: Incident): boolean {
  const progress = ({ state, cycles, notes }: Incident): number[] => [+(state === 'resolved'), cycles, notes.length];
  const [a, b] = [progress(one), progress(other)];
  return (a.map((value, nth) => value - b[nth]).find(Boolean) ?? 0) > 0;
}

/** One state with the tracks of both. The rest is as the first has it. Each track must be in only one of them. */
export const joined = (first: TrackerState, second: TrackerState): TrackerState => ({
  ...first,
  tracks: [...first.tracks, ...second.tracks.filter(isOpen)],
});
