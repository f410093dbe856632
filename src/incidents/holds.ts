// Planned work. Measuring goes on, but no one is told of what the work is bound to cause.
import { type Actor, BLINDING_FAULTS, type Incident, STATION_FAULTS, stationOf } from './incident.js';

export interface Hold extends Actor {
  id: string;
  /** Null for the whole probe. */
  station: string | null;
  reason: string;
  since: string;
  until: string;
  /** Of the probe's own running. A clock that is set back cannot prolong it. */
  leftS: number;
}

/** A hold that is forgotten must not silence a probe for good. */
export const LONGEST_HOLD_S = 30 * 86_400;

/** A full disk or a dead output is no part of any planned work. */
export function isHeld(
  incident: Pick<Incident, 'station' | 'fault' | 'subject'>,
  holds: readonly Pick<Hold, 'station'>[],
): boolean {
  const { fault } = incident;
  const canBe = fault === null || fault === 'calibration' || [...BLINDING_FAULTS, ...STATION_FAULTS].includes(fault);
  return canBe && holds.some(({ station }) => station === null || station === stationOf(incident));
}

export const isOver = ({ until, leftS }: Hold, time: string): boolean =>
  leftS <= 0 || Date.parse(time) >= Date.parse(until);
