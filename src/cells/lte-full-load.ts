// Bounds on the power of one LTE element at full load: that of the reference elements, times ρA (TS 36.213, 5.2).
import { mean, sum } from '../dsp/statistics.js';
import { fromDb } from '../units.js';
import { type Bounds, clamp, type ElementLoad, referenceError } from './bounds.js';
import { type Detection, referenceAt, stripRange } from './detection.js';
import { lteDataRatio } from './lte-data-power.js';

/** The values of P_A that networks use, from the eight that there are (TS 36.331, 6.3.2, PDSCH-ConfigDedicated). */
const USUAL_RATIOS = [-4.77, -3, -1.77, 0].map(fromDb);
const [LOWEST_RATIO, HIGHEST_RATIO] = [Math.min(...USUAL_RATIOS), Math.max(...USUAL_RATIOS)];

const ANY_RATIO: Bounds = { low: LOWEST_RATIO, best: HIGHEST_RATIO, high: HIGHEST_RATIO };

/** An interval that takes in more of them spans 3 dB. Its scatter is then too skewed for Student's t to rule one out. */
const MOST_ALLOWED = 2;

/** From the least to the greatest of the usual values that the measured ratio allows. */
function allowedRatios(measured: Bounds): Bounds {
  const allowed = USUAL_RATIOS.filter((ratio) => ratio >= measured.low && ratio <= measured.high);
  if (allowed.length > MOST_ALLOWED) return { ...ANY_RATIO, best: clamp(measured.best, LOWEST_RATIO, HIGHEST_RATIO) };
  if (allowed.length > 0) {
    const [low, high] = [Math.min(...allowed), Math.max(...allowed)];
    return { low, best: clamp(measured.best, low, high), high };
  }
  // P_A is set for each handset, so a mean can lie between two values.
  const below = USUAL_RATIOS.findLast((ratio) => ratio < measured.best);
  const above = USUAL_RATIOS.find((ratio) => ratio > measured.best);
  if (below && above) return { low: below, best: measured.best, high: above };
  // Beyond them lies an unusual P_A or a beam that stays put, and nothing tells which.
  const [low, high] = [Math.min(LOWEST_RATIO, measured.best), Math.max(HIGHEST_RATIO, measured.best)];
  return { low, best: clamp(measured.best, LOWEST_RATIO, HIGHEST_RATIO), high };
}

/** With more antennas than ports, the others may send data with no reference elements, or with ones that were missed. */
function withUnheardAntennas(measured: Bounds | undefined, antennasPerPort: number): Bounds {
  const most = HIGHEST_RATIO * antennasPerPort;
  const [low, high] = [Math.max(LOWEST_RATIO, measured?.low ?? 0), Math.min(most, measured?.high ?? most)];
  if (!measured || low > high) return { low: LOWEST_RATIO, best: most, high: most };
  return { low, best: clamp(measured.best, low, high), high };
}

const referencePower = (detections: readonly Detection[]): number =>
  mean(detections.flatMap(({ reference }) => (reference ? mean(reference.power) : [])));

const portsOf = (detections: readonly Detection[]): number => Math.max(...detections.map((one) => one.ports ?? 1));

export function lteFullLoad(
  detections: readonly Detection[],
  others: readonly (readonly Detection[])[],
  antennas: number,
): ElementLoad {
  const antennasPerPort = (cell: readonly Detection[]): number => Math.max(1, antennas / portsOf(cell));
  const strips = stripRange(detections) ?? [0, 0];
  const path = Float64Array.from({ length: strips[1] - strips[0] }, (_, at) => referenceAt(detections, strips[0] + at));
  // A snapshot in which ports were missed shows too little of the reference power.
  const whole = detections.filter((one) => (one.ports ?? 1) === portsOf(detections));
  const measured = lteDataRatio(whole, others);
  const ratio =
    antennasPerPort(detections) > 1
      ? withUnheardAntennas(measured, antennasPerPort(detections))
      : measured
        ? allowedRatios(measured)
        : ANY_RATIO;
  const [reference, error] = [referencePower(whole), referenceError(whole)];
  return {
    low: (reference * ratio.low) / error,
    best: reference * ratio.best,
    high: reference * ratio.high * error,
    strips,
    path,
    rivals: sum(others.map((other) => referencePower(other) * HIGHEST_RATIO * antennasPerPort(other))),
  };
}
