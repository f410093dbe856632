import { sumOver } from '../dsp/spectrum.js';
import { sum } from '../dsp/statistics.js';
import { fromDb, type Range, round, toDb, widthHz } from '../units.js';
import { type Cause, withdrawn } from './doubts.js';
import { complete, type FullObservation, meanOver, type Observation } from './observation.js';
import type { WindowResult } from './types.js';

/** A second measurement at other tunings, made at two gains in turn and scaled alike. */
export interface Recheck {
  higher: Observation;
  /** Missing if the receiver's gain could not be changed. */
  lower?: Observation;
}

/** With the gain 6 dB down, a receiver's distortion reads 6 to 12 dB lower and a transmitter's the same. */
const MOST_FALL = fromDb(2.5);

/** A saturated front end gives the same at both gains, so that the lower one reads 6 dB higher. */
const MOST_RISE = fromDb(4);

/** What is left at the lower gain proves nothing if it could be an error in the noise that was taken off. */
const NOISE_ERROR = 0.3;

const PIECE_HZ = 1e6;

function net(observation: FullObservation, range: Range): number {
  return sumOver(observation, observation.power, range).sum - sumOver(observation, observation.noise, range).sum;
}

/** A recheck has few tunings, so a spur can stand where no other tuning sees. It must not speak for or against. */
function withoutSpurs(observation: Observation): FullObservation {
  const seen = complete(observation);
  const { noise, artifact } = seen;
  const isSpur = (net: number, bin: number): boolean => net > 3 * noise[bin] && artifact[bin] > 0.9 * net;
  return { ...seen, power: seen.power.map((power, bin) => (isSpur(power - noise[bin], bin) ? noise[bin] : power)) };
}

function objection(window: WindowResult, range: Range, first: Observation, recheck: Recheck): Cause | undefined {
  if (!recheck.lower) return 'gainFixed';
  const [higher, lower] = [withoutSpurs(recheck.higher), withoutSpurs(recheck.lower)];
  if ([higher, lower].some((seen) => seen.overloaded && sumOver(seen, seen.overloaded, range).sum > 0))
    return 'clipped';
  const atLimit = net(complete(first), range) * fromDb(window.marginDb ?? 0);
  if (!(net(higher, range) > atLimit)) return 'vanished';
  if (net(lower, range) < NOISE_ERROR * sumOver(lower, lower.noise, range).sum) return 'distortion';
  // Piece by piece too: where tunings have different gains, a saturated piece could make up for a distorted one.
  const count = Math.ceil(widthHz(range) / PIECE_HZ);
  const pieces = Array.from({ length: count }, (_, piece) => ({
    lowHz: range.lowHz + (piece * widthHz(range)) / count,
    highHz: range.lowHz + ((piece + 1) * widthHz(range)) / count,
  }));
  const keeps = (part: Range, mostFall: number): boolean =>
    net(lower, part) * mostFall > net(higher, part) && net(lower, part) < MOST_RISE * net(higher, part);
  const steady = sum(pieces.filter((piece) => keeps(piece, 2 * MOST_FALL)).map((piece) => net(lower, piece)));
  return keeps(range, MOST_FALL) && steady > Math.max(atLimit, 0.6 * net(lower, range)) ? undefined : 'distortion';
}

/** A load that comes and goes needs all the time that there is, so a clean recheck counts towards the level too. */
function pooledChangeDb(range: Range, first: Observation, second: Observation): number {
  if (net(withoutSpurs(second), range) < 0.97 * net(complete(second), range)) return 0;
  const [a, b] = [first, second].map((seen) => ({
    power: net(complete(seen), range),
    seconds: (seen.observedS && meanOver(seen, seen.observedS, range)) || 0,
  }));
  const changeDb = toDb((a.power * a.seconds + b.power * b.seconds) / (a.seconds + b.seconds) / a.power);
  // A larger change is the emission starting or ending, not its load.
  return Math.abs(changeDb) <= 2 ? changeDb : 0;
}

/** Lets a violation or suspect stand only if the recheck shows it too. The cause is given where it does not. */
export function confirm(
  window: WindowResult,
  first: Observation,
  recheck: Recheck,
): { window: WindowResult; cause?: Cause } {
  const { emission, eirpDbm, limitDbm, leastDbm } = window;
  if (!emission || eirpDbm === null || limitDbm === null) return { window };
  const cause = objection(window, emission, first, recheck);
  if (cause) return { window: withdrawn(window, cause), cause };
  const pooledDbm = round(Math.max(leastDbm ?? eirpDbm, eirpDbm + pooledChangeDb(emission, first, recheck.higher)), 2);
  return { window: { ...window, eirpDbm: pooledDbm, marginDb: round(limitDbm - pooledDbm, 2), confirmed: true } };
}
