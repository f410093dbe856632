import { sumOver } from '../dsp/spectrum.js';
import type { Observation } from '../measurement/observation.js';
import type { SpectrumLine } from '../store/cycle.js';
import { intersection, MHZ, type Range, span, toDb, widthHz } from '../units.js';

const POINTS = 400;
const MARGIN_HZ = 20 * MHZ;

/** The waterfall's line for a cycle: the stations' blocks and what lies beside them. */
export function spectrumLine(
  observation: Observation,
  blocks: readonly Range[],
  scanned: Range,
): SpectrumLine | undefined {
  const all = span(blocks);
  const range = intersection(scanned, { lowHz: all.lowHz - MARGIN_HZ, highHz: all.highHz + MARGIN_HZ });
  const stepHz = widthHz(range) / POINTS;
  if (!(stepHz > 0)) return undefined;
  const levelsDb = Array.from({ length: POINTS }, (_, point) => {
    const { sum, coverage } = sumOver(observation, observation.power, {
      lowHz: range.lowHz + point * stepHz,
      highHz: range.lowHz + (point + 1) * stepHz,
    });
    return toDb((sum * MHZ) / (coverage * stepHz));
  });
  const topDb = Math.ceil(Math.max(...levelsDb.filter(Number.isFinite)));
  if (!Number.isFinite(topDb)) return undefined;
  return {
    ...range,
    topDb,
    codes: Uint8Array.from(levelsDb, (db) => (Number.isNaN(db) ? 0 : Math.max(1, Math.round(255 - 2 * (topDb - db))))),
  };
}
