import type { Status } from '../api/probe.js';
import { NAMED_BANDS } from '../mask/band.js';
import { overlaps } from '../units.js';
import type { Band } from './mask-drawing.js';

/** Who is where: the stations first, then the preset's operators, then the neighbouring bands. */
export function bandPlan(stations: Status['stations'], operators: Status['plan']['operators']): Band[] {
  const all = [
    ...stations.map(({ id, name, block }) => ({ ...block, name: name ?? id })),
    ...operators.map(({ operator, ...block }) => ({ ...block, name: operator })),
    ...stations.flatMap(({ bands = [] }) => bands),
    ...NAMED_BANDS,
  ];
  const bands: Band[] = [];
  for (const band of all) if (!bands.some((other) => overlaps(other, band))) bands.push(band);
  return bands;
}
